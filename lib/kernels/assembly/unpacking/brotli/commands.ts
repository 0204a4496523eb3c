// The body of a meta-block: commands, each of which inserts literals and then copies (RFC 7932, 4, 5 and 9.3).
import { STEP_INPUT_BYTES } from "../../../wire/unpacking.ts";
import { bitOffset, skipBits } from "../common/ports.ts";
import { fillBases, peekAt, take, takeValue } from "./bits.ts";
import {
  commands,
  CONTEXT_MODES,
  directDistances,
  DISTANCE_CONTEXT_BITS,
  DISTANCE_MAP,
  distances,
  LITERAL_CONTEXT_BITS,
  LITERAL_MAP,
  literals,
  postfixBits,
  SHORT_DISTANCE_SYMBOLS,
  startBlock,
} from "./categories.ts";
import { contextOf, contextTableOf } from "./contexts.ts";
import { spellWord, WORD } from "./dictionary.ts";
import { entryFor, lengthOf, symbolOf, TABLE_BYTES, takeSymbol } from "./prefix_code.ts";
import { advance, byteBefore, copyBack, cursor, reach } from "./window.ts";

const LENGTH_SYMBOLS = 24;
const INSERT_BITS = memory.data<u8>([0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 14, 24]);
const COPY_BITS = memory.data<u8>([0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 24]);
const INSERT_BASES = memory.data(4 * LENGTH_SYMBOLS);
const COPY_BASES = memory.data(4 * LENGTH_SYMBOLS);
const MIN_COPY = 2;
/** Command symbols come in cells of 8 insert by 8 copy symbols. These are the first of each cell. */
const CELL_INSERTS = memory.data<u8>([0, 0, 0, 0, 8, 8, 0, 16, 8, 16, 16]);
const CELL_COPIES = memory.data<u8>([0, 8, 0, 8, 0, 8, 16, 0, 16, 8, 16]);
/** A command below this copies from the last distance, and has no distance symbol. */
const FIRST_COMMAND_WITH_DISTANCE = 128;
/** Each short distance symbol is one of the last four distances, and a change to it. */
const SHORT_DISTANCE_AGES = memory.data<u8>([0, 1, 2, 3, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]);
const SHORT_DISTANCE_CHANGES = memory.data<i8>([0, 0, 0, 0, -1, 1, -2, 2, -3, 3, -1, 1, -2, 2, -3, 3]);
/** A ring of four, in which `distanceCount` points at the last. */
const LAST_DISTANCES = memory.data(4 * 4);

let distanceCount = 0;
/** The bytes of the meta-block that no command has claimed yet. */
let unclaimedBytes = 0;
// What is left of the command at hand, in the order in which it happens.
let literalsLeft = 0;
/** Not 0 until the distance is read. */
let copyLength = 0;
let hasDistanceSymbol = false;
let copyLeft = 0;
let copyDistance = 0;
let wordLeft = 0;
let wordAt: usize = 0;

export function openCommands(): void {
  fillBases(INSERT_BASES, INSERT_BITS, LENGTH_SYMBOLS, 0);
  fillBases(COPY_BASES, COPY_BITS, LENGTH_SYMBOLS, MIN_COPY);
  v128.store(LAST_DISTANCES, i32x4(16, 15, 11, 4));
  distanceCount = 3;
  literalsLeft =
    copyLength =
    copyLeft =
    wordLeft =
      0;
}

export function startCommands(metaBlockBytes: i32): void {
  unclaimedBytes = metaBlockBytes;
}

/** Decodes up to `limit` in the window, which is not past the meta-block's end. Returns false if it is damaged. */
export function decodeCommands(limit: usize): bool {
  // The other half is more than one run of literals can read.
  const bitLimit = bitOffset + 8 * (STEP_INPUT_BYTES / 2);
  while (cursor < limit && bitOffset < bitLimit) {
    const firstBit = bitOffset;
    const start = cursor;
    const isNew = (literalsLeft | copyLength | copyLeft | wordLeft) == 0;
    if (isNew && !readCommand()) return false;
    if (literalsLeft > 0) {
      decodeLiterals(min(literalsLeft, <i32> (limit - cursor)));
      if (literalsLeft > 0 || cursor == limit) continue;
    }
    if (copyLength > 0 && !readCopy()) return false;
    if (copyLeft > 0) copyLeft -= copyBack(copyDistance, min(copyLeft, <i32> (limit - cursor)));
    else if (wordLeft > 0) copyWord(min(wordLeft, <i32> (limit - cursor)));
    // A transform can leave nothing of a word. A command that also takes no bits could come again without end.
    else if (isNew && cursor == start && bitOffset == firstBit) return false;
  }
  return true;
}

