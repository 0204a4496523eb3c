// The chains of earlier positions with the same hash. A position is an address in the text, and a ring holds the links
// of the last 65,536.
import { Hash } from "../../wire/prediction.ts";

export const MAX_HASH_BITS = 17;
/** The link of a position that is the first of its chain. It leads out of any window. */
export const NO_LINK = 0xffff;
const RING_POSITIONS = 1 << 16;

/** By hash, the latest position plus `bias`, below its ordinal. The bias moves on for each text: no clearing. */
const HEADS = memory.data(8 << MAX_HASH_BITS, 16);
/** By position in the ring, the distance to the previous one of its chain. */
export const LINKS = memory.data(2 * RING_POSITIONS, 16);
/** Ordinals count up a chain, modulo 65,536. */
const ORDINALS = memory.data(2 * RING_POSITIONS, 16);

/** A second set of chains, which no encoder has, is on the hash of this many bytes. It only speeds the search up. */
export const LONG_KEY_BYTES = 8;
const LONG_HASH_BITS = 15;
const LONG_HEADS = memory.data(4 << LONG_HASH_BITS, 16);
export const LONG_LINKS = memory.data(2 * RING_POSITIONS, 16);

let bias: u32 = 0;
let biasedEnd: u32 = 0;

/** Empties the chains, for a text of under 256 MiB. */
export function openChains(start: usize, end: usize): void {
  if (biasedEnd >= 1 << 30) {
    memory.fill(HEADS, 0, 8 << MAX_HASH_BITS);
    memory.fill(LONG_HEADS, 0, 4 << LONG_HASH_BITS);
    biasedEnd = 0;
  }
  bias = biasedEnd + NO_LINK - <u32> start;
  biasedEnd = <u32> end + bias;
}

// @inline
function slotOf(at: usize): usize {
  return (at & (RING_POSITIONS - 1)) << 1;
}

/** `links` is LINKS or LONG_LINKS. */
// @inline
export function linkAt(links: usize, at: usize): i32 {
  return load<u16>(links + slotOf(at));
}

/** The place of `candidate` in the chain that starts at `at`, from 1. */
// @inline
export function rankOf(at: usize, candidate: usize): i32 {
  return (<i32> load<u16>(slotOf(at), ORDINALS) - <i32> load<u16>(slotOf(candidate), ORDINALS)) & 0xffff;
}

/** Frozen: the hashes of the encoders. */
// @inline
export function hashOf(word: u32, kind: i32, bits: i32): u32 {
  const mask: u32 = (1 << bits) - 1;
  if (kind == Hash.Zlib) {
    const shift = ((bits + 2) * 43) >> 7; // A third of the bits, rounded up.
    return (((word & 255) << (2 * shift)) ^ (((word >>> 8) & 255) << shift) ^ ((word >>> 16) & 255)) & mask;
  }
  if (kind == Hash.Libdeflate) return (word * 0x1e35a7bd) >>> (32 - bits);
  if (kind == Hash.Go) return (bswap<u32>(word) * 0x1e35a7bd) >>> (32 - bits);
  return ((kind == Hash.Chromium ? word * 66521 + 66521 : word * 2654435761) >>> 16) & mask;
}

/** Puts the positions of [start, end) at the heads of their chains. */
export function linkPositions(start: usize, end: usize, kind: i32, bits: i32): void {
  // With constants, the common hashes are a third of the instructions.
  if (kind == Hash.Zlib && bits == 15) linkRun(start, end, Hash.Zlib, 15);
  else if (kind == Hash.Zlib) linkRun(start, end, Hash.Zlib, bits);
  else if (kind == Hash.Chromium && bits == 15) linkRun(start, end, Hash.Chromium, 15);
  else if (kind == Hash.Libdeflate) linkRun(start, end, Hash.Libdeflate, bits);
  else linkRun(start, end, kind, bits);
}

// @inline
function linkRun(at: usize, end: usize, kind: i32, bits: i32): void {
  for (let biased = <u32> at + bias; at < end; at++, biased++) {
    const slot = hashOf(load<u32>(at), kind, bits) << 3;
    const head = load<u64>(slot, HEADS);
    const ordinal = (head >>> 32) + 1;
    store<u64>(slot, (ordinal << 32) | <u64> biased, HEADS);
    store<u16>(slotOf(at), min<u32>(biased - <u32> head, NO_LINK), LINKS);
    store<u16>(slotOf(at), ordinal, ORDINALS);
  }
}

export function linkLongKeys(at: usize, end: usize): void {
  for (let biased = <u32> at + bias; at < end; at++, biased++) {
    const hash = <u32> ((load<u64>(at) * 0x9e3779b97f4a7c15) >>> (64 - LONG_HASH_BITS));
    store<u16>(slotOf(at), min<u32>(biased - load<u32>(hash << 2, LONG_HEADS), NO_LINK), LONG_LINKS);
    store<u32>(hash << 2, biased, LONG_HEADS);
  }
}
