// Foresees a run of tokens: those of the old stream, as far as nothing suggests that the encoder chose otherwise. That
// spares the model's search, which is most of the time that rebuilding a stream takes.
// Frozen: stored patches depend on every number and decision in this file.
import { MIN_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";
import { model } from "../deflate/hash_chain.ts";
import {
  appendSequence,
  distanceOf,
  isRun,
  lengthFieldOf,
  LITERAL,
  literalCountOf,
  matchLengthOf,
  matchToken,
  textBytesOf,
  tokenOf,
} from "../deflate/sequence.ts";
import { markFresh, mayBeFresh, openFreshText } from "./fresh_text.ts";
import { firstSpan, type HintSpan, sequences, SPAN_BYTES, spansEnd, uncleanEndOf } from "./hints.ts";

@unmanaged
export class Run {
  tokenCount: i32;
  /** Where its text and its sequences end. */
  end: usize;
  sequencesEnd: usize;
  /** Where the clean part that it starts in ends, or 0. */
  cleanEnd: usize;
}

export const run = changetype<Run>(memory.data(offsetof<Run>()));

/** Text this near to a change counts as fresh. With 32, a tenth more is searched; with 4, hardly less. */
const FRESH_MARGIN = 8;
/** A lazy encoder looks at this many bytes after a match before it takes it. */
const LOOKAHEAD_BYTES = 2;

let text: usize = 0;
let followsLines = false;
let span = changetype<HintSpan>(0);
/** An old sequence of the span, at or before the last position asked for, and its offset. */
let sequenceIndex = 0;
let sequenceStart = 0;
/** The same for the end of the last run, which counts if that run was right. */
let aheadIndex = 0;
let aheadStart = 0;
/** The first span whose fresh text is not marked, the line that is, and where that line's next fresh text starts. */
let unmarkedSpan: usize = 0;
let markedLine = 0;
let freshStart = 0;

/** The hints are open. Without `usesLines`, runs lie only in the clean parts. */
export function openForesight(start: usize, end: usize, usesLines: bool): void {
  text = start;
  followsLines = usesLines;
  unmarkedSpan = firstSpan;
  markedLine = freshStart = 0;
  if (usesLines) openFreshText(start, end);
  enter(firstSpan);
}

/**
 * Sets `run` to at most `maxTokens` tokens from `at`, which start before `stop` and end by `limit`, and writes them as
 * sequences at `out`. Returns whether there is any. Positions must not go back.
 */
export function foreseeRun(at: usize, stop: usize, limit: usize, maxTokens: i32, out: usize): bool {
  const offset = <i32> (at - text);
  while (changetype<usize>(span) < spansEnd && span.end <= offset) enter(changetype<usize>(span) + SPAN_BYTES);
  if (changetype<usize>(span) >= spansEnd) return false;
  const isClean = offset >= span.cleanStart && offset < span.cleanEnd;
  if (!(isClean || (followsLines && offset >= span.linedStart)) || !seekToken(offset)) return false;
  const stopOffset = <i32> (stop - text);
  const limitOffset = <i32> (limit - text);
  run.cleanEnd = isClean ? text + span.cleanEnd : 0;
  if (isClean) {
    followParse(offset, min(stopOffset, span.cleanEnd), limitOffset, maxTokens, out, true);
  } else {
    markWindow();
    const end = min(stopOffset, offset < span.cleanStart ? span.cleanStart : span.end - MIN_MATCH);
    followParse(offset, end, min(limitOffset, span.end - LOOKAHEAD_BYTES), maxTokens, out, false);
  }
  return run.tokenCount > 0;
}

/** No run starts between `at`, which was just asked for, and the position that this gives. */
export function nextRunStart(at: usize): usize {
  if (changetype<usize>(span) >= spansEnd) return usize.MAX_VALUE;
  return text + min(uncleanEndOf(span, <i32> (at - text)), followsLines ? span.linedStart : span.end);
}

function enter(address: usize): void {
  span = changetype<HintSpan>(address);
  if (address >= spansEnd) return;
  sequenceIndex = aheadIndex = span.firstSequence;
  sequenceStart = aheadStart = span.sequenceStart;
}

/** Moves to the old sequence that holds `offset`, and returns whether an old token starts there. */
function seekToken(offset: i32): bool {
  if (aheadStart <= offset && aheadIndex > sequenceIndex) {
    sequenceIndex = aheadIndex;
    sequenceStart = aheadStart;
  }
  for (; sequenceIndex < span.endSequence; sequenceIndex++) {
    const sequence = load<u32>(sequences + (sequenceIndex << 2));
    const sequenceEnd = sequenceStart + textBytesOf(sequence);
    if (sequenceEnd > offset) return !isRun(sequence) && offset <= sequenceStart + literalCountOf(sequence);
    sequenceStart = sequenceEnd;
  }
  return false;
}

/** Inlined with `isClean` as a constant, so that a clean run is little more than a copy. */
// @inline
function followParse(offset: i32, stop: i32, limit: i32, maxTokens: i32, out: usize, isClean: bool): void {
  const oldSequences = sequences;
  const endIndex = span.endSequence;
  let index = sequenceIndex;
  let start = sequenceStart;
  let tokensLeft = maxTokens;
  let unwrittenLiterals = 0;
  for (; index < endIndex; index++, start = offset) {
    const sequence = load<u32>(oldSequences + (index << 2));
    if (isRun(sequence)) break;
    const matchAt = start + literalCountOf(sequence);
    let literals = max(0, min(min(matchAt, stop) - offset, tokensLeft));
    if (!isClean) literals = countSureLiterals(offset, literals);
    unwrittenLiterals += literals;
    offset += literals;
    tokensLeft -= literals;
    if (offset < matchAt || offset >= stop || tokensLeft == 0) break;
    if (lengthFieldOf(sequence) == 0) continue;

    const length = matchLengthOf(sequence);
    let token = tokenOf(sequence);
    if (offset + length > limit || distanceOf(token) > WINDOW_BYTES) token = LITERAL;
    else if (!isClean) token = carryMatch(offset, token);
    else if (distanceOf(token) > offset) token = LITERAL;
    if (token == LITERAL) {
      // The literal before may be one only because this match was longer than its own.
      const doubtful = min(unwrittenLiterals, 1);
      unwrittenLiterals -= doubtful;
      offset -= doubtful;
      tokensLeft += doubtful;
      break;
    }
    out = appendSequence(out, unwrittenLiterals, token);
    unwrittenLiterals = 0;
    offset += length;
    tokensLeft--;
  }
  aheadIndex = index;
  aheadStart = start;
  run.tokenCount = maxTokens - tokensLeft;
  run.end = text + offset;
  run.sequencesEnd = appendSequence(out, unwrittenLiterals, LITERAL);
}

// @inline
function countSureLiterals(offset: i32, count: i32): i32 {
  let sure = 0;
  while (sure < count && !mayBeFresh(offset + sure, MIN_MATCH, WINDOW_BYTES)) sure++;
  return sure;
}

/** The old match with the distance to where its source now lies, or LITERAL if it is in doubt. */
// @inline
function carryMatch(offset: i32, token: u32): u32 {
  const length = matchLengthOf(token);
  // A match wins if it is as long and nearer, or longer. With a lazy encoder, so does a longer one a byte later.
  if (mayBeFresh(offset, length, distanceOf(token)) || mayBeFresh(offset, length + 1, WINDOW_BYTES)) return LITERAL;
  if (length < model.lazyLength && mayBeFresh(offset + 1, length + 1, WINDOW_BYTES)) return LITERAL;
  let source = offset - distanceOf(token);
  if (source >= span.linedStart) return token;

  const oldSource = span.oldStart - span.start + source;
  let earlier = span;
  do {
    if (earlier.linedStart <= span.lineStart || earlier.start + WINDOW_BYTES < offset) return LITERAL;
    earlier = changetype<HintSpan>(changetype<usize>(earlier) - SPAN_BYTES);
    source = oldSource - earlier.oldStart + earlier.start;
  } while (earlier.linedStart == earlier.end || source < earlier.linedStart);
  const distance = offset - source;
  if (source + length >= earlier.end || distance > model.maxDistance) return LITERAL;
  return matchToken(lengthFieldOf(token), distance);
}

/** Marks the fresh text in the window before the span: all that the spans of its line do not hold. */
function markWindow(): void {
  if (span.lineStart != markedLine) {
    // What lies before the last line is marked already.
    freshStart = markedLine;
    markedLine = span.lineStart;
  }
  const oldest = span.linedStart - WINDOW_BYTES;
  for (; unmarkedSpan <= changetype<usize>(span); unmarkedSpan += SPAN_BYTES) {
    const lined = changetype<HintSpan>(unmarkedSpan);
    if (lined.linedStart == lined.end || lined.lineStart != markedLine) continue;
    if (lined.linedStart > 0) markFresh(max(freshStart - FRESH_MARGIN, oldest), lined.linedStart + FRESH_MARGIN);
    freshStart = lined.end;
  }
}
