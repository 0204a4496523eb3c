// A block's symbols come in groups, each coded with one of up to six Huffman tables.
import { STEP_INPUT_BYTES } from "../../../wire/unpacking.ts";
import { bitOffset, skipBits } from "../common/ports.ts";
import { peek, take } from "./bits.ts";

const MIN_TABLES = 2;
const MAX_TABLES = 6;
const MAX_ALPHABET = 258;
const MAX_CODE_BITS = 20;
const SELECTOR_COUNT_BITS = 15;
const HINT_BITS = 9;
export const NO_SYMBOL = -1;

/** For each length, where its codes end once they are padded to MAX_CODE_BITS. One more length takes all the rest. */
const LIMITS = 0;
/** For each length, what to add to a code to get its place in SYMBOLS. */
const OFFSETS = LIMITS + 4 * (MAX_CODE_BITS + 2);
/** In the order of their codes. */
const SYMBOLS = OFFSETS + 4 * (MAX_CODE_BITS + 2);
/** For each value of the next HINT_BITS, the shortest code that they can begin. */
const HINTS = SYMBOLS + 2 * MAX_ALPHABET;
const TABLE_BYTES = HINTS + (1 << HINT_BITS);
const TABLES = memory.data(MAX_TABLES * TABLE_BYTES);
const SELECTORS = memory.data(1 << SELECTOR_COUNT_BITS);
const RECENT_TABLES = memory.data(MAX_TABLES);
const LENGTHS = memory.data(MAX_ALPHABET);

let groupCount = 0;
let nextGroup = 0;

/** Returns false if they are invalid. */
export function readTables(alphabet: i32): bool {
  const tableCount = take(3);
  groupCount = take(SELECTOR_COUNT_BITS);
  nextGroup = 0;
  if (tableCount < MIN_TABLES || tableCount > MAX_TABLES || !readSelectors(tableCount)) return false;
  // A length may step up and down without end. An encoder needs 8 KiB at the most.
  const bitLimit = bitOffset + 8 * (STEP_INPUT_BYTES / 2);
  for (let index = 0; index < tableCount; index++) {
    if (!readLengths(alphabet, bitLimit)) return false;
    buildTable(alphabet, TABLES + index * TABLE_BYTES);
  }
  return true;
}

/** The table of the next group, or 0 if the block has no more. */
export function nextTable(): usize {
  return nextGroup < groupCount ? TABLES + <i32> load<u8>(SELECTORS + nextGroup++) * TABLE_BYTES : 0;
}

// @inline
export function takeSymbol(table: usize): i32 {
  const bits = peek(MAX_CODE_BITS);
  let length = <i32> load<u8>(table + (bits >> (MAX_CODE_BITS - HINT_BITS)), HINTS);
  while (bits >= load<i32>(table + 4 * length, LIMITS)) length++;
  skipBits(length);
  if (length > MAX_CODE_BITS) return NO_SYMBOL;
  return load<u16>(table + 2 * ((bits >> (MAX_CODE_BITS - length)) + load<i32>(table + 4 * length, OFFSETS)), SYMBOLS);
}

/** Each is a rank, in unary, among the tables by their last use. */
function readSelectors(tableCount: i32): bool {
  for (let index = 0; index < tableCount; index++) store<u8>(RECENT_TABLES + index, index);
  for (let group = 0; group < groupCount; group++) {
    let rank = 0;
    while (take(1) == 1) if (++rank == tableCount) return false;
    const index = load<u8>(RECENT_TABLES + rank);
    for (; rank > 0; rank--) store<u8>(RECENT_TABLES + rank, load<u8>(RECENT_TABLES + rank - 1));
    store<u8>(RECENT_TABLES, index);
    store<u8>(SELECTORS + group, index);
  }
  return true;
}

/** Each is given as steps of one from the length before. */
function readLengths(alphabet: i32, bitLimit: i32): bool {
  let length = take(5);
  for (let symbol = 0; symbol < alphabet;) {
    if (length < 1 || length > MAX_CODE_BITS || bitOffset > bitLimit) return false;
    if (take(1) == 0) store<u8>(LENGTHS + symbol++, length);
    else length += take(1) == 0 ? 1 : -1;
  }
  return true;
}

/** Like bzip2 itself, this takes lengths that leave codes unused or claim too many. The block's CRC judges them. */
function buildTable(alphabet: i32, table: usize): void {
  let code = 0;
  let place = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++) {
    store<i32>(table + 4 * length, place - code, OFFSETS);
    for (let symbol = 0; symbol < alphabet; symbol++) {
      if (<i32> load<u8>(LENGTHS + symbol) != length) continue;
      store<u16>(table + 2 * place++, symbol, SYMBOLS);
      code++;
    }
    store<i32>(table + 4 * length, code << (MAX_CODE_BITS - length), LIMITS);
    code <<= 1;
  }
  store<i32>(table + 4 * (MAX_CODE_BITS + 1), i32.MAX_VALUE, LIMITS);
  let shortest = 1;
  for (let hint = 0; hint < 1 << HINT_BITS; hint++) {
    while (hint << (MAX_CODE_BITS - HINT_BITS) >= load<i32>(table + 4 * shortest, LIMITS)) shortest++;
    store<u8>(table + hint, shortest, HINTS);
  }
}
