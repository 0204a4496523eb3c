// Reads prefix codes (RFC 7932, 3) into tables of two levels. An entry is a u16:
//
//   bits 0-3  code length, or a subtable's index bits      bits 4-14  symbol, or where the subtable starts
import { bitOffset, skipBits } from "../common/ports.ts";
import { peekAt, take } from "./bits.ts";

/** That of the commands. */
export const MAX_ALPHABET = 704;
const MAX_CODE_BITS = 15;
const ROOT_BITS = 8;
const ROOT_ENTRIES = 1 << ROOT_BITS;
const IS_SUBTABLE = 1 << 15;
/**
 * In a complete code, a subtable of codes of one length has an entry for each. The others each have a longer last code
 * than the one before, so together they have at most 2 + 4 + ... + 128.
 */
export const TABLE_BYTES = 2 * (ROOT_ENTRIES + MAX_ALPHABET + 256);

const LENGTHS = memory.data(MAX_ALPHABET);
/** A u16 for each symbol that has a length, with its bits in stream order. */
const CODES = memory.data(2 * MAX_ALPHABET);
const NEXT_CODES = memory.data(4 * (MAX_CODE_BITS + 1));

const SIMPLE_CODE = 1;
const SIMPLE_SYMBOLS = memory.data(4 * 4);
/** The lengths of a simple code's symbols as they are listed: of two, of three, and of four in either shape. */
const SIMPLE_LENGTHS = memory.data<u8>([1, 1, 0, 0, 1, 2, 2, 0, 2, 2, 2, 2, 1, 2, 3, 3]);

