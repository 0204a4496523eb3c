// Deflate's alphabets (RFC 1951, 3.2.5).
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
export function extraBitsOfDistance(distance: i32): i32 {
  return 30 - clz((distance - 1) | 2);
}

// @inline
export function distanceSymbol(distance: i32): i32 {
  const extraBits = extraBitsOfDistance(distance);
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

/** Adds one to an i32 of an array and returns what it held. */
// @inline
export function increment(array: usize, index: i32): i32 {
  const before = load<i32>(array + (index << 2));
  store<i32>(array + (index << 2), before + 1);
  return before;
}
