// A binary range coder that runs in either direction, so that each model is written once: a `code` function takes the
// value when encoding, ignores it when decoding, and returns it in both.
// Frozen: stored patches depend on every number and decision in this file.

const TOP: u32 = 1 << 24;

let encoding = false;
let range: u32 = 0;
/** Encoding: the bottom of the range, with a carry in bit 32. */
let low: u64 = 0;
/** Decoding: how far the coded number lies above the bottom of the range. */
let above: u32 = 0;
let start: usize = 0;
let next: usize = 0;
let limit: usize = 0;
/** Encoding: the last byte that a carry could still change, and how many 0xff bytes follow it. */
let heldByte = 0;
let heldOnes = 0;

/** The encoder uses the byte before `bytes`, and stops writing at `end`. The decoder reads zeros past `end`. */
export function openCoder(isEncoder: bool, bytes: usize, end: usize): void {
  encoding = isEncoder;
  start = bytes;
  next = bytes - <usize> isEncoder;
  limit = end;
  range = -1;
  low = 0;
  above = 0;
  heldByte = 0;
  heldOnes = 0;
  if (isEncoder) return;
  for (let count = 0; count < 4; count++) above = (above << 8) | readByte();
}

export function isEncoding(): bool {
  return encoding;
}

/** The bits encoded so far, to within one. */
export function encodedBits(): i32 {
  return 8 * (<i32> (next + 1 - start) + heldOnes) + <i32> clz(range);
}

/** Ends the code with as few bytes as tell it apart, and returns their end. A result past the limit means it is cut. */
export function closeEncoder(): usize {
  const roundest = (low + 0xffffffff) & ~<u64> 0xffffffff;
  low = roundest < low + range ? roundest : (low + TOP - 1) & ~<u64> (TOP - 1);
  for (let count = 0; count < 3; count++) shiftOut();
  while (next > start && next <= limit && load<u8>(next - 1) == 0) next--;
  return next;
}

export const CODER_STATE_BYTES = 24;

export function saveEncoder(to: usize): void {
  store<u64>(to, low);
  store<u32>(to, range, 8);
  store<usize>(to, next, 12);
  store<i32>(to, heldByte, 16);
  store<i32>(to, heldOnes, 20);
}

export function restoreEncoder(from: usize): void {
  low = load<u64>(from);
  range = load<u32>(from, 8);
  next = load<usize>(from, 12);
  heldByte = load<i32>(from, 16);
  heldOnes = load<i32>(from, 20);
}

/** `chance` is that of a 1, from 1 to 65,535 in 65,536. */
// @inline
export function codeBit(chance: u32, bit: i32): i32 {
  const bound = <u32> ((<u64> range * <u64> chance) >>> 16);
  if (encoding) return encodeBit(bound, bit);
  // A branch, unlike a select, lets the processor start on the next bit's counters before this bit is known.
  if (above < bound) {
    setDecoderRange(bound);
    return 1;
  }
  above -= bound;
  setDecoderRange(range - bound);
  return 0;
}

function encodeBit(bound: u32, bit: i32): i32 {
  low += select<u32>(0, bound, bit);
  range = select(bound, range - bound, bit);
  normalize();
  return bit;
}

// @inline
function setDecoderRange(narrowed: u32): void {
  range = narrowed;
  if (narrowed < TOP) normalize();
}

/** Up to 8 bits that have no model. */
export function codeFlat(value: i32, bitCount: i32): i32 {
  range >>>= bitCount;
  if (encoding) low += <u64> range * <u64> value;
  else {
    value = min<u32>(above / range, (1 << bitCount) - 1);
    above -= range * value;
  }
  normalize();
  return value;
}

function normalize(): void {
  for (; range < TOP; range <<= 8) {
    if (encoding) shiftOut();
    else above = (above << 8) | readByte();
  }
}

function readByte(): u32 {
  return next < limit ? load<u8>(next++) : 0;
}

function shiftOut(): void {
  const top = <i32> (low >>> 24);
  low = (low & (TOP - 1)) << 8;
  if (top == 0xff) {
    heldOnes++;
    return;
  }
  writeByte(heldByte + (top >> 8));
  for (; heldOnes > 0; heldOnes--) writeByte(0xff + (top >> 8));
  heldByte = top & 0xff;
}

function writeByte(byte: i32): void {
  if (next < limit) store<u8>(next, byte);
  next++;
}
