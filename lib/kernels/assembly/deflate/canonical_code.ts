// Canonical Huffman codes (RFC 1951, 3.2.2), which are handed out in order of length and then of symbol.
import { increment, LITLEN_SYMBOLS, lowBits, MAX_CODE_BITS } from "./alphabet.ts";

/** For each length, its symbols as u16 and how many they are. */
const GROUPS = memory.data(2 * LITLEN_SYMBOLS * (MAX_CODE_BITS + 1));
const GROUP_SIZES = memory.data(4 * (MAX_CODE_BITS + 1), 16);

/**
 * Groups the symbols by length. Returns false if the lengths claim more codes than exist. Incomplete codes are
 * accepted: they decode and re-encode exactly.
 */
export function groupByLength(lengths: usize, count: i32): bool {
  clearVectors(GROUP_SIZES, 4 * (MAX_CODE_BITS + 1));
  for (let symbol = 0; symbol < count; symbol++) {
    const length = <i32> load<u8>(lengths + symbol);
    store<u16>(groupStart(length) + (increment(GROUP_SIZES, length) << 1), symbol);
  }
  let space = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++) space = 2 * space + load<i32>(length << 2, GROUP_SIZES);
  return space <= 1 << MAX_CODE_BITS;
}

// @inline
export function groupStart(length: i32): usize {
  return GROUPS + 2 * LITLEN_SYMBOLS * length;
}

// @inline
export function groupEnd(length: i32): usize {
  return groupStart(length) + (load<i32>(length << 2, GROUP_SIZES) << 1);
}

/** Counts up in stream order, where the highest bit is the least. A longer code starts with the same value. */
// @inline
export function nextCode(code: u32, length: i32): u32 {
  const carried: u32 = 0x80000000 >>> clz(code ^ lowBits(length));
  return (code & (carried - 1)) | carried;
}

/**
 * Writes each symbol's code as a u32 `bits << 8 | length`, in stream order. Symbols without one are left as they are.
 * Returns false as `groupByLength` does.
 */
export function assignCodes(lengths: usize, count: i32, codes: usize): bool {
  if (!groupByLength(lengths, count)) return false;
  let code: u32 = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++) {
    const end = groupEnd(length);
    for (let at = groupStart(length); at < end; at += 2) {
      store<u32>(codes + (<usize> load<u16>(at) << 2), (code << 8) | length);
      code = nextCode(code, length);
    }
  }
  return true;
}

/** For a few vectors this is quicker than `memory.fill`, which calls into the engine. */
// @inline
export function clearVectors(start: usize, byteCount: i32): void {
  for (let offset = 0; offset < byteCount; offset += 16) v128.store(start + offset, i32x4.splat(0));
}
