// Codes a segment of a deflate stream, block by block, as corrections to what its text predicts. Both directions
// write the segment's bits: the decoder to rebuild them, the encoder so that they can be checked.
// Frozen: stored patches depend on every number and decision in this file.
import { MIN_MATCH } from "../../wire/deflate.ts";
import { MAX_STRIDE_BITS, MIN_STRIDE_BITS, Setting, TOKEN_STEP, ZLIB_BLOCK_TOKENS } from "../../wire/prediction.ts";
import { Status } from "../../wire/status.ts";
import { windowBytes } from "../deflate/alphabet.ts";
import { block, MAX_STORED_BYTES, STORED } from "../deflate/block.ts";
import { countSymbols } from "../deflate/block_plan.ts";
import { chooseToken, openText, passMatch } from "../deflate/hash_chain.ts";
import {
  isRun,
  lengthFieldOf,
  LITERAL,
  literalCountOf,
  matchLengthOf,
  textBytesOf,
  tokenOf,
} from "../deflate/sequence.ts";
import { writeBody, writeEndOfBlock, writeHeader, writeStoredBlock } from "../deflate/writer.ts";
import { codeBits, codeFlag, codeInteger, INTEGER_COUNTERS, reserveCounters } from "../entropy/counters.ts";
import { setActualTokens } from "./actual_tokens.ts";
import { hasOwnBlockEnds, openFamily } from "./families/family.ts";
import { NO_LIMIT, segment, setStreamOffset, streamOffsetOf } from "./common/segment.ts";
import { codeStretches } from "./stretch_coder.ts";
import { codeHeader } from "./table_coder.ts";
import { clearTally } from "./tally.ts";
import { codedSequencesEnd, codedTextEnd, codeTokens, openTokens } from "./token_coder.ts";

const BLOCK_KINDS = 5;
const IS_STORED = reserveCounters(BLOCK_KINDS);
const IS_EMPTY = reserveCounters(2 * BLOCK_KINDS);
const STORED_ENDS_EARLY = reserveCounters(1);
const STORED_SHRINKS = reserveCounters(1);
const STORED_CHANGE = reserveCounters(INTEGER_COUNTERS);
const HAS_PADDING = reserveCounters(1);
const END_MISSED = reserveCounters(2);
const END_RULE = reserveCounters(INTEGER_COUNTERS);
const END_VALUE = reserveCounters(2 * INTEGER_COUNTERS);
const HAS_MORE = reserveCounters(BLOCK_KINDS);
const IS_CUT = reserveCounters(1);
/** For the numbers that lib/deflate/prediction/corrections.ts codes around the blocks. */
const SETTINGS = reserveCounters(8 * INTEGER_COUNTERS);

// How a block's end is given when the standing rule misses it.
const BY_STRIDE = 0;
const BY_ROUND_COUNT = 1;
const BY_COUNT = 2;
const AT_SEGMENT_END = 3;

// The block before, as a context.
const AFTER_NOTHING = 0;
const AFTER_HUFFMAN = 1;
const AFTER_STORED = 2;
const AFTER_EMPTY = 3;
const AFTER_STRIDE = 4;

let position: usize = 0;
let textEnd: usize = 0;
let isResumed = false;
let sequences: usize = 0;
let previousKind = 0;
let tokenLimit = 0;
let strideBits = 0;
let previousStoredBytes = 0;
let wasEndMissed = false;

/** The standing rule for where blocks end, which tells some encoders apart: 0 if there is a stride. */
export function blockTokenLimit(): i32 {
  return strideBits > 0 ? 0 : tokenLimit;
}

export function codeSetting(group: i32, value: i32): i32 {
  return codeInteger(SETTINGS + group * INTEGER_COUNTERS, value);
}

/**
 * SEGMENT, the model and the hints are set already. `offset` is that of the segment in the stream's text, and `work`
 * has room for a sequence for each of its bytes, plus 16.
 */
