// Codes a Huffman block's header as corrections to the one that follows from its symbols.
// Frozen: stored patches depend on every number and decision in this file.
import { Family } from "../../wire/prediction.ts";
import { Status } from "../../wire/status.ts";
import { commonLength } from "../common/compare.ts";
import {
  CODE_LENGTH_SYMBOLS,
  DISTANCE_SYMBOLS,
  LITLEN_SYMBOLS,
  MAX_CODE_BITS,
  MAX_CODE_LENGTH_BITS,
} from "../deflate/alphabet.ts";
import {
  block,
  CODE_LENGTHS,
  DYNAMIC,
  expandLengths,
  FIXED,
  LENGTHS,
  MAX_LENGTHS,
  MIN_LITLEN_COUNT,
  RUN_KINDS,
  RUNS,
  runSpan,
  runSymbol,
} from "../deflate/block.ts";
import {
  countRuns,
  countSymbols,
  DISTANCE_COUNTS,
  greedyRun,
  LITLEN_COUNTS,
  neededCodeLengths,
  neededLengths,
  planBlock,
  RUN_COUNTS,
} from "../deflate/block_plan.ts";
import { buildLengths, reassignSorted } from "../deflate/huffman.ts";
import { codeFlag, codeInteger, INTEGER_COUNTERS, reserveCounters } from "../entropy/counters.ts";
import { isEncoding } from "../entropy/range_coder.ts";
import { FULL_DISTANCE_COUNT, FULL_LITLEN_COUNT, planSortedHeader } from "./families/headers.ts";
import { segment } from "./common/segment.ts";
import { tally } from "./tally.ts";

const TYPE_MISSED = reserveCounters(3);
const HEADER_MISSED = reserveCounters(1);
const IS_FULL = reserveCounters(1);
const ZLIB_LENGTHS_MISSED = reserveCounters(3);
const SORTED_LENGTHS_MISSED = reserveCounters(3);
const LENGTH_MISSED = reserveCounters(24);
const IS_NOT_PREVIOUS = reserveCounters(2);
const IS_SHORTER = reserveCounters(3);
const LENGTH_ERROR = reserveCounters(2 * INTEGER_COUNTERS);
const SPARE_COUNT = reserveCounters(3 * INTEGER_COUNTERS);
const CROSSES_TABLES = reserveCounters(1);
const RUN_MISSED = reserveCounters(4);
const IS_NOT_PLAIN_LENGTH = reserveCounters(4);
const OTHER_RUN = reserveCounters(INTEGER_COUNTERS);

// Encoding: the real header, put aside while the predicted one is built in its place.
const ACTUAL_LENGTHS = memory.data(MAX_LENGTHS);
const ACTUAL_CODE_LENGTHS = memory.data(CODE_LENGTH_SYMBOLS + 16);
const ACTUAL_RUNS = memory.data(MAX_LENGTHS + 16);
let actualLitlenCount = 0;
let actualDistanceCount = 0;
let actualCodeLengthCount = 0;
let actualRunCount = 0;

/** The distance lengths are coded here, since their place in LENGTHS depends on what is coded after them. */
const DISTANCE_LENGTHS = memory.data(DISTANCE_SYMBOLS);

/** The symbols are counted. When encoding, the block holds the real header on entry; on return it always does. */
export function codeHeader(textBytes: i32): Status {
  const actualType = block.type;
  if (isEncoding() && actualType == DYNAMIC) putActualAside();
  const zlibType = planBlock(textBytes);
  const expectedType = zlibType == FIXED ? FIXED : DYNAMIC;
  block.type = codeFlag(TYPE_MISSED + zlibType, actualType != expectedType)
    ? FIXED + DYNAMIC - expectedType
    : expectedType;
  if (block.type == FIXED) return expandLengths();
  if (segment.family != Family.Zlib) {
    planSortedHeader(segment.family >= Family.Klauspost5 && codeFlag(IS_FULL, isActualFull()));
  }
  tally.headers++;
  if (!codeFlag(HEADER_MISSED, isEncoding() && !isPlanActual())) return Status.Done;
  tally.headerMisses++;
  return codeTables() && codeRuns() ? expandLengths() : Status.BadCorrections;
}

/** Gets ready to ask `plansHeader` about the block just parsed. Returns its tokens, or 0 unless it is dynamic. */
export function examineBlock(sequences: usize, end: usize, text: usize): i32 {
  if (block.type != DYNAMIC) return 0;
  putActualAside();
  countSymbols(sequences, end, text);
  let tokenCount = -1;
  for (let symbol = 0; symbol < LITLEN_SYMBOLS; symbol++) tokenCount += load<i32>(LITLEN_COUNTS + 4 * symbol);
  return tokenCount;
}

/** Whether a family would give the examined block the header that it has. */
export function plansHeader(family: Family, variant: i32): bool {
  segment.family = family;
  segment.variant = variant;
  if (family == Family.Zlib) planBlock(0);
  else planSortedHeader(family >= Family.Klauspost5 && isActualFull());
  return isPlanActual();
}

function isActualFull(): bool {
  return actualLitlenCount == FULL_LITLEN_COUNT && actualDistanceCount == FULL_DISTANCE_COUNT;
}

function putActualAside(): void {
  actualLitlenCount = block.litlenCount;
  actualDistanceCount = block.distanceCount;
  actualCodeLengthCount = block.codeLengthCount;
  actualRunCount = block.runCount;
  memory.fill(ACTUAL_LENGTHS, 0, MAX_LENGTHS);
  memory.copy(ACTUAL_LENGTHS, LENGTHS, actualLitlenCount);
  memory.copy(ACTUAL_LENGTHS + LITLEN_SYMBOLS, LENGTHS + actualLitlenCount, actualDistanceCount);
  memory.copy(ACTUAL_CODE_LENGTHS, CODE_LENGTHS, CODE_LENGTH_SYMBOLS);
  memory.copy(ACTUAL_RUNS, RUNS, actualRunCount);
}

