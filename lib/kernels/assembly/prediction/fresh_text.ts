// Remembers the text that the old stream did not have in its window. Only that can offer a better match than the old one.
// Frozen: stored patches depend on every number and decision in this file.
import { MIN_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";

const SLOT_BITS = 16;
/** By the hash of a key, the latest fresh position that has it. Positions are offsets plus `bias`: no clearing. */
const SLOTS = memory.data(4 << SLOT_BITS, 16);
const MULTIPLIER: u64 = 0x9e3779b97f4a7c15;
/** Keys have 3, 5, 8 or 16 bytes. A fifth length spared no searches. */
const LONGEST_KEY = 16;

let text: usize = 0;
let textBytes = 0;
let bias = 0;

export function openFreshText(start: usize, end: usize): void {
  bias += textBytes + 2 * WINDOW_BYTES;
  if (bias >= 1 << 30) {
    memory.fill(SLOTS, 0, 4 << SLOT_BITS);
    bias = 2 * WINDOW_BYTES;
  }
  text = start;
  textBytes = <i32> (end - start);
}

/** Notes the keys that start in a range of offsets. No range may end before an earlier one. */
export function markFresh(start: i32, end: i32): void {
  end = min(end, textBytes - LONGEST_KEY);
  for (let offset = max(start, 0); offset < end; offset++) {
    const at = text + offset;
    const position = offset + bias;
    store<i32>(slotOf(at, MIN_MATCH), position, SLOTS);
    store<i32>(slotOf(at, 5), position, SLOTS);
    store<i32>(slotOf(at, 8), position, SLOTS);
    store<i32>(slotOf(at, LONGEST_KEY), position, SLOTS);
  }
}

/** Whether fresh text within `reach` has both the first key and the last of the `length` bytes at `offset`. */
// @inline
export function mayBeFresh(offset: i32, length: i32, reach: i32): bool {
  const keyBytes = length >= LONGEST_KEY ? LONGEST_KEY : length >= 8 ? 8 : length >= 5 ? 5 : MIN_MATCH;
  const oldest = offset + bias - reach;
  const at = text + offset;
  return load<i32>(slotOf(at, keyBytes), SLOTS) >= oldest &&
    load<i32>(slotOf(at + length - keyBytes, keyBytes), SLOTS) >= oldest;
}

// @inline
function slotOf(at: usize, keyBytes: i32): usize {
  const word = load<u64>(at);
  const key = keyBytes == LONGEST_KEY
    ? word * MULTIPLIER + load<u64>(at, 8)
    : word & (<u64> -1 >>> (64 - 8 * keyBytes));
  return <usize> (((key + <u64> keyBytes * MULTIPLIER) * MULTIPLIER) >>> (64 - SLOT_BITS)) << 2;
}
