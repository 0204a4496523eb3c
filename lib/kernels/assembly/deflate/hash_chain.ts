// The match finder of zlib and its relatives, with the settings in which they differ as parameters.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";
import { Hash } from "../../wire/prediction.ts";
import { commonLength } from "../common/compare.ts";
import { isDeflate64 } from "./alphabet.ts";
import { distanceOf, LITERAL, matchLengthOf, matchToken } from "./sequence.ts";

/** `ParseModel` in lib/deflate/zlib/parse_model.ts explains the fields. */
// @shared
@unmanaged
export class Model {
  hash: i32;
  hashBits: i32;
  minLength: i32;
  goodLength: i32;
  lazyLength: i32;
  niceLength: i32;
  maxChain: i32;
  insertLength: i32;
  shortLength: i32;
  shortDistance: i32;
  maxDistance: i32;
}

const MODEL_BYTES = <i32> offsetof<Model>();
export const MODEL = memory.data(MODEL_BYTES);
export const model = changetype<Model>(MODEL);

const MAX_HASH_BITS = 17;

/** By hash, the latest position. Positions are addresses plus `bias`, which moves on for each text: no clearing. */
const HEADS = memory.data(4 << MAX_HASH_BITS, 16);
/** By position modulo 65,536, `ordinal << 16 | distance to the previous one of its chain`. Ordinals count up a chain. */
const LINKS = memory.data(4 << 16, 16);
/** By hash, the ordinal of its latest position. */
const ORDINALS = memory.data(2 << MAX_HASH_BITS, 16);
const NO_LINK = 0xffff;
/** Short chains end before a second one pays for its look-up. */
const STEPS_BEFORE_SECOND_CHAIN = 2;

/** How much further the chains and the model reach in Deflate64: nearly as far as 16-bit links can. */
const DEFLATE64_EXTRA_REACH = 32512;

let extraReach = 0;
let bias: u32 = 0;
let lowest: usize = 0;
let textEnd: usize = 0;
let insertedEnd: usize = 0;
let hashBytes = 0;
let blindSpot: usize = 0;
/** The longer match that made the previous position a literal. */
let deferredAt: usize = 0;
let deferredToken = LITERAL;

export function isModelValid(): bool {
  return <u32> model.hash <= <u32> Hash.Libdeflate && model.hashBits >= 8 && model.hashBits <= MAX_HASH_BITS &&
    (model.hash == Hash.Zlib || model.hash == Hash.Go || model.hashBits <= 16) &&
    model.minLength >= MIN_MATCH && model.minLength <= 8 && model.maxChain <= 4096 && model.maxDistance <= WINDOW_BYTES;
}

/** Starts on a text of under 256 MiB, followed by 16 loadable bytes. `isStreamStart` says that nothing precedes it. */
export function openText(start: usize, end: usize, isStreamStart: bool): void {
  let firstPosition = <u32> textEnd + bias + 2 * NO_LINK;
  if (firstPosition >= 1 << 30) {
    memory.fill(HEADS, 0, 4 << MAX_HASH_BITS);
    firstPosition = 2 * NO_LINK;
  }
  bias = firstPosition - <u32> start;
  // zlib and its forks use position 0 to end a chain, so they never match the first byte.
  lowest = start + <usize> (isStreamStart && model.hash != Hash.Go);
  insertedEnd = start;
  textEnd = end;
  hashBytes = model.hash == Hash.Zlib ? 3 : 4;
  extraReach = isDeflate64() ? DEFLATE64_EXTRA_REACH : 0;
  blindSpot = deferredAt = 0;
}

/** The farthest candidate that the chains can give. */
export function chainReach(): i32 {
  return WINDOW_BYTES + extraReach;
}

/** Marks the one position at which the farthest distance is out of reach. */
export function setBlindSpot(at: usize): void {
  blindSpot = at;
}

export function deferredTokenAt(at: usize): u32 {
  return deferredAt == at ? deferredToken : LITERAL;
}

export function deferToken(at: usize, token: u32): void {
  deferredAt = token == LITERAL ? 0 : at;
  deferredToken = token;
}

/** The token that the modelled encoder chooses at `at`. Positions must not go back. */
export function chooseToken(at: usize): u32 {
  const token = deferredAt == at ? deferredToken : search(at, model.minLength - 1);
  if (token == LITERAL || matchLengthOf(token) >= model.lazyLength) return token;
  const next = search(at + 1, matchLengthOf(token));
  deferToken(at + 1, next);
  return next == LITERAL ? token : LITERAL;
}

/** The fast levels leave the inside of a long match out of the chains. Returns whether this match is one. */
export function passMatch(at: usize, length: i32): bool {
  if (length <= model.insertLength) return false;
  skipPositions(at + 1, at + length);
  return true;
}

export function skipPositions(start: usize, end: usize): void {
  insertBefore(start);
  insertedEnd = max(insertedEnd, end);
}

/** The distance to the nearest position with the same hash, or more than any window. */
// @inline
export function firstCandidate(at: usize): i32 {
  if (at + hashBytes > textEnd) return NO_LINK;
  if (insertedEnd <= at) insertBefore(at + 1);
  return linkAt(at) & NO_LINK;
}

export function nextCandidate(at: usize, distance: i32): i32 {
  return distance + (linkAt(at - distance) & NO_LINK);
}

