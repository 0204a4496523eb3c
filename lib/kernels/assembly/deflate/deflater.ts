// Stock zlib's deflate at memory level 8, a block at a time: the match finder feeding the block writer.
import { ZLIB_BLOCK_TOKENS } from "../../wire/prediction.ts";
import { Status } from "../../wire/status.ts";
import { block, expandLengths, FIXED, STORED } from "./block.ts";
import { countSymbols, planBlock } from "./block_plan.ts";
import { chooseToken, model, passMatch, skipPositions } from "./hash_chain.ts";
import { appendSequence, LITERAL, matchLengthOf } from "./sequence.ts";
import { writeHuffmanBlock, writeStoredBlock } from "./writer.ts";

const SEQUENCES = memory.data(4 * (ZLIB_BLOCK_TOKENS + 1));

let position: usize = 0;
let skippedOffset: usize = 0;
let expected: usize = 0;
let expectedEnd: usize = 0;

/**
 * Goes on from `at` in the text that the match finder has open. `skipped` runs beside the text from `start`, with a
 * nonzero byte for each position that a fast level left out of the chains.
 */
export function openDeflater(start: usize, at: usize, skipped: usize): void {
  position = at;
  skippedOffset = skipped - start;
  expected = 0;
  for (; start < at; start++) {
    const gapStart = start;
    while (start < at && load<u8>(start + skippedOffset) != 0) start++;
    if (start > gapStart) skipPositions(gapStart, start);
  }
}

export function deflatedEnd(): usize {
  return position;
}

/** Makes the next block stop with WrongGuess at the first match that is not among these sequences. 0 turns it off. */
export function expectSequences(start: usize, end: usize): void {
  expected = start;
  expectedEnd = end;
}

/**
 * Writes one block. Tokens start before `limit`, which is the end of the text if `isLast`, and otherwise far enough
 * from it that more text cannot change them. A block that does not fill by then gives NeedsInput and is not written.
 */
export function deflateBlock(limit: usize, isLast: bool): Status {
  let at = position;
  let runStart = at;
  let end = SEQUENCES;
  let checked = SEQUENCES;
  let tokens = 0;
  for (; tokens < ZLIB_BLOCK_TOKENS && at < limit; tokens++) {
    const token = chooseToken(at);
    if (token == LITERAL) {
      at++;
      continue;
    }
    end = appendSequence(end, <i32> (at - runStart), token);
    for (; expected != 0 && checked < end; checked += 4, expected += 4) {
      if (expected == expectedEnd || load<u32>(expected) != load<u32>(checked)) return Status.WrongGuess;
    }
    const length = matchLengthOf(token);
    if (passMatch(at, length)) markSkipped(at + 1, at + length);
    runStart = at += length;
  }
  if (!isLast && tokens < ZLIB_BLOCK_TOKENS) return Status.NeedsInput;
  // A block that fills at the very end is followed by an empty one, unless its last token is a literal that lazy
  // matching held back.
  block.isFinal = isLast && at == limit && (tokens < ZLIB_BLOCK_TOKENS || (model.lazyLength > 0 && at > runStart));
  end = appendSequence(end, <i32> (at - runStart), LITERAL);

  const start = position;
  position = at;
  block.storedBytes = <i32> (at - start);
  block.padding = 0;
  countSymbols(SEQUENCES, end, start);
  // zlib cannot store a block that has left its window, but one that long always compresses.
  block.type = planBlock(block.storedBytes);
  if (block.type == STORED) return writeStoredBlock(start);
  if (block.type == FIXED) expandLengths();
  return writeHuffmanBlock(SEQUENCES, end, start, true);
}

function markSkipped(start: usize, end: usize): void {
  for (; start < end; start++) store<u8>(start + skippedOffset, 1);
}
