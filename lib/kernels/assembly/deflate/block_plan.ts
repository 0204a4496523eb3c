// The header that zlib gives a block of sequences: its type, its tables and their spelling.
// Frozen: stored patches depend on every number and decision in this file.
import { MIN_MATCH } from "../../wire/deflate.ts";
import {
  CODE_LENGTH_SYMBOLS,
  DISTANCE_SYMBOLS,
  distanceExtraBits,
  distanceSymbol,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  increment,
  isDeflate64,
  lengthExtraBits,
  lengthSymbol,
  LITLEN_SYMBOLS,
  MAX_CODE_BITS,
  MAX_CODE_LENGTH_BITS,
  wideLengthSymbol,
} from "./alphabet.ts";
import {
  block,
  CODE_LENGTH_BITS,
  CODE_LENGTHS,
  codeLengthSlot,
  DYNAMIC,
  FIXED,
  fixedLength,
  HCLEN_BITS,
  HDIST_BITS,
  HLIT_BITS,
  LENGTHS,
  LONG_ZERO_RUN,
  MAX_LENGTHS,
  MIN_CODE_LENGTH_COUNT,
  REPEAT_RUN,
  runExtraBits,
  RUNS,
  runSpan,
  runSymbol,
  SHORT_ZERO_RUN,
  STORED,
} from "./block.ts";
import { buildLengths } from "./huffman.ts";
import {
  distanceOf,
  lengthFieldOf,
  literalCountOf,
  matchLengthOf,
  MAX_MATCH_AS_284,
  NO_TAIL,
  tailAt,
} from "./sequence.ts";

/** How often the block uses each symbol, as i32. */
export const LITLEN_COUNTS = memory.data(4 * MAX_LENGTHS);
export const DISTANCE_COUNTS = LITLEN_COUNTS + 4 * LITLEN_SYMBOLS;
export const RUN_COUNTS = memory.data(4 * CODE_LENGTH_SYMBOLS);

/** Literals are gathered before they are counted, since a loop over each sequence's few would mostly be mispredicted. */
const GATHERED_BYTES = 1024;
/** With room for the literals of one more sequence, in whole vectors. */
const GATHERED = memory.data(GATHERED_BYTES + 128);
/** By a sequence's 9-bit length field, its symbol less the first. */
const LENGTH_SYMBOLS = memory.data(1 << 9);
for (let field = MIN_MATCH; field <= MAX_MATCH_AS_284; field++) {
  store<u8>(LENGTH_SYMBOLS + field, lengthSymbol(field) - FIRST_LENGTH_SYMBOL);
}

export function countSymbols(sequences: usize, end: usize, text: usize): void {
  clearCounts();
  addSymbols(sequences, end, text);
}

export function clearCounts(): void {
  memory.fill(LITLEN_COUNTS, 0, 4 * MAX_LENGTHS);
  increment(LITLEN_COUNTS, END_OF_BLOCK);
}

export function countedMatches(): i32 {
  let matches = 0;
  for (let symbol = 0; symbol < DISTANCE_SYMBOLS; symbol++) matches += load<i32>(DISTANCE_COUNTS + 4 * symbol);
  return matches;
}

/** `text` is followed by 16 loadable bytes. */
export function addSymbols(sequences: usize, end: usize, text: usize): void {
  let gathered = GATHERED;
  for (; sequences < end; sequences += 4) {
    const sequence = load<u32>(sequences);
    const literalCount = literalCountOf(sequence);
    let offset = 0;
    do v128.store(gathered + offset, v128.load(text + offset)); while ((offset += 16) < literalCount);
    gathered += literalCount;
    text += literalCount + matchLengthOf(sequence);
    if (gathered >= GATHERED + GATHERED_BYTES) gathered = countGathered(gathered);
    if (lengthFieldOf(sequence) == 0) continue;
    let symbol = FIRST_LENGTH_SYMBOL + <i32> load<u8>(lengthFieldOf(sequence), LENGTH_SYMBOLS);
    if (isDeflate64()) {
      const tail = tailAt(sequences + 4, end);
      symbol = wideLengthSymbol(lengthFieldOf(sequence), tail != NO_TAIL);
      text += max(tail, 0);
      if (tail != NO_TAIL) sequences += 4;
    }
    increment(LITLEN_COUNTS, symbol);
    increment(DISTANCE_COUNTS, distanceSymbol(distanceOf(sequence)));
  }
  countGathered(gathered);
}

