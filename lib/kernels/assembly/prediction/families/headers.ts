// The dynamic headers of libdeflate, miniz and Go, which all sort their symbols and let runs cross the two tables.
// Frozen: stored patches depend on every number and decision in this file.
import { EARLY_LIBDEFLATE, Family } from "../../../wire/prediction.ts";
import {
  CODE_LENGTH_SYMBOLS,
  DISTANCE_SYMBOLS,
  LITLEN_SYMBOLS,
  MAX_CODE_BITS,
  MAX_CODE_LENGTH_BITS,
} from "../../deflate/alphabet.ts";
import { block, CODE_LENGTHS, LENGTHS, MIN_LITLEN_COUNT } from "../../deflate/block.ts";
import {
  DISTANCE_COUNTS,
  LITLEN_COUNTS,
  neededCodeLengths,
  neededLengths,
  planRuns,
  RUN_COUNTS,
} from "../../deflate/block_plan.ts";
import { segment } from "../common/segment.ts";
import { mergePackages, mergeQueues, sortSymbols } from "./sorted_lengths.ts";

/** klauspost/compress up to 1.18.0 lists every symbol in a header that it may use again. */
export const FULL_LITLEN_COUNT = 286;
export const FULL_DISTANCE_COUNT = 30;
const LIBDEFLATE_LITLEN_BITS = 14;

/** Sets the dynamic header for the counted symbols. */
export function planSortedHeader(isFull: bool): void {
  const isLibdeflate = segment.family < Family.Miniz;
  buildTable(LITLEN_COUNTS, LITLEN_SYMBOLS, isLibdeflate ? LIBDEFLATE_LITLEN_BITS : MAX_CODE_BITS, LENGTHS);
  block.litlenCount = neededLengths(LENGTHS, isFull ? FULL_LITLEN_COUNT : MIN_LITLEN_COUNT, LITLEN_SYMBOLS);
  const distances = LENGTHS + block.litlenCount;
  buildTable(DISTANCE_COUNTS, DISTANCE_SYMBOLS, MAX_CODE_BITS, distances);
  block.distanceCount = neededLengths(distances, isFull ? FULL_DISTANCE_COUNT : 1, DISTANCE_SYMBOLS);
  planRuns(true);
  buildTable(RUN_COUNTS, CODE_LENGTH_SYMBOLS, MAX_CODE_LENGTH_BITS, CODE_LENGTHS);
  block.codeLengthCount = neededCodeLengths();
}

function buildTable(counts: usize, symbols: i32, maxBits: i32, lengths: usize): void {
  const used = sortSymbols(counts, symbols);
  for (let symbol = 0; symbol < symbols; symbol++) store<bool>(lengths + symbol, load<i32>(counts + 4 * symbol) > 0);
  if (used < 2) padTable(used, lengths);
  else if (segment.family >= Family.Go) mergePackages(maxBits, lengths);
  else mergeQueues(maxBits, lengths);
}

/** The codes that each encoder adds to a table of fewer than two. */
function padTable(used: i32, lengths: usize): void {
  if (segment.family >= Family.Go) {
    if (used == 0) store<u8>(lengths, 1);
  } else if (segment.family != Family.Miniz && (used == 1 || segment.variant != EARLY_LIBDEFLATE)) {
    if (used == 0 || load<u8>(lengths) == 1) store<u8>(lengths + 1, 1);
    store<u8>(lengths, 1);
  }
}