export function openSegment(offset: f64, resumesBlock: bool, hintUse: i32, work: usize): void {
  position = segment.start;
  textEnd = segment.end;
  isResumed = resumesBlock;
  sequences = work;
  previousKind = AFTER_NOTHING;
  tokenLimit = ZLIB_BLOCK_TOKENS;
  strideBits = previousStoredBytes = 0;
  wasEndMissed = false;
  setStreamOffset(<i64> offset);
  clearTally();
  openText(segment.history, textEnd, segment.start - segment.history < <usize> windowBytes());
  openFamily();
  openTokens(segment.history, textEnd, hintUse);
}

/**
 * Codes and writes one block. The encoder has just parsed it into `actual`, and says whether it is the segment's last
 * and whether it was cut. Returns Done after the last block and NeedsInput before it.
 */
export function codeBlock(actual: usize, actualEnd: usize, isLastBlock: bool, isCut: bool): Status {
  const start = position;
  const actualFinal = block.isFinal;
  const kind = previousKind;
  let textBytes = 0;
  let tokenCount = 0;
  for (let at = actual; at < actualEnd; at += 4) {
    const sequence = load<u32>(at);
    textBytes += textBytesOf(sequence);
    tokenCount += literalCountOf(sequence) + <i32> (lengthFieldOf(sequence) >= MIN_MATCH);
  }
  const isStored = !isResumed && codeFlag(IS_STORED + kind, block.type == STORED);
  const isEmpty = start == textEnd || codeFlag(IS_EMPTY + 2 * kind + <i32> isStored, textBytes == 0);
  previousKind = isEmpty ? AFTER_EMPTY : isStored ? AFTER_STORED : AFTER_HUFFMAN;
  setActualTokens(actual, actualEnd);
  let status = isStored ? codeStored(isEmpty) : codeHuffman(isEmpty, textBytes, tokenCount);
  if (status != Status.Done) return status;

  const endsStream = segment.endsStream != 0;
  const isAtEnd = position == textEnd;
  const isLast = isAtEnd && !codeFlag(HAS_MORE + previousKind, !isLastBlock);
  const isOpen = isLast && !isStored && !endsStream && codeFlag(IS_CUT, isCut);
  block.isFinal = isOpen ? codeBits(<i32> actualFinal, 1) != 0 : isLast && endsStream;
  if (isStored) status = writeStoredBlock(start);
  else {
    if (!isResumed) status = writeHeader();
    if (status == Status.Done) status = writeBody(sequences, codedSequencesEnd(), start, true);
    if (status == Status.Done && !isOpen) status = writeEndOfBlock();
  }
  isResumed = false;
  return status != Status.Done || isLast ? status : Status.NeedsInput;
}

function codeStored(isEmpty: bool): Status {
  const left = <i32> (textEnd - position);
  let length = block.storedBytes;
  if (isEmpty) length = 0;
  else if (left <= MAX_STORED_BYTES && !codeFlag(STORED_ENDS_EARLY, length < left)) length = left;
  else {
    const change = codeInteger(STORED_CHANGE, abs(length - previousStoredBytes));
    const shrinks = change != 0 && codeFlag(STORED_SHRINKS, length < previousStoredBytes);
    length = previousStoredBytes += shrinks ? -change : change;
  }
  if (length < 0 || length > min(left, MAX_STORED_BYTES)) return Status.BadCorrections;
  block.type = STORED;
  block.storedBytes = length;
  block.padding = codeFlag(HAS_PADDING, block.padding != 0) ? codeBits(block.padding, 7) : 0;
  position += length;
  return Status.Done;
}

function codeHuffman(isEmpty: bool, textBytes: i32, tokenCount: i32): Status {
  const start = position;
  const status = hasOwnBlockEnds() && !isEmpty
    ? codeStretches(start, start + textBytes, tokenCount, sequences)
    : codeToStandingEnd(isEmpty, textBytes, tokenCount);
  if (status != Status.Done) return status;
  position = codedTextEnd();
  return codeHeader(<i32> (position - start));
}