function isPlanActual(): bool {
  return block.litlenCount == actualLitlenCount && block.distanceCount == actualDistanceCount &&
    block.codeLengthCount == actualCodeLengthCount && block.runCount == actualRunCount &&
    areEqual(RUNS, ACTUAL_RUNS, actualRunCount) && areEqual(CODE_LENGTHS, ACTUAL_CODE_LENGTHS, CODE_LENGTH_SYMBOLS);
}

function areEqual(left: usize, right: usize, count: i32): bool {
  return commonLength(left, right, count) == count;
}

function codeTables(): bool {
  if (!codeLengths(0, LITLEN_COUNTS, LITLEN_SYMBOLS, MAX_CODE_BITS, ACTUAL_LENGTHS, LENGTHS)) return false;
  const actualDistances = ACTUAL_LENGTHS + LITLEN_SYMBOLS;
  if (!codeLengths(1, DISTANCE_COUNTS, DISTANCE_SYMBOLS, MAX_CODE_BITS, actualDistances, DISTANCE_LENGTHS)) {
    return false;
  }
  block.litlenCount = codeCount(0, neededLengths(LENGTHS, MIN_LITLEN_COUNT, LITLEN_SYMBOLS), actualLitlenCount);
  block.distanceCount = codeCount(1, neededLengths(DISTANCE_LENGTHS, 1, DISTANCE_SYMBOLS), actualDistanceCount);
  if (block.litlenCount > LITLEN_SYMBOLS || block.distanceCount > DISTANCE_SYMBOLS) return false;
  memory.copy(LENGTHS + block.litlenCount, DISTANCE_LENGTHS, block.distanceCount);
  return true;
}

function codeCount(table: i32, needed: i32, actual: i32): i32 {
  return needed + codeInteger(SPARE_COUNT + table * INTEGER_COUNTERS, actual - needed);
}

/** One table's lengths: zlib's, those of the encoders that sort, or corrections to the latter. */
function codeLengths(table: i32, counts: usize, symbols: i32, maxBits: i32, actual: usize, out: usize): bool {
  buildLengths(counts, symbols, maxBits, out);
  if (!codeFlag(ZLIB_LENGTHS_MISSED + table, !areEqual(out, actual, symbols))) return true;
  reassignSorted(counts, symbols, maxBits, out);
  if (!codeFlag(SORTED_LENGTHS_MISSED + table, !areEqual(out, actual, symbols))) return true;

  let previous = 0;
  let previousError = 0;
  for (let symbol = 0; symbol < symbols; symbol++) {
    const predicted = <i32> load<u8>(out + symbol);
    const count = load<i32>(counts + 4 * symbol);
    let length = <i32> load<u8>(actual + symbol);
    const rarity = count == 0 ? 0 : count <= 2 ? 1 : count <= 32 ? 2 : 3;
    const gap = min(abs(predicted - previous), 2);
    if (!codeFlag(LENGTH_MISSED + (rarity * 3 + gap) * 2 + <i32> (previousError != 0), length != predicted)) {
      length = predicted;
    } else if (gap != 0 && !codeFlag(IS_NOT_PREVIOUS + gap - 1, length != previous)) length = previous;
    else {
      const lean = <i32> (previous >= predicted) + <i32> (previous > predicted);
      const isShorter = predicted > 0 && codeFlag(IS_SHORTER + lean, length < predicted);
      const error = 1 +
        codeInteger(LENGTH_ERROR + <i32> (predicted == 0) * INTEGER_COUNTERS, abs(length - predicted) - 1);
      length = isShorter ? predicted - error : predicted + error;
      if (length < 0 || length > maxBits) return false;
    }
    store<u8>(out + symbol, length);
    previous = length;
    previousError = length - predicted;
  }
  return true;
}

/** The spelling of the lengths, and the code that it is written in. */
function codeRuns(): bool {
  const crosses = codeFlag(CROSSES_TABLES, isEncoding() && !isActualGreedy(false));
  block.runCount = 0;
  for (let at = 0; at < block.litlenCount + block.distanceCount;) {
    const greedy = greedyRun(at, crosses);
    const plain = <i32> load<u8>(LENGTHS + at);
    const kind = max(runSymbol(greedy) - 15, 0);
    let run = <i32> load<u8>(ACTUAL_RUNS + block.runCount);
    if (!codeFlag(RUN_MISSED + kind, run != greedy)) run = greedy;
    else run = kind != 0 && !codeFlag(IS_NOT_PLAIN_LENGTH + kind, run != plain) ? plain : codeInteger(OTHER_RUN, run);
    if (run >= RUN_KINDS) return false;
    store<u8>(RUNS + block.runCount++, run);
    at += runSpan(run);
  }
  countRuns();
  if (!codeLengths(2, RUN_COUNTS, CODE_LENGTH_SYMBOLS, MAX_CODE_LENGTH_BITS, ACTUAL_CODE_LENGTHS, CODE_LENGTHS)) {
    return false;
  }
  block.codeLengthCount = codeCount(2, neededCodeLengths(), actualCodeLengthCount);
  return block.codeLengthCount <= CODE_LENGTH_SYMBOLS;
}

function isActualGreedy(crosses: bool): bool {
  let at = 0;
  for (let index = 0; index < actualRunCount; index++) {
    const run = <i32> load<u8>(ACTUAL_RUNS + index);
    if (run != greedyRun(at, crosses)) return false;
    at += runSpan(run);
  }
  return true;
}