/** A candidate's place in the chain, from 1. */
export function candidateRank(at: usize, distance: i32): i32 {
  return ((linkAt(at) >>> 16) - (linkAt(at - distance) >>> 16)) & 0xffff;
}

function linkAt(at: usize): i32 {
  return load<i32>(((<u32> at + bias) & 0xffff) << 2, LINKS);
}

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

function insertBefore(end: usize): void {
  // What lies more than a window back can never be matched.
  const start = end > insertedEnd + chainReach() + 1 ? end - chainReach() - 1 : insertedEnd;
  const stop = min(end, textEnd - hashBytes + 1);
  const kind = model.hash;
  const bits = model.hashBits;
  insertedEnd = max(insertedEnd, end);
  // With constants, the common hashes are a third of the instructions.
  if (kind == Hash.Zlib && bits == 15) insertRun(start, stop, Hash.Zlib, 15);
  else if (kind == Hash.Chromium && bits == 15) insertRun(start, stop, Hash.Chromium, 15);
  else if (kind == Hash.Libdeflate) insertRun(start, stop, Hash.Libdeflate, bits);
  else insertRun(start, stop, kind, bits);
}

// @inline
function insertRun(at: usize, stop: usize, kind: i32, bits: i32): void {
  let hash = hashOf(load<u32>(at), kind, bits);
  for (let position = <u32> at + bias; at < stop; position++) {
    const previous = load<u32>(hash << 2, HEADS);
    const ordinal = <u32> load<u16>(hash << 1, ORDINALS) + 1;
    const nextHash = hashOf(load<u32>(++at), kind, bits);
    store<u32>((position & 0xffff) << 2, (ordinal << 16) | min<u32>(position - previous, NO_LINK), LINKS);
    store<u32>(hash << 2, position, HEADS);
    store<u16>(hash << 1, ordinal, ORDINALS);
    hash = nextHash;
  }
}

/** The match longer than `toBeat` that the encoder takes at `at`, or LITERAL. */
function search(at: usize, toBeat: i32): u32 {
  const distance = firstCandidate(at);
  const maxLength = min(MAX_MATCH, <i32> (textEnd - at));
  const behind = <i32> (at - lowest);
  const farthest = model.maxDistance + extraReach;
  if (distance > min(farthest - <i32> (at == blindSpot), behind) || maxLength <= toBeat) return LITERAL;
  // zlib allows its farthest distance to the first candidate only.
  const reach = min(farthest - <i32> (model.hash != Hash.Go), behind);
  const chain = toBeat >= model.goodLength ? model.maxChain >> 2 : model.maxChain;
  const token = chain == 0 ? LITERAL : walk(at, distance, reach, chain, toBeat, maxLength, model.niceLength);
  const isTooFar = matchLengthOf(token) <= model.shortLength && distanceOf(token) > model.shortDistance;
  return isTooFar ? LITERAL : token;
}

/**
 * Gives what zlib's walk of `chain` candidates gives, in fewer steps. A longer match must also agree on the bytes
 * that end one past the best so far, so it is on their chain too. Both chains are walked in step, and the end of
 * either ends the search. Ordinals tell whether zlib would have got as far as a candidate from the second chain.
 */
export function walk(at: usize, distance: i32, reach: i32, chain: i32, best: i32, maxLength: i32, nice: i32): u32 {
  const hasAllPositions = model.insertLength >= MAX_MATCH && insertedEnd <= at + 1;
  let token = LITERAL;
  let stepsLeft = chain;
  const secondChainFrom = chain - STEPS_BEFORE_SECOND_CHAIN;
  let tailOffset = 0;
  let tailDistance = 0;
  // The last three or four bytes of a longer match, as they load.
  let endOffset = max(best - 3, 0);
  let endMask: u32 = best < 3 ? 0xffffff : -1;
  let end = load<u32>(at + endOffset);
  while (true) {
    let length = 0;
    if (((load<u32>(at - distance + endOffset) ^ end) & endMask) == 0) {
      length = commonLength(at, at - distance, maxLength);
    }
    if (length <= best && tailOffset != 0) {
      if (tailDistance > reach) break;
      if (tailDistance > distance && load<u32>(at - tailDistance) == load<u32>(at)) {
        length = commonLength(at, at - tailDistance, maxLength);
        if (length > best) {
          distance = tailDistance;
          stepsLeft = chain + 1 - candidateRank(at, distance);
          if (stepsLeft <= 0) break;
        }
      }
      tailDistance = nextCandidate(at + tailOffset, tailDistance);
    }
    if (length > best) {
      best = length;
      token = matchToken(length, distance);
      if (length >= min(nice, maxLength)) break;
      endOffset = best - 3;
      endMask = -1;
      end = load<u32>(at + endOffset);
      tailOffset = 0;
    }
    distance = nextCandidate(at, distance);
    if (distance > reach || --stepsLeft == 0) break;
    // The second chain holds only positions up to `at`, so it cannot see candidates nearer than its offset.
    if (tailOffset == 0 && stepsLeft <= secondChainFrom && hasAllPositions && best >= hashBytes && distance > best) {
      tailOffset = best + 1 - hashBytes;
      const head = load<u32>(hashOf(load<u32>(at + tailOffset), model.hash, model.hashBits) << 2, HEADS);
      tailDistance = min<u32>(<u32> at + tailOffset + bias - head, NO_LINK);
    }
  }
  return token;
}