/** Returns where to gather the next literals. */
// @inline
function countGathered(end: usize): usize {
  for (let at = GATHERED; at < end; at++) increment(LITLEN_COUNTS, load<u8>(at));
  return GATHERED;
}

/** Sets the dynamic header for the counted symbols, and returns the type that zlib picks for `textBytes` of them. */
export function planBlock(textBytes: i32): i32 {
  block.litlenCount = buildLengths(LITLEN_COUNTS, LITLEN_SYMBOLS, MAX_CODE_BITS, LENGTHS);
  block.distanceCount = buildLengths(DISTANCE_COUNTS, DISTANCE_SYMBOLS, MAX_CODE_BITS, LENGTHS + block.litlenCount);
  planRuns(false);
  buildLengths(RUN_COUNTS, CODE_LENGTH_SYMBOLS, MAX_CODE_LENGTH_BITS, CODE_LENGTHS);
  block.codeLengthCount = neededCodeLengths();
  return cheapestType(textBytes);
}

/** Spells LENGTHS in RUNS, and counts their symbols. */
export function planRuns(crossesTables: bool): void {
  block.runCount = 0;
  for (let at = 0; at < block.litlenCount + block.distanceCount;) {
    const run = greedyRun(at, crossesTables);
    store<u8>(RUNS + block.runCount++, run);
    at += runSpan(run);
  }
  countRuns();
}

/** How many of a table's lengths are left without its trailing zeros. */
export function neededLengths(lengths: usize, least: i32, count: i32): i32 {
  while (count > least && load<u8>(lengths + count - 1) == 0) count--;
  return count;
}

/** The longest run that spells LENGTHS from `at`. zlib keeps runs inside one table; others let them cross. */
export function greedyRun(at: i32, crossesTables: bool): i32 {
  const isInFirst = at < block.litlenCount;
  const length = <i32> load<u8>(LENGTHS + at);
  const end = block.litlenCount + (isInFirst && !crossesTables ? 0 : block.distanceCount);
  const start = isInFirst || crossesTables ? 0 : block.litlenCount;
  const limit = min(end - at, length == 0 ? 138 : 6);
  let span = 1;
  while (span < limit && <i32> load<u8>(LENGTHS + at + span) == length) span++;
  if (span < 3) return length;
  if (length == 0) return span < 11 ? SHORT_ZERO_RUN + span - 3 : LONG_ZERO_RUN + span - 11;
  return at > start && <i32> load<u8>(LENGTHS + at - 1) == length ? REPEAT_RUN + span - 3 : length;
}

export function countRuns(): void {
  memory.fill(RUN_COUNTS, 0, 4 * CODE_LENGTH_SYMBOLS);
  for (let index = 0; index < block.runCount; index++) increment(RUN_COUNTS, runSymbol(load<u8>(RUNS + index)));
}

export function neededCodeLengths(): i32 {
  let count = CODE_LENGTH_SYMBOLS;
  while (count > MIN_CODE_LENGTH_COUNT && load<u8>(codeLengthSlot(count - 1)) == 0) count--;
  return count;
}

function cheapestType(textBytes: i32): i32 {
  let fixedBits = 0;
  let dynamicBits = HLIT_BITS + HDIST_BITS + HCLEN_BITS + CODE_LENGTH_BITS * block.codeLengthCount;
  for (let symbol = 0; symbol < CODE_LENGTH_SYMBOLS; symbol++) {
    dynamicBits += load<i32>(RUN_COUNTS + 4 * symbol) * (<i32> load<u8>(CODE_LENGTHS + symbol) + runExtraBits(symbol));
  }
  for (let index = 0; index < block.litlenCount + block.distanceCount; index++) {
    const distance = index - block.litlenCount;
    const symbol = distance < 0 ? index : LITLEN_SYMBOLS + distance;
    const count = load<i32>(LITLEN_COUNTS + 4 * symbol);
    const extraBits = symbol < FIRST_LENGTH_SYMBOL
      ? 0
      : distance < 0
      ? lengthExtraBits(symbol)
      : distanceExtraBits(distance);
    fixedBits += count * (fixedLength(symbol) + extraBits);
    dynamicBits += count * (<i32> load<u8>(LENGTHS + index) + extraBits);
  }
  // zlib compares whole bytes, with the three header bits, and gives ties to the simpler type.
  const fixedBytes = (fixedBits + 3 + 7) >> 3;
  const dynamicBytes = (dynamicBits + 3 + 7) >> 3;
  if (textBytes + 4 <= min(fixedBytes, dynamicBytes)) return STORED;
  return fixedBytes <= dynamicBytes ? FIXED : DYNAMIC;
}