const LENGTH_SYMBOLS = 18;
const LENGTH_ORDER = memory.data<u8>([1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
const MAX_LENGTH_CODE_BITS = 5;
/** The fixed code of the length code's own lengths, by the next four bits. */
const FIXED_CODE_BITS = memory.data<u8>([2, 2, 2, 3, 2, 2, 2, 4, 2, 2, 2, 3, 2, 2, 2, 4]);
const FIXED_CODE_VALUES = memory.data<u8>([0, 4, 3, 2, 0, 4, 3, 1, 0, 4, 3, 2, 0, 4, 3, 5]);
const REPEAT_LENGTH = 16;
const FIRST_REPEATED_LENGTH = 8;
const MIN_REPEATS = 3;

// @inline
export function entryFor(table: usize, bits: u32): i32 {
  const entry = <i32> load<u16>(table + ((bits & (ROOT_ENTRIES - 1)) << 1));
  if (entry < IS_SUBTABLE) return entry;
  const index = symbolOf(entry - IS_SUBTABLE) + ((bits >>> ROOT_BITS) & ((1 << lengthOf(entry)) - 1));
  return load<u16>(table + (index << 1));
}

export function lengthOf(entry: i32): i32 {
  return entry & 15;
}

export function symbolOf(entry: i32): i32 {
  return entry >> 4;
}

// @inline
export function takeSymbol(table: usize): i32 {
  const entry = entryFor(table, peekAt(bitOffset));
  skipBits(lengthOf(entry));
  return symbolOf(entry);
}

/** Returns false if the code is invalid. A valid one gives a symbol of the alphabet for any bits. */
export function readPrefixCode(alphabet: i32, table: usize): bool {
  const kind = take(2);
  return kind == SIMPLE_CODE
    ? readSimpleCode(alphabet, table)
    : readLengthCode(kind, table) && readLengths(alphabet, table);
}

/** 3.4: up to four symbols, listed. */
function readSimpleCode(alphabet: i32, table: usize): bool {
  const count = take(2) + 1;
  for (let index = 0; index < count; index++) {
    const symbol = take(32 - clz(alphabet - 1));
    if (symbol >= alphabet) return false;
    store<i32>(SIMPLE_SYMBOLS + 4 * index, symbol);
  }
  if (count == 1) {
    buildLoneSymbol(load<i32>(SIMPLE_SYMBOLS), table);
    return true;
  }
  const shape = count - 2 + (count == 4 ? take(1) : 0);
  memory.fill(LENGTHS, 0, alphabet);
  for (let index = 0; index < count; index++) {
    const slot = LENGTHS + load<i32>(SIMPLE_SYMBOLS + 4 * index);
    if (load<u8>(slot) != 0) return false;
    store<u8>(slot, load<u8>(SIMPLE_LENGTHS + 4 * shape + index));
  }
  buildTable(alphabet, table);
  return true;
}

/** 3.5: the code in which the symbols' lengths are given. */
function readLengthCode(skipped: i32, table: usize): bool {
  memory.fill(LENGTHS, 0, LENGTH_SYMBOLS);
  let space = 1 << MAX_LENGTH_CODE_BITS;
  let usedCount = 0;
  let symbol = 0;
  for (let index = skipped; index < LENGTH_SYMBOLS && space > 0; index++) {
    const bits = peekAt(bitOffset) & 15;
    const length = <i32> load<u8>(FIXED_CODE_VALUES + bits);
    skipBits(load<u8>(FIXED_CODE_BITS + bits));
    if (length == 0) continue;
    symbol = load<u8>(LENGTH_ORDER + index);
    store<u8>(LENGTHS + symbol, length);
    space -= 1 << (MAX_LENGTH_CODE_BITS - length);
    usedCount++;
  }
  if (usedCount == 1) buildLoneSymbol(symbol, table);
  else if (space == 0) buildTable(LENGTH_SYMBOLS, table);
  else return false;
  return true;
}

/** 3.5: `table` holds the length code, until the code that those lengths make replaces it. */
function readLengths(alphabet: i32, table: usize): bool {
  memory.fill(LENGTHS, 0, alphabet);
  let space = 1 << MAX_CODE_BITS;
  let lastLength = FIRST_REPEATED_LENGTH;
  let lastSymbol = -1;
  let repeats = 0;
  for (let filled = 0; filled < alphabet && space > 0;) {
    const symbol = takeSymbol(table);
    let length = symbol;
    let count = 1;
    if (symbol >= REPEAT_LENGTH) {
      // A repeat that follows one of its kind does not add to that count, but gives it a further digit.
      const extraBits = symbol == REPEAT_LENGTH ? 2 : 3;
      const before = symbol == lastSymbol ? repeats : 0;
      repeats = (before > 0 ? (before - 2) << extraBits : 0) + take(extraBits) + MIN_REPEATS;
      count = repeats - before;
      length = symbol == REPEAT_LENGTH ? lastLength : 0;
      if (count > alphabet - filled) return false;
    }
    lastSymbol = symbol;
    if (length != 0) {
      for (let index = 0; index < count; index++) store<u8>(LENGTHS + filled + index, length);
      space -= count << (MAX_CODE_BITS - length);
      lastLength = length;
    }
    filled += count;
  }
  if (space != 0) return false;
  buildTable(alphabet, table);
  return true;
}

/** Its code has no bits. */
function buildLoneSymbol(symbol: i32, table: usize): void {
  fillEvery(table, 0, 1, ROOT_ENTRIES, symbol << 4);
}

/** LENGTHS must make a complete code. */
function buildTable(alphabet: i32, table: usize): void {
  assignCodes(alphabet);
  // Until a subtable is laid out, its root entry holds only its index bits.
  memory.fill(table, 0, 2 * ROOT_ENTRIES);
  for (let symbol = 0; symbol < alphabet; symbol++) {
    const indexBits = <i32> load<u8>(LENGTHS + symbol) - ROOT_BITS;
    const root = table + 2 * <usize> load<u8>(CODES + 2 * symbol);
    if (indexBits > 0) store<u16>(root, max(<i32> load<u16>(root), indexBits));
  }
  let nextSubtable = ROOT_ENTRIES;
  for (let symbol = 0; symbol < alphabet; symbol++) {
    const length = <i32> load<u8>(LENGTHS + symbol);
    const bits = <i32> load<u16>(CODES + 2 * symbol);
    const entry = (symbol << 4) | length;
    if (length == 0) continue;
    if (length <= ROOT_BITS) {
      fillEvery(table, bits, 1 << length, ROOT_ENTRIES, entry);
      continue;
    }
    const root = table + 2 * (bits & (ROOT_ENTRIES - 1));
    let link = <i32> load<u16>(root);
    if (link < IS_SUBTABLE) {
      link |= IS_SUBTABLE | (nextSubtable << 4);
      store<u16>(root, link);
      nextSubtable += 1 << lengthOf(link);
    }
    const subtable = table + 2 * symbolOf(link - IS_SUBTABLE);
    fillEvery(subtable, bits >> ROOT_BITS, 1 << (length - ROOT_BITS), 1 << lengthOf(link), entry);
  }
}

/** 3.2: codes are handed out by length and then by symbol. Deflate's routine has no room for this large an alphabet. */
function assignCodes(alphabet: i32): void {
  memory.fill(NEXT_CODES, 0, 4 * (MAX_CODE_BITS + 1));
  for (let symbol = 0; symbol < alphabet; symbol++) takeNextCode(load<u8>(LENGTHS + symbol));
  let firstCode = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++) {
    const count = load<i32>(NEXT_CODES + 4 * length);
    store<i32>(NEXT_CODES + 4 * length, firstCode);
    firstCode = (firstCode + count) << 1;
  }
  for (let symbol = 0; symbol < alphabet; symbol++) {
    const length = <i32> load<u8>(LENGTHS + symbol);
    if (length > 0) store<u16>(CODES + 2 * symbol, reverse16(takeNextCode(length)) >>> (16 - length));
  }
}

// @inline
function takeNextCode(length: i32): i32 {
  const code = load<i32>(NEXT_CODES + 4 * length);
  store<i32>(NEXT_CODES + 4 * length, code + 1);
  return code;
}

function reverse16(value: u32): u32 {
  value = ((value & 0x5555) << 1) | ((value >>> 1) & 0x5555);
  value = ((value & 0x3333) << 2) | ((value >>> 2) & 0x3333);
  value = ((value & 0x0f0f) << 4) | ((value >>> 4) & 0x0f0f);
  return ((value & 0xff) << 8) | (value >>> 8);
}

function fillEvery(table: usize, first: i32, step: i32, size: i32, entry: i32): void {
  for (let index = first; index < size; index += step) store<u16>(table + (index << 1), entry);
}
