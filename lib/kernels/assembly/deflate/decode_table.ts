// Two-level Huffman decoding tables. An entry is a u32, and 0 stands for a code that does not exist:
//
//   bits 0-6  code length      bits 7-11  extra bits      bits 12-15  kind      bits 16-31  value
import { MIN_MATCH, WIDE_LENGTH_BITS } from "../../wire/deflate.ts";
import {
  assignCodes,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  isDeflate64,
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
  return entry & 127;
}

export function entryExtraBits(entry: u32): i32 {
  return (entry >>> 7) & 31;
}

export function entryValue(entry: u32): i32 {
  return entry >>> 16;
}

function entryFor(symbol: i32, isDistance: bool): u32 {
  if (isDistance) {
    const isUnused = symbol > LAST_DISTANCE_SYMBOL && !isDeflate64();
    return isUnused ? 0 : baseEntry(distanceBase(symbol), distanceExtraBits(symbol));
  }
  if (symbol < END_OF_BLOCK) return (symbol << 16) | IS_LITERAL;
  if (symbol == END_OF_BLOCK) return IS_END;
  if (symbol == LAST_LENGTH_SYMBOL && isDeflate64()) return baseEntry(MIN_MATCH, WIDE_LENGTH_BITS);
  return symbol > LAST_LENGTH_SYMBOL ? 0 : baseEntry(lengthBase(symbol), lengthExtraBits(symbol));
}

function baseEntry(base: i32, extraBits: i32): u32 {
  return (base << 16) | IS_BASE | (extraBits << 7);
}

function fillEvery(table: usize, first: i32, step: i32, size: i32, entry: u32): void {
  for (let index = first; index < size; index += step) store<u32>(table + (index << 2), entry);
}
