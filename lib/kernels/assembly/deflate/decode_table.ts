// Two-level Huffman decoding tables. An entry is a u32, and 0 stands for a code that does not exist:
//
//   bits 0-7  code length      bits 8-11  extra bits      bits 12-15  kind      bits 16-31  value
import {
  assignCodes,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  LAST_DISTANCE_SYMBOL,
  LAST_LENGTH_SYMBOL,
  lengthBase,
  lengthExtraBits,
  LITLEN_SYMBOLS,
  lowBits,
  MAX_CODE_BITS,
} from "./alphabet.ts";

export const IS_LITERAL: u32 = 1 << 12;
export const IS_BASE: u32 = 1 << 13;
export const IS_END: u32 = 1 << 14;
const IS_SUBTABLE: u32 = 1 << 15;

const CODES = memory.data(4 * LITLEN_SYMBOLS);

/** Builds a table for literals and lengths, or for distances. Returns false if the lengths are no prefix code. */
export function buildDecodeTable(lengths: usize, count: i32, isDistance: bool, table: usize, rootBits: i32): bool {
  if (assignCodes(lengths, count, CODES) < 0) return false;
  const rootSize = 1 << rootBits;
  const subtableSize = 1 << (MAX_CODE_BITS - rootBits);
  let nextSubtable = rootSize;
  memory.fill(table, 0, 4 * rootSize);
  for (let symbol = 0; symbol < count; symbol++) {
    const code = load<i32>(CODES + 4 * symbol);
    const length = code >> 16;
    const bits = code & 0xffff;
    if (length == 0) continue;
    const entry = entryFor(symbol, isDistance) | length;
    if (length <= rootBits) {
      fillEvery(table, bits, 1 << length, rootSize, entry);
      continue;
    }
    const root = table + 4 * (bits & (rootSize - 1));
    if (load<u32>(root) == 0) {
      store<u32>(root, (nextSubtable << 16) | IS_SUBTABLE);
      memory.fill(table + 4 * nextSubtable, 0, 4 * subtableSize);
      nextSubtable += subtableSize;
    }
    fillEvery(table + 4 * entryValue(load<u32>(root)), bits >> rootBits, 1 << (length - rootBits), subtableSize, entry);
  }
  return true;
}

export function rootEntry(table: usize, rootBits: i32, bits: u64): u32 {
  return load<u32>(table + ((<u32> bits & lowBits(rootBits)) << 2));
}

/** The entry itself, or the one in the subtable that it points to. */
export function finalEntry(table: usize, rootBits: i32, bits: u64, entry: u32): u32 {
  if (!(entry & IS_SUBTABLE)) return entry;
  return load<u32>(table + ((entryValue(entry) + ((<u32> bits & lowBits(MAX_CODE_BITS)) >>> rootBits)) << 2));
}

export function entryBits(entry: u32): i32 {
  return entry & 255;
}

export function entryExtraBits(entry: u32): i32 {
  return (entry >>> 8) & 15;
}

export function entryValue(entry: u32): i32 {
  return entry >>> 16;
}

function entryFor(symbol: i32, isDistance: bool): u32 {
  if (isDistance) {
    return symbol > LAST_DISTANCE_SYMBOL
      ? 0
      : (distanceBase(symbol) << 16) | IS_BASE | (distanceExtraBits(symbol) << 8);
  }
  if (symbol < END_OF_BLOCK) return (symbol << 16) | IS_LITERAL;
  if (symbol == END_OF_BLOCK) return IS_END;
  return symbol > LAST_LENGTH_SYMBOL ? 0 : (lengthBase(symbol) << 16) | IS_BASE | (lengthExtraBits(symbol) << 8);
}

function fillEvery(table: usize, first: i32, step: i32, size: i32, entry: u32): void {
  for (let index = first; index < size; index += step) store<u32>(table + (index << 2), entry);
}
