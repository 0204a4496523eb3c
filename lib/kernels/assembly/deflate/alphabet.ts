// Deflate's alphabets (RFC 1951, 3.2.5) and canonical codes (3.2.2).
import { DEFLATE64_WINDOW_BYTES, MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";

export const END_OF_BLOCK = 256;
export const FIRST_LENGTH_SYMBOL = 257;
export const LAST_LENGTH_SYMBOL = 285;
export const LAST_DISTANCE_SYMBOL = 29;
/** A header can give lengths to two more symbols of each alphabet than may occur. */
export const LITLEN_SYMBOLS = 288;
export const DISTANCE_SYMBOLS = 32;
export const CODE_LENGTH_SYMBOLS = 19;
export const MAX_CODE_BITS = 15;
export const MAX_CODE_LENGTH_BITS = 7;

let hasWideAlphabets = false;

/** Chooses the dialect that the parser, the writer and the predictors go by. */
export function useDeflate64(isUsed: bool): void {
  hasWideAlphabets = isUsed;
}

export function isDeflate64(): bool {
  return hasWideAlphabets;
}

export function windowBytes(): i32 {
  return hasWideAlphabets ? DEFLATE64_WINDOW_BYTES : WINDOW_BYTES;
}

/** The symbol of a length in Deflate64, where 285 is only for a match with a tail. */
export function wideLengthSymbol(lengthField: i32, hasTail: bool): i32 {
  return hasTail ? LAST_LENGTH_SYMBOL : min(lengthSymbol(lengthField), LAST_LENGTH_SYMBOL - 1);
}

/** The length above the minimum. 258 spelled as symbol 284 comes out as 255, like plain 258. */
export function lengthExcess(lengthField: i32): i32 {
  return min(lengthField, MAX_MATCH) - MIN_MATCH;
}

// @inline
export function lengthSymbol(lengthField: i32): i32 {
  const excess = lengthExcess(lengthField);
  const extraBits = 29 - clz(excess | 4);
  return select(
    LAST_LENGTH_SYMBOL,
    FIRST_LENGTH_SYMBOL + 4 * extraBits + (excess >> extraBits),
    lengthField == MAX_MATCH,
  );
}

// @inline
export function lengthExtraBits(symbol: i32): i32 {
  return select(0, max(symbol - FIRST_LENGTH_SYMBOL - 4, 0) >> 2, symbol == LAST_LENGTH_SYMBOL);
}

export function lengthBase(symbol: i32): i32 {
  if (symbol == LAST_LENGTH_SYMBOL) return MAX_MATCH;
  const extraBits = lengthExtraBits(symbol);
  return MIN_MATCH + ((symbol - FIRST_LENGTH_SYMBOL - 4 * extraBits) << extraBits);
}

// @inline
export function distanceSymbol(distance: i32): i32 {
  const extraBits = 30 - clz((distance - 1) | 2);
  return 2 * extraBits + ((distance - 1) >> extraBits);
}

export function distanceExtraBits(symbol: i32): i32 {
  return max(symbol - 2, 0) >> 1;
}

export function distanceBase(symbol: i32): i32 {
  const extraBits = distanceExtraBits(symbol);
  return 1 + ((symbol - 2 * extraBits) << extraBits);
}

export function lowBits(count: i32): u32 {
  return (1 << count) - 1;
}

const NEXT_CODE = memory.data(4 * (MAX_CODE_BITS + 1));

/**
 * Writes each symbol's code as a u32 `length << 16 | bits`, reversed into stream order, or 0 where it has none.
 * Returns the longest length, or -1 if the lengths claim more codes than exist. Incomplete codes are accepted: they
 * decode and re-encode exactly.
 */
export function assignCodes(lengths: usize, count: i32, codes: usize): i32 {
  memory.fill(NEXT_CODE, 0, 4 * (MAX_CODE_BITS + 1));
  for (let symbol = 0; symbol < count; symbol++) increment(NEXT_CODE, load<u8>(lengths + symbol));
  let longest = 0;
  let code = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++) {
    const used = load<i32>(NEXT_CODE + 4 * length);
    if (code + used > 1 << length) return -1;
    if (used > 0) longest = length;
    store<i32>(NEXT_CODE + 4 * length, code);
    code = (code + used) << 1;
  }
  for (let symbol = 0; symbol < count; symbol++) {
    const length = <i32> load<u8>(lengths + symbol);
    store<u32>(
      codes + 4 * symbol,
      length == 0 ? 0 : (length << 16) | (reverse16(increment(NEXT_CODE, length)) >>> (16 - length)),
    );
  }
  return longest;
}

/** Adds one to an i32 of an array and returns what it held. */
// @inline
export function increment(array: usize, index: i32): i32 {
  const before = load<i32>(array + (index << 2));
  store<i32>(array + (index << 2), before + 1);
  return before;
}

function reverse16(value: u32): u32 {
  value = ((value & 0x5555) << 1) | ((value >>> 1) & 0x5555);
  value = ((value & 0x3333) << 2) | ((value >>> 2) & 0x3333);
  value = ((value & 0x0f0f) << 4) | ((value >>> 4) & 0x0f0f);
  return ((value & 0xff) << 8) | (value >>> 8);
}
