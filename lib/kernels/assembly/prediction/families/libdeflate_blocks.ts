// Where libdeflate ends its blocks, and the shortest match that it takes within each.
// Frozen: stored patches depend on every number and decision in this file.
import { MIN_MATCH } from "../../../wire/deflate.ts";
import { EARLY_LIBDEFLATE, Family, LIBDEFLATE_SHORT_BYTES } from "../../../wire/prediction.ts";
import { END_OF_BLOCK, FIRST_LENGTH_SYMBOL, LAST_LENGTH_SYMBOL } from "../../deflate/alphabet.ts";
import { countedMatches, LITLEN_COUNTS } from "../../deflate/block_plan.ts";
import { model } from "../../deflate/hash_chain.ts";
import { segment, stretch } from "../common/segment.ts";
import { isMatchPending, setMinLength } from "./libdeflate_search.ts";

const MIN_BLOCK_BYTES = 5000;
const MAX_BLOCK_BYTES = 300000;
const MAX_BLOCK_MATCHES = 50000;
const FASTEST_BLOCK_BYTES = 65535;
const FASTEST_BLOCK_MATCHES = 8192;
const FASTEST_MIN_LENGTH = 4;
const TOKENS_PER_CHECK = 512;
/** The shortest match first follows from the variety of this much text, and from the literals after FIRST_RECOUNT_BYTES. */
const SAMPLE_BYTES = 4096;
const FIRST_RECOUNT_BYTES = 10000;
/** Each of these that the number of different bytes stays below adds one to the shortest match. */
const VARIETY_STEPS = memory.data<u8>([80, 45, 16, 10, 8, 6, 0]);
const IS_PRESENT = memory.data(256);

/** Eight classes of literals, short matches and long matches. */
const CLASSES = 10;
const FIRST_LONG_SYMBOL = 263;
/** How many tokens of each class the block had at the last check, and has now. */
const CHECKED = memory.data(4 * CLASSES);
const CURRENT = memory.data(4 * CLASSES);

let checkedCount = 0;
let recountAt: usize = 0;

export function planLibdeflateStretch(start: usize, at: usize, tokenCount: i32, isAfterLiteral: bool): bool {
  const isFastest = segment.family == Family.LibdeflateFastest;
  const isLazy = !isFastest && model.lazyLength > 0;
  if (at == start) openBlock(start, isFastest);
  stretch.count = 1;
  stretch.end = segment.end;
  if (isLazy && isAfterLiteral && isMatchPending(at)) return false;

  const lastEnd = start + (isFastest ? FASTEST_BLOCK_BYTES : MAX_BLOCK_BYTES);
  const matchesLeft = (isFastest ? FASTEST_BLOCK_MATCHES : MAX_BLOCK_MATCHES) - countedMatches();
  let ends = matchesLeft <= 0 || (at >= lastEnd && leavesBlock(lastEnd));
  stretch.count = max(matchesLeft, 1);
  stopAt(lastEnd, at);
  if (isFastest) return ends;

  stopAt(start + MIN_BLOCK_BYTES, at);
  if (at >= start + MIN_BLOCK_BYTES && leavesBlock(at)) {
    if (tokenCount - checkedCount >= TOKENS_PER_CHECK && hasMixChanged(<i32> (at - start), tokenCount)) ends = true;
    stretch.count = min(stretch.count, checkedCount + TOKENS_PER_CHECK - tokenCount);
  }
  if (isLazy && at >= recountAt) {
    setMinLength(minLengthFor(commonLiterals(tokenCount - countedMatches())));
    recountAt += at - start;
  }
  if (isLazy) stopAt(recountAt, at);
  return ends;
}

function openBlock(start: usize, isFastest: bool): void {
  const sampleBytes = min(SAMPLE_BYTES, <i32> (segment.end - start));
  if (isFastest) setMinLength(FASTEST_MIN_LENGTH);
  else if (sampleBytes < LIBDEFLATE_SHORT_BYTES && segment.variant != EARLY_LIBDEFLATE) setMinLength(MIN_MATCH);
  else setMinLength(minLengthFor(differentBytes(start, sampleBytes)));
  memory.fill(CHECKED, 0, 4 * CLASSES);
  checkedCount = 0;
  recountAt = start + FIRST_RECOUNT_BYTES;
}

function stopAt(end: usize, at: usize): void {
  if (end > at) stretch.end = min(stretch.end, end);
}

/** Whether enough of the stream is left at `at` for a block of its own. */
function leavesBlock(at: usize): bool {
  return !segment.endsStream || at + MIN_BLOCK_BYTES <= segment.end;
}

function differentBytes(start: usize, byteCount: i32): i32 {
  let variety = 0;
  memory.fill(IS_PRESENT, 0, 256);
  for (let index = 0; index < byteCount; index++) store<u8>(IS_PRESENT + load<u8>(start + index), 1);
  for (let byte = 0; byte < 256; byte++) variety += load<u8>(IS_PRESENT + byte);
  return variety;
}

/** How many bytes each make up more than 1/1024 of the block's literals. */
function commonLiterals(literalCount: i32): i32 {
  let variety = 0;
  for (let byte = 0; byte < 256; byte++) variety += <i32> (load<i32>(LITLEN_COUNTS + 4 * byte) > literalCount >> 10);
  return variety;
}

/** Few different bytes make literals cheap. A short chain finds few long matches, though. */
function minLengthFor(variety: i32): i32 {
  let steps = 0;
  while (variety < <i32> load<u8>(VARIETY_STEPS + steps)) steps++;
  const chain = model.maxChain;
  return min(MIN_MATCH + steps, chain < 5 ? 4 : chain < 10 ? 5 : chain < 16 ? 7 : 9);
}

/** Compares the classes of the tokens since the last check with those before it. */
function hasMixChanged(textBytes: i32, tokenCount: i32): bool {
  memory.fill(CURRENT, 0, 4 * CLASSES);
  for (let symbol = 0; symbol <= LAST_LENGTH_SYMBOL; symbol++) {
    if (symbol == END_OF_BLOCK) continue;
    const literalClass = ((symbol >> 5) & 6) | (symbol & 1);
    const slot = CURRENT + 4 * (symbol < FIRST_LENGTH_SYMBOL ? literalClass : 8 + <i32> (symbol >= FIRST_LONG_SYMBOL));
    store<i32>(slot, load<i32>(slot) + load<i32>(LITLEN_COUNTS + 4 * symbol));
  }
  const before = <i64> checkedCount;
  const total = <i64> tokenCount;
  let change = <i64> (textBytes >> 12) * before;
  for (let index = 0; index < CLASSES; index++) {
    change += abs(<i64> load<i32>(CURRENT + 4 * index) * before - <i64> load<i32>(CHECKED + 4 * index) * total);
  }
  let threshold = (((total - before) * 200) >> 9) * before;
  // A short block has to change more to pay for its header.
  if (textBytes < 10000 && total < 8192) threshold += (threshold * (8192 - total)) >> 13;
  memory.copy(CHECKED, CURRENT, 4 * CLASSES);
  checkedCount = tokenCount;
  return before > 0 && change >= threshold;
}
