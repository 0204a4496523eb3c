// Codes a sequence of numbers, each under the ones before it: a window's controls, or the old file's recipe.
// Frozen: stored patches depend on every number and decision in this file.
import { codeNibble, mixHash, setContext } from "./context_model.ts";
import { codeBits } from "./counters.ts";

const ROLE = 0;
const SYMBOL_USE = 0;
const BIT_COUNT_USE = 1;
const BITS_USE = 2;
const ESCAPE = 15;
const MAX_FIELDS = 32;
/** Lower bits than these are noise, unless the whole number repeats, which is rare for one so large. */
const MODELLED_BITS = 20;

/** For each field, the hash of its last number. */
const LAST_OF_FIELD = memory.data(4 * MAX_FIELDS);
let last1: u32 = 0;
let last2: u32 = 0;
let last3: u32 = 0;
let last4: u32 = 0;
let last5: u32 = 0;
/** The fields and bit counts of the last numbers, newest lowest. */
let shapes: u32 = 0;

export function resetNumbers(): void {
  memory.fill(LAST_OF_FIELD, 0, 4 * MAX_FIELDS);
  last1 = last2 = last3 = 0;
  last4 = last5 = shapes = 0;
}

/** A number under 16. */
export function codeSymbol(field: i32, value: i32): i32 {
  setContexts(field);
  value = codeNibble(value, 4, 0, SYMBOL_USE, false);
  remember(field, value, value);
  return value;
}

/** A number under 2^53 - 1. One more than it is coded as its bit count and then its lower bits, four at a time. */
export function codeNumber(field: i32, value: f64): f64 {
  const biased = <u64> value + 1;
  const wanted = 63 - <i32> clz(biased);
  setContexts(field);
  let bitCount = 0;
  let step = ESCAPE;
  for (let round = 0; round < 4 && step == ESCAPE; round++) {
    bitCount += step = codeNibble(min(wanted - bitCount, ESCAPE), 4, round, BIT_COUNT_USE, false);
  }
  let result: u64 = 1;
  for (let left = bitCount; left > 0;) {
    const taken = min(left, 4);
    const isModelled = bitCount - left < MODELLED_BITS;
    const bits = <i32> (biased >>> <u64> (left -= taken));
    const prefix = (<u32> result << 6) | bitCount;
    result = (result << <u64> taken) |
      <u64> (isModelled ? codeNibble(bits, taken, prefix, BITS_USE, false) : codeBits(bits, taken));
  }
  remember(field, <u32> result, min(bitCount, 15));
  return <f64> (result - 1);
}

function setContexts(field: i32): void {
  const order1 = mixHash(field, last1);
  const order2 = mixHash(order1, last2);
  setContext(0, ROLE, field);
  setContext(1, ROLE, mixHash(field, shapes & 0xffffff));
  setContext(2, ROLE, order1);
  setContext(3, ROLE, order2);
  setContext(4, ROLE, mixHash(mixHash(mixHash(order2, last3), last4), last5));
  setContext(5, ROLE, mixHash(field, load<u32>(LAST_OF_FIELD + 4 * field)));
}

function remember(field: i32, value: u32, shape: i32): void {
  last5 = last4;
  last4 = last3;
  last3 = last2;
  last2 = last1;
  last1 = mixHash(field << 24, value);
  store<u32>(LAST_OF_FIELD + 4 * field, last1);
  shapes = (shapes << 8) | ((field & 15) << 4) | shape;
}
