// Codes bytes that the old file does not have, under the bytes before them and an earlier place with the same ones.
// Frozen: stored patches depend on every number and decision in this file.
import { LITERAL_STRIP_BYTES } from "../../wire/windows.ts";
import { differingBytes } from "../common/compare.ts";
import { increment } from "../deflate/alphabet.ts";
import { codeByte, mixHash, setContext } from "./context_model.ts";
import { codeFlag, reserveCounters } from "./counters.ts";
import { codeFlat, isEncoding } from "./range_coder.ts";

const ROLE = 1;
const MIXER_USE = 4;
const SHORT_KEY_BYTES = 4;
const LONG_KEY_BYTES = 12;
/** From this length on a match is trusted with one flag a byte, which is ten times quicker than the model. */
const TRUSTED_LENGTH = 32;
const MAX_LENGTH = 65535;
/** A strip of at least this size may be marked as noise. */
const MIN_FLAT_BYTES = 128;

const IS_FLAT = reserveCounters(2);
const MATCH_MISSED = reserveCounters(17);
const BYTE_COUNTS = memory.data(4 * 256);

let text: usize = 0;
let actualOffset: usize = 0;
/** By the hash of a key, the offset that last followed it. */
let places: usize = 0;
let placeBits = 0;
/** The address of the byte that the match predicts, or 0. */
let match: usize = 0;
let matchLength = 0;
let word: u32 = 0;
let wasFlat = false;

/**
 * The text is preceded by 64 zeros, and `area` has room for 2^`bits` offsets. The encoder has the finished text at
 * `actual`, apart from the one that it builds as the decoder will.
 */
export function openLiterals(start: usize, actual: usize, area: usize, bits: i32): void {
  text = start;
  actualOffset = actual - start;
  places = area;
  placeBits = bits;
  wasFlat = false;
  memory.fill(area, 0, 4 << bits);
  leaveMatch();
}

/** The bytes that follow are not those that follow the match. */
export function leaveMatch(): void {
  match = matchLength = word = 0;
}

/** Lets later literals match copied bytes. */
export function indexBytes(start: usize, end: usize): void {
  for (let at = start; at < end; at++) store<u32>(at & 1 ? longPlace(at) : shortPlace(at), at - text);
}

/** Learns from copied bytes as if they had been literals. */
export function learnBytes(start: usize, end: usize): void {
  for (let at = start; at < end; at++) codeLiteral(at, false, true);
}

export function codeLiterals(start: usize, end: usize): void {
  for (let at = start; at < end;) {
    const stripEnd = min(end, at + LITERAL_STRIP_BYTES);
    const mayBeFlat = stripEnd - at >= <usize> MIN_FLAT_BYTES;
    const isFlat = mayBeFlat &&
      codeFlag(IS_FLAT + <i32> wasFlat, isEncoding() && isNoise(at + actualOffset, stripEnd + actualOffset));
    if (mayBeFlat) wasFlat = isFlat;
    for (; at < stripEnd; at++) codeLiteral(at, isFlat, false);
  }
}

// @inline
function shortPlace(at: usize): usize {
  return placeOf(load<u32>(at - SHORT_KEY_BYTES));
}

// @inline
function longPlace(at: usize): usize {
  return placeOf(mixHash(mixHash(mixHash(0, load<u32>(at - LONG_KEY_BYTES)), load<u32>(at - 8)), load<u32>(at - 4)));
}

// @inline
function placeOf(key: u32): usize {
  return places + ((key * 0x2c9277b5) >>> (32 - placeBits) << 2);
}

/** How many of the 32 bytes before two places agree, counting back. */
// @inline
function agreement(at: usize, other: usize): i32 {
  return clz((differingBytes(at - 16, other - 16) << 16) | differingBytes(at - 32, other - 32));
}

/** Files this place under both keys, and takes up the place that either had if more of the bytes before it agree. */
// @inline
function findMatch(at: usize): void {
  const long = longPlace(at);
  const short = shortPlace(at);
  const byLong = text + load<u32>(long);
  const byShort = text + load<u32>(short);
  const longLength = agreement(at, byLong);
  const shortLength = agreement(at, byShort);
  const length = max(longLength, shortLength);
  const found = select(byLong, byShort, longLength >= shortLength);
  if (length > matchLength && length >= SHORT_KEY_BYTES && found != text) {
    match = found;
    matchLength = length;
  }
  store<u32>(long, at - text);
  store<u32>(short, at - text);
}

function codeLiteral(at: usize, isFlat: bool, isKnown: bool): void {
  // Noise has only long repeats, and to find those a look at one place in sixteen will do.
  if (matchLength < TRUSTED_LENGTH && (!isFlat || (load<u8>(at - 1) & 15) == 0)) findMatch(at);
  const expected = match == 0 ? 256 : <i32> load<u8>(match);
  let byte = <i32> load<u8>(at + actualOffset);
  const isTrusted = matchLength >= TRUSTED_LENGTH;
  if (isTrusted && (isKnown ? byte == expected : !codeFlag(MATCH_MISSED + 32 - clz(matchLength), byte != expected))) {
    byte = expected;
  } else if (isFlat) byte = codeFlat(byte, 8);
  else {
    const before = load<u32>(at - 4);
    const isInWord = word != 0 && (before & 0x40400000) == 0x40400000;
    setContext(0, ROLE, 0);
    setContext(1, ROLE, before >>> 24);
    setContext(2, ROLE, before >>> 16);
    setContext(3, ROLE, before >>> 8);
    // Outside words, skipping every other byte suits code and tables of 16-bit units.
    setContext(4, ROLE, isInWord ? word : before & 0x00ff00ff);
    setContext(5, ROLE, (min(min(matchLength, 3 + (matchLength >> 2)), 11) << 9) | expected);
    byte = codeByte(byte, MIXER_USE, isKnown);
  }
  store<u8>(at, byte);
  // A match outlives a wrong byte, as when one name in a line differs.
  matchLength = byte == expected ? min(matchLength + 1, MAX_LENGTH) : 0;
  if (match != 0) match++;
  word = <u32> ((byte | 32) - 97) < 26 ? mixHash(word, byte) : 0;
}

/**
 * Whether equal bytes are hardly commoner than chance makes them. Chance gives length^2 / 512 equal pairs. This allows a
 * fifteenth more, and length / 8 for the spread, which is about three standard deviations. Only the encoder asks.
 */
function isNoise(start: usize, end: usize): bool {
  memory.fill(BYTE_COUNTS, 0, 4 * 256);
  let equalPairs = 0;
  for (let at = start; at < end; at++) equalPairs += increment(BYTE_COUNTS, load<u8>(at));
  const length = <i32> (end - start);
  return equalPairs < length * length / 480 + length / 8;
}