/** Codes a block's end and then its tokens, and counts their symbols. */
function codeToStandingEnd(isEmpty: bool, textBytes: i32, tokenCount: i32): Status {
  const limit = isEmpty ? 0 : codeEnd(position + textBytes, tokenCount);
  if (strideBits > MAX_STRIDE_BITS) return Status.BadCorrections;
  const stop = nextStop();
  const status = codeTokens(position, stop, stop, limit, sequences);
  if (status != Status.Done) return status;
  if (!isEmpty && codedTextEnd() == stop && stop < textEnd) previousKind = AFTER_STRIDE;
  countSymbols(sequences, codedSequencesEnd(), position);
  return Status.Done;
}

/** The next multiple of the stride, or the end of the segment. */
function nextStop(): usize {
  const mask: u32 = (1 << strideBits) - 1;
  return strideBits == 0 ? textEnd : min(textEnd, position + 1 + (~<u32> streamOffsetOf(position) & mask));
}

/** A block ends at the token limit or at the next stop, whichever is first. Corrects that rule and returns the limit. */
function codeEnd(end: usize, tokenCount: i32): i32 {
  const fits = tokenCount <= tokenLimit && end <= nextStop() && (tokenCount == tokenLimit || end == nextStop());
  wasEndMissed = codeFlag(END_MISSED + <i32> wasEndMissed, !fits);
  if (!wasEndMissed) return tokenLimit;

  const alignment = min(<i32> ctz(<u32> streamOffsetOf(end)), MAX_STRIDE_BITS);
  const isAligned = alignment >= MIN_STRIDE_BITS && end - position <= <usize> 1 << alignment &&
    tokenCount <= tokenLimit;
  const isRound = tokenCount > 1 && (tokenCount + 1) % TOKEN_STEP <= 1;
  const wanted = isAligned ? BY_STRIDE : isRound ? BY_ROUND_COUNT : end == textEnd ? AT_SEGMENT_END : BY_COUNT;
  const rule = codeInteger(END_RULE, wanted);
  strideBits = rule == BY_STRIDE ? MIN_STRIDE_BITS + codeSetting(Setting.StrideBits, alignment - MIN_STRIDE_BITS) : 0;
  if (rule == BY_ROUND_COUNT) {
    const steps = codeInteger(END_VALUE, 2 * ((tokenCount + 1) / TOKEN_STEP) - (tokenCount & 1) - 1) + 1;
    tokenLimit = min((steps + 1) >> 1, 1 << 16) * TOKEN_STEP - (steps & 1);
  }
  if (rule == BY_COUNT) return codeInteger(END_VALUE + INTEGER_COUNTERS, tokenCount - 1) + 1;
  return rule >= AT_SEGMENT_END ? NO_LIMIT : tokenLimit;
}

/**
 * How many of up to `maxTokens` tokens from `from` on the model gets wrong, counting no further than `maxMisses`. The
 * sequences start at `start`.
 */
export function countMisses(
  history: usize,
  start: usize,
  end: usize,
  parse: usize,
  parseEnd: usize,
  from: usize,
  maxTokens: i32,
  maxMisses: i32,
): i32 {
  openText(history, end, start - history < <usize> windowBytes());
  let misses = 0;
  for (let at = start; parse < parseEnd && maxTokens > 0 && misses < maxMisses; parse += 4) {
    const sequence = load<u32>(parse);
    const sequenceEnd = at + textBytesOf(sequence);
    if (!isRun(sequence) && sequenceEnd + windowBytes() > from) {
      const matchAt = at + literalCountOf(sequence);
      const hasMatch = matchAt < sequenceEnd;
      for (at = max(at, from); at < matchAt; at++, maxTokens--) misses += <i32> (chooseToken(at) != LITERAL);
      if (hasMatch && matchAt >= from) {
        misses += <i32> (chooseToken(matchAt) != tokenOf(sequence));
        maxTokens--;
      }
      if (hasMatch) passMatch(matchAt, matchLengthOf(sequence));
    }
    at = sequenceEnd;
  }
  return min(misses, maxMisses);
}
