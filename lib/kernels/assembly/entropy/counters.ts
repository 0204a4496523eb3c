// Adaptive probabilities, one for each context. They get close enough to certainty that a million right guesses cost
// a few bytes, as long as the surprise is the 1.
// Frozen: stored patches depend on every number and decision in this file.
import { codeBit, codeFlat, CODER_STATE_BYTES, restoreEncoder, saveEncoder } from "./range_coder.ts";

const MAX_COUNT = 1023;
const COUNTERS = 2048;
/** An i32 each: the chance of a 1 in 22 bits, less a half, above a 10-bit count. So zero is a fresh counter. */
const STATES = memory.data(4 * COUNTERS);
const SAVED = memory.data(4 * COUNTERS + CODER_STATE_BYTES);
const RATES = memory.data(2 * (MAX_COUNT + 1));
for (let count = 0; count <= MAX_COUNT; count++) store<u16>(RATES + 2 * count, 131072 / (2 * count + 3));

/** The counters that `codeInteger` takes for one context. */
export const INTEGER_COUNTERS = 48;
const MAX_INTEGER_BITS = 24;

let reserved = 0;

/** Sets counters aside, at start-up, and returns the first. */
export function reserveCounters(count: i32): i32 {
  reserved += count;
  if (reserved > COUNTERS) unreachable();
  return reserved - count;
}

export function resetCounters(): void {
  memory.fill(STATES, 0, 4 * reserved);
}

/** Marks the point to which `rewindCounters` takes the counters and the encoder back. */
export function markCounters(): void {
  saveEncoder(SAVED);
  memory.copy(SAVED + CODER_STATE_BYTES, STATES, 4 * reserved);
}

export function rewindCounters(): void {
  restoreEncoder(SAVED);
  memory.copy(STATES, SAVED + CODER_STATE_BYTES, 4 * reserved);
}

export function codeFlag(counter: i32, flag: bool): bool {
  return codeFlagInline(counter, flag);
}

/** For a loop that does little else. */
// @inline
export function codeFlagInline(counter: i32, flag: bool): bool {
  const state = load<i32>(counter << 2, STATES);
  const count = state & MAX_COUNT;
  const chance = (state >> 10) + (1 << 21);
  const bit = codeBit(max(chance >> 6, 1), <i32> flag);
  const step = <i32> ((<i64> ((bit << 22) - bit - chance) * <i64> load<u16>(count << 1, RATES)) >> 16);
  store<i32>(counter << 2, state + (step << 10) + <i32> (count < MAX_COUNT), STATES);
  return bit != 0;
}

/** A number under 2^24 - 1. One more than it is coded as its bit count in unary, a modelled bit, and the rest flat. */
export function codeInteger(counters: i32, value: i32): i32 {
  const biased = value + 1;
  const wanted = 31 - clz(biased);
  let bitCount = 0;
  while (bitCount < MAX_INTEGER_BITS - 1 && codeFlag(counters + bitCount, bitCount < wanted)) bitCount++;
  if (bitCount == 0) return 0;
  const top = 2 + <i32> codeFlag(counters + MAX_INTEGER_BITS + bitCount, ((biased >> --bitCount) & 1) != 0);
  return ((top << bitCount) | codeBits(biased, bitCount)) - 1;
}

/** The low bits of a value, highest first, with no model. */
export function codeBits(value: i32, bitCount: i32): i32 {
  let result = 0;
  while (bitCount > 0) {
    const taken = min(bitCount, 8);
    bitCount -= taken;
    result = (result << taken) | codeFlat((value >> bitCount) & ((1 << taken) - 1), taken);
  }
  return result;
}
