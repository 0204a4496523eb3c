// A block undoes, in turn: Huffman codes, runs of rank 0, move-to-front, the Burrows-Wheeler transform, and runs of bytes.
import { Step } from "../../../wire/unpacking.ts";
import { take } from "./bits.ts";
import { nextTable, NO_SYMBOL, readTables, takeSymbol } from "./tables.ts";

const GROUP_SYMBOLS = 50;
/** They read at most 64 KiB. */
const GROUPS_PER_STEP = 500;
/** Symbols 0 and 1 are the digits 1 and 2 of a run's length, lowest first. */
const LAST_RUN_SYMBOL = 1;
/** After this many equal bytes comes a count of further ones. */
const RUN_START_BYTES = 4;
/** Writing one may also change the 15 bytes after it. */
export const MAX_RUN_BYTES = 255;

/** The bytes that the block uses, by their last use. */
const RECENT_BYTES = memory.data(256, 16);
const BYTE_COUNTS = memory.data(4 * 256);

/** A u32 for each sorted rotation: its last byte, and above that the row of the rotation that starts one byte later. */
let rows: usize = 0;
let maxRows = 0;
let rowCount = 0;
let row = 0;
let endSymbol = 0;
let runLength = 0;
let runWeight = 0;
let lastByte = 0;
let equalBytes = 0;

export function openBlocks(area: usize, blockBytes: i32): void {
  rows = area;
  maxRows = blockBytes;
}

/** Reads from after the block's CRC to its first symbol. Returns false if that is invalid. */
export function readBlockHeader(): bool {
  // No release since 0.9.5, of 1999, writes such a block.
  const isRandomised = take(1) == 1;
  row = take(24);
  const usedRanges = take(16);
  let usedCount = 0;
  for (let range = 0; range < 16; range++) {
    const used = (usedRanges << range) & 0x8000 ? take(16) : 0;
    for (let low = 0; low < 16; low++) {
      if ((used << low) & 0x8000) store<u8>(RECENT_BYTES + usedCount++, 16 * range + low);
    }
  }
  memory.fill(BYTE_COUNTS, 0, 4 * 256);
  endSymbol = usedCount + 1;
  rowCount = runLength = equalBytes = 0;
  runWeight = 1;
  return !isRandomised && usedCount > 0 && readTables(endSymbol + 1);
}

/** Once this returns Ended, the block's text can be written. */
export function readSymbols(): Step {
  for (let group = 0; group < GROUPS_PER_STEP; group++) {
    const table = nextTable();
    if (table == 0) return Step.Damaged;
    for (let index = 0; index < GROUP_SYMBOLS; index++) {
      const symbol = takeSymbol(table);
      if (symbol == NO_SYMBOL) return Step.Damaged;
      if (symbol <= LAST_RUN_SYMBOL) {
        runLength += runWeight << symbol;
        runWeight <<= 1;
        if (runLength > maxRows - rowCount) return Step.Damaged;
        continue;
      }
      if (runLength > 0) {
        addRows(load<u8>(RECENT_BYTES), runLength);
        runLength = 0;
        runWeight = 1;
      }
      if (symbol == endSymbol) return linkRows();
      if (rowCount == maxRows) return Step.Damaged;
      addRows(moveToFront(symbol - LAST_RUN_SYMBOL), 1);
    }
  }
  return Step.More;
}

export function hasText(): bool {
  return rowCount > 0;
}

/** Writes text up to `limit`, or by one run past it. Returns the end. */
export function writeText(out: usize, limit: usize): usize {
  let at = row;
  let left = rowCount;
  let last = lastByte;
  let equal = equalBytes;
  for (; left > 0 && out < limit; left--) {
    const entry = load<i32>(rows + 4 * at);
    const byte = entry & 255;
    at = entry >> 8;
    if (equal == RUN_START_BYTES) {
      for (let done = 0; done < byte; done += 16) v128.store(out + done, i8x16.splat(<i8> last));
      out += byte;
      equal = 0;
    } else {
      store<u8>(out++, byte);
      equal = select(equal + 1, 1, byte == last);
      last = byte;
    }
  }
  row = at;
  rowCount = left;
  lastByte = last;
  equalBytes = equal;
  return out;
}

/** May write three rows too many. */
// @inline
function addRows(byte: i32, count: i32): void {
  const start = rows + 4 * rowCount;
  for (let done = 0; done < count; done += 4) v128.store(start + 4 * done, i32x4.splat(byte));
  store<i32>(BYTE_COUNTS + 4 * byte, load<i32>(BYTE_COUNTS + 4 * byte) + count);
  rowCount += count;
}

// @inline
function moveToFront(rank: i32): i32 {
  const byte = load<u8>(RECENT_BYTES + rank);
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  let before = i8x16.splat(byte);
  // Aligned vectors only: a load that straddles two recent stores stalls.
  for (let start = 0; start <= rank; start += 16) {
    const bytes = v128.load(RECENT_BYTES + start);
    const moved = i8x16.shuffle(before, bytes, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
    v128.store(RECENT_BYTES + start, v128.bitselect(moved, bytes, i8x16.le_u(lanes, i8x16.splat(<i8> (rank - start)))));
    before = bytes;
  }
  return byte;
}

/** The nth row that starts with a byte is followed by the nth that ends with it. */
function linkRows(): Step {
  if (row >= rowCount) return Step.Damaged;
  let firstRow = 0;
  for (let byte = 0; byte < 256; byte++) {
    const count = load<i32>(BYTE_COUNTS + 4 * byte);
    store<i32>(BYTE_COUNTS + 4 * byte, firstRow);
    firstRow += count;
  }
  for (let later = 0; later < rowCount; later++) {
    const slot = BYTE_COUNTS + 4 * <usize> load<u8>(rows + 4 * later);
    const earlier = load<i32>(slot);
    store<i32>(slot, earlier + 1);
    store<i32>(rows + 4 * earlier, load<i32>(rows + 4 * earlier) | (later << 8));
  }
  row = load<i32>(rows + 4 * row) >> 8;
  return Step.Ended;
}