// @inline
function readCommand(): bool {
  if (commands.left == 0) startBlock(commands);
  commands.left--;
  const symbol = takeSymbol(commands.codes + commands.type * TABLE_BYTES);
  const cell = symbol >> 6;
  literalsLeft = takeValue(INSERT_BASES, INSERT_BITS, <i32> load<u8>(CELL_INSERTS + cell) + ((symbol >> 3) & 7));
  const length = takeValue(COPY_BASES, COPY_BITS, <i32> load<u8>(CELL_COPIES + cell) + (symbol & 7));
  hasDistanceSymbol = symbol >= FIRST_COMMAND_WITH_DISTANCE;
  unclaimedBytes -= literalsLeft;
  // A meta-block may end with a command's literals.
  copyLength = unclaimedBytes > 0 ? length : 0;
  return unclaimedBytes >= 0;
}

/** Stops early at the end of a block. */
// @inline
function decodeLiterals(count: i32): void {
  if (literals.left == 0) startBlock(literals);
  count = min(count, literals.left);
  const contexts = contextTableOf(load<u8>(CONTEXT_MODES + literals.type));
  const map = LITERAL_MAP + (literals.type << LITERAL_CONTEXT_BITS);
  const codes = literals.codes;
  let last = byteBefore(1);
  let secondLast = byteBefore(2);
  let at = bitOffset;
  const end = cursor + count;
  for (let out = cursor; out < end; out++) {
    const code = <i32> load<u8>(map + contextOf(contexts, last, secondLast));
    const entry = entryFor(codes + code * TABLE_BYTES, peekAt(at));
    at += lengthOf(entry);
    secondLast = last;
    last = symbolOf(entry);
    store<u8>(out, last);
  }
  skipBits(at - bitOffset);
  advance(count);
  literals.left -= count;
  literalsLeft -= count;
}

// @inline
function readCopy(): bool {
  const length = copyLength;
  const symbol = hasDistanceSymbol ? takeDistanceSymbol(length) : 0;
  const distance = takeDistance(symbol);
  copyLength = 0;
  if (distance <= reach()) {
    if (symbol != 0) store<i32>(LAST_DISTANCES + 4 * (++distanceCount & 3), distance);
    copyDistance = distance;
    copyLeft = length;
  } else {
    wordAt = WORD;
    wordLeft = spellWord(length, distance - reach() - 1);
  }
  unclaimedBytes -= copyLeft + wordLeft;
  return distance > 0 && wordLeft >= 0 && unclaimedBytes >= 0;
}

// @inline
function takeDistanceSymbol(length: i32): i32 {
  if (distances.left == 0) startBlock(distances);
  distances.left--;
  const context = min(length - MIN_COPY, (1 << DISTANCE_CONTEXT_BITS) - 1);
  const code = <i32> load<u8>(DISTANCE_MAP + (distances.type << DISTANCE_CONTEXT_BITS) + context);
  return takeSymbol(distances.codes + code * TABLE_BYTES);
}

// @inline
function takeDistance(symbol: i32): i32 {
  if (symbol < SHORT_DISTANCE_SYMBOLS) {
    const slot = (distanceCount - <i32> load<u8>(SHORT_DISTANCE_AGES + symbol)) & 3;
    return load<i32>(LAST_DISTANCES + 4 * slot) + <i32> load<i8>(SHORT_DISTANCE_CHANGES + symbol);
  }
  const index = symbol - SHORT_DISTANCE_SYMBOLS - directDistances;
  if (index < 0) return symbol - SHORT_DISTANCE_SYMBOLS + 1;
  const high = index >> postfixBits;
  const extraBits = 1 + (high >> 1);
  const offset = ((2 + (high & 1)) << extraBits) - 4 + take(extraBits);
  return (offset << postfixBits) + (index & ((1 << postfixBits) - 1)) + directDistances + 1;
}

function copyWord(count: i32): void {
  for (let done = 0; done < count; done += 16) v128.store(cursor + done, v128.load(wordAt + done));
  advance(count);
  wordAt += count;
  wordLeft -= count;
}
