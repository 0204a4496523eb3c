// Two-level Huffman decoding tables. An entry is a u32, and 0 stands for a code that does not exist:
//
//   bits 0-6  code length plus extra bits      bits 8-11  code length      bits 7, 12-15  kind      bits 16-31  value
import { MIN_MATCH, WIDE_LENGTH_BITS } from "../../wire/deflate.ts";
import {
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  isDeflate64,
  LAST_DISTANCE_SYMBOL,
  LAST_LENGTH_SYMBOL,
  lengthBase,
  lengthExtraBits,
  lowBits,
  MAX_CODE_BITS,
} from "./alphabet.ts";
import { clearVectors, groupByLength, groupEnd, groupStart, nextCode } from "./canonical_code.ts";

export const IS_LITERAL: u32 = 1 << 12;
export const IS_BASE: u32 = 1 << 13;
/** In place of IS_BASE, for a length that has extra bits and can reach 258: symbol 284, and 285 in Deflate64. */
export const IS_RARE_BASE: u32 = 1 << 7;
export const IS_END: u32 = 1 << 14;
export const IS_SUBTABLE: u32 = 1 << 15;

/** The shortest table that `buildDecodeTable` doubles fills a vector. */
const FIRST_TABLE_BITS = 2;

/**
 * Builds a table for literals and lengths, or for distances. Returns false if the lengths are no prefix code. The table
 * doubles for each longer length, so that every code is stored just once.
 */
export function buildDecodeTable(lengths: usize, count: i32, isDistance: bool, table: usize, rootBits: i32): bool {
  if (!groupByLength(lengths, count)) return false;
  const subtableSize = 1 << (MAX_CODE_BITS - rootBits);
  let nextSubtable = 1 << rootBits;
  let code: u32 = 0;
  clearVectors(table, 4 << FIRST_TABLE_BITS);
  for (let length = 1; length <= MAX_CODE_BITS; length++) {
    if (length > FIRST_TABLE_BITS && length <= rootBits) doubleTable(table, 2 << length);
    const end = groupEnd(length);
    for (let at = groupStart(length); at < end; at += 2, code = nextCode(code, length)) {
      const entry = entryFor(load<u16>(at), isDistance) + (length << 8) + length;
      if (length <= rootBits) {
        store<u32>(table + (code << 2), entry);
        if (length < FIRST_TABLE_BITS) store<u32>(table + (code << 2), entry, 8);
        continue;
      }
      const root = table + ((code & lowBits(rootBits)) << 2);
      if (load<u32>(root) == 0) {
        store<u32>(root, (nextSubtable << 16) | IS_SUBTABLE);
        clearVectors(table + 4 * nextSubtable, 4 * subtableSize);
        nextSubtable += subtableSize;
      }
      const subtable = table + 4 * entryValue(load<u32>(root));
      fillEvery(subtable, code >> rootBits, 1 << (length - rootBits), subtableSize, entry);
    }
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

/** With the extra bits. A 64-bit shift by the entry itself drops as many. */
export function entryBits(entry: u32): i32 {
  return entry & 127;
}

export function entryExtraBits(entry: u32): i32 {
  return entryBits(entry) - ((entry >>> 8) & 15);
}

/** The base plus the extra bits, where `bits` start with the entry's code. */
// @inline
export function valueWithExtra(entry: u32, bits: u64): i32 {
  return entryValue(entry) + <i32> ((<u32> bits & lowBits(entry)) >>> ((entry >>> 8) & 15));
}

export function entryValue(entry: u32): i32 {
  return entry >>> 16;
}

function entryFor(symbol: i32, isDistance: bool): u32 {
  if (isDistance) {
    const isUnused = symbol > LAST_DISTANCE_SYMBOL && !isDeflate64();
    return isUnused ? 0 : baseEntry(IS_BASE, distanceBase(symbol), distanceExtraBits(symbol));
  }
  if (symbol < END_OF_BLOCK) return (symbol << 16) | IS_LITERAL;
  if (symbol == END_OF_BLOCK) return IS_END;
  if (symbol == LAST_LENGTH_SYMBOL && isDeflate64()) return baseEntry(IS_RARE_BASE, MIN_MATCH, WIDE_LENGTH_BITS);
  const kind = symbol == LAST_LENGTH_SYMBOL - 1 ? IS_RARE_BASE : IS_BASE;
  return symbol > LAST_LENGTH_SYMBOL ? 0 : baseEntry(kind, lengthBase(symbol), lengthExtraBits(symbol));
}

function baseEntry(kind: u32, base: i32, extraBits: i32): u32 {
  return (base << 16) | kind | extraBits;
}

function doubleTable(table: usize, byteCount: i32): void {
  for (let at = table; at < table + byteCount; at += 16) v128.store(at + byteCount, v128.load(at));
}

function fillEvery(table: usize, first: i32, step: i32, size: i32, entry: u32): void {
  for (let index = first; index < size; index += step) store<u32>(table + (index << 2), entry);
}
