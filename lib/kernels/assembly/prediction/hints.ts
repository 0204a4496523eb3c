// The first predictor: where the new text is old text, the token that the old stream had there.
// Frozen: stored patches depend on every number and decision in this file.
import { MIN_MATCH } from "../../wire/deflate.ts";
import { commonLength } from "../common/compare.ts";
import { windowBytes } from "../deflate/alphabet.ts";
import {
  distanceOf,
  isRun,
  lengthFieldOf,
  LITERAL,
  literalCountOf,
  matchLengthOf,
  matchToken,
  textBytesOf,
} from "../deflate/sequence.ts";

/** New text that comes from one old stream. Offsets are into the segment's text. */
// @shared
@unmanaged
export class HintSpan {
  start: i32;
  end: i32;
  /** Here the encoder saw the same window and lookahead on both sides, so it should have chosen the same. */
  cleanStart: i32;
  cleanEnd: i32;
  /** From `linedStart` on, which may be `end`, it is in the line that starts at `lineStart`. */
  linedStart: i32;
  lineStart: i32;
  stream: i32;
  /** Where `start` lies in the old stream's text, modulo 2^32. */
  oldStart: i32;
  /** The old sequences that cover the span, and where the first one starts. */
  firstSequence: i32;
  endSequence: i32;
  sequenceStart: i32;
}

export const NO_HINT = 0;
export const LITERAL_HINT = 1;
const MATCH_HINT = 2;
/** What is left of an old match that started earlier. */
const REST_HINT = 3;

@unmanaged
export class Hint {
  kind: i32;
  token: u32;
  /** The bytes left in the old match, or in the old run of literals if that is clean. Otherwise 0. */
  bytesLeft: i32;
}

export const hint = changetype<Hint>(memory.data(offsetof<Hint>()));

export const SPAN_BYTES = <i32> offsetof<HintSpan>();
/** How many spans back the source of an old match is looked for. */
const MAX_SPANS_BACK = 16;
const MAX_HINTED_RUN = 1024;

let text: usize = 0;
let textBytes = 0;
export let firstSpan: usize = 0;
export let spansEnd: usize = 0;
export let sequences: usize = 0;
let span = changetype<HintSpan>(0);
let sequenceIndex = 0;
let sequenceStart = 0;

export function openHints(start: usize, end: usize, spans: usize, spanCount: i32, oldSequences: usize): void {
  text = start;
  textBytes = <i32> (end - start);
  firstSpan = spans;
  spansEnd = spans + spanCount * SPAN_BYTES;
  sequences = oldSequences;
  enter(spans);
}

/** Moves to the span that holds `at`, if any, and returns whether `at` is clean. Positions must not go back. */
// @inline
export function seekHint(at: usize): bool {
  const offset = <i32> (at - text);
  while (changetype<usize>(span) < spansEnd && span.end <= offset) enter(changetype<usize>(span) + SPAN_BYTES);
  return changetype<usize>(span) < spansEnd && offset >= span.cleanStart && offset < span.cleanEnd;
}

/** No hint is given between `at`, which was just sought, and the position that this gives. */
export function nextHintStart(at: usize, onlyClean: bool): usize {
  if (changetype<usize>(span) >= spansEnd) return usize.MAX_VALUE;
  return text + (onlyClean ? uncleanEndOf(span, <i32> (at - text)) : span.start);
}

/** Where the span's clean part starts, or the span's end if `offset` is past that part. */
// @inline
export function uncleanEndOf(span: HintSpan, offset: i32): i32 {
  return offset < span.cleanEnd ? span.cleanStart : span.end;
}

/** Sets `hint` for the position just sought. */
export function readHint(at: usize, isClean: bool): void {
  const offset = <i32> (at - text);
  hint.kind = NO_HINT;
  hint.token = LITERAL;
  hint.bytesLeft = 0;
  if (changetype<usize>(span) >= spansEnd || offset < span.start) return;
  let sequence: u32 = 0;
  let sequenceEnd = sequenceStart;
  for (; sequenceIndex < span.endSequence; sequenceIndex++, sequenceStart = sequenceEnd) {
    sequence = load<u32>(sequences + (sequenceIndex << 2));
    sequenceEnd = sequenceStart + textBytesOf(sequence);
    if (sequenceEnd > offset) break;
  }
  if (sequenceEnd <= offset || isRun(sequence)) return;

  const literalsLeft = sequenceStart + literalCountOf(sequence) - offset;
  if (literalsLeft > 0) {
    hint.kind = LITERAL_HINT;
    if (isClean) hint.bytesLeft = literalRun(literalsLeft, min(MAX_HINTED_RUN, span.cleanEnd - offset));
    return;
  }
  const length = hint.bytesLeft = sequenceEnd - offset;
  const distance = isClean ? distanceOf(sequence) : carryDistance(offset, distanceOf(sequence));
  if (length < MIN_MATCH || length > textBytes - offset || distance > offset || distance > windowBytes()) return;
  if (!isClean && commonLength(at, at - distance, length) < length) return;
  hint.kind = length == matchLengthOf(sequence) ? MATCH_HINT : REST_HINT;
  hint.token = matchToken(hint.kind == MATCH_HINT ? lengthFieldOf(sequence) : length, distance);
}

/** How many old literals follow, up to `limit`. Where sequences happen to split a run must not show. */
function literalRun(run: i32, limit: i32): i32 {
  let at = sequences + (sequenceIndex << 2);
  const last = sequences + ((span.endSequence - 1) << 2);
  while (run < limit && at < last && lengthFieldOf(load<u32>(at)) == 0) run += literalCountOf(load<u32>(at += 4));
  return min(run, limit);
}

function enter(address: usize): void {
  span = changetype<HintSpan>(address);
  if (address >= spansEnd) return;
  sequenceIndex = span.firstSequence;
  sequenceStart = span.sequenceStart;
}

/** The distance to where the old match's source now lies. If it is nowhere near, the old distance. */
function carryDistance(offset: i32, distance: i32): i32 {
  if (offset - distance >= span.start) return distance;
  const oldSource = span.oldStart + offset - span.start - distance;
  let address = changetype<usize>(span);
  for (let back = 0; back < MAX_SPANS_BACK && address > firstSpan; back++) {
    const earlier = changetype<HintSpan>(address -= SPAN_BYTES);
    const inside = oldSource - earlier.oldStart;
    if (earlier.stream == span.stream && <u32> inside < <u32> (earlier.end - earlier.start)) {
      return offset - earlier.start - inside;
    }
  }
  return distance;
}
