// The form in which all kernels hold a parse. A sequence is a u32 that stands for some literals and then a match:
//
//   bits 25-31  literal count      bits 16-24  match length, or 0 for none      bits 0-15  distance - 1
//
// The literals' values stay in the text. A token is a sequence without literals, or LITERAL.
import { MAX_MATCH, MIN_MATCH } from "../../wire/deflate.ts";

const MAX_LITERAL_RUN = 127;
export const LITERAL: u32 = 0;

/** The length field for 258 spelled as symbol 284 with 31 extra, which RFC 1951 does not forbid. */
export const MAX_MATCH_AS_284 = 259;
/** The length field for bytes of a stored block, which have no parse. The low bits count them. */
export const STORED_RUN = 1;
/**
 * The length field that follows a match which Deflate64 spells with symbol 285. The low bits count its bytes past the
 * 258th, if any. So a token is never longer than in deflate.
 */
export const TAIL = 2;
export const NO_TAIL = -1;

/** A stored run or a tail. */
export function runSequence(lengthField: i32, byteCount: i32): u32 {
  return (lengthField << 16) | byteCount;
}

export function isRun(sequence: u32): bool {
  return <u32> (lengthFieldOf(sequence) - STORED_RUN) < <u32> (MIN_MATCH - STORED_RUN);
}

/** The bytes of the tail at `at`, or NO_TAIL. */
export function tailAt(at: usize, end: usize): i32 {
  return at < end && lengthFieldOf(load<u32>(at)) == TAIL ? <i32> load<u16>(at) : NO_TAIL;
}

export function matchToken(lengthField: i32, distance: i32): u32 {
  return (lengthField << 16) | (distance - 1);
}

export function tokenOf(sequence: u32): u32 {
  return sequence & 0x1ffffff;
}

export function literalCountOf(sequence: u32): i32 {
  return sequence >>> 25;
}

export function lengthFieldOf(sequence: u32): i32 {
  return (sequence >>> 16) & 511;
}

export function matchLengthOf(sequence: u32): i32 {
  return min(lengthFieldOf(sequence), MAX_MATCH);
}

export function distanceOf(sequence: u32): i32 {
  return (sequence & 0xffff) + 1;
}

/** The bytes of text that a sequence covers. */
export function textBytesOf(sequence: u32): i32 {
  if (isRun(sequence)) return sequence & 0xffff;
  return literalCountOf(sequence) + matchLengthOf(sequence);
}

/** Appends literals and a token, in as many sequences as that takes. Returns the new end. */
// @inline
export function appendSequence(end: usize, literalCount: i32, token: u32): usize {
  return literalCount == 0 && token == LITERAL ? end : appendMatch(end, literalCount, token);
}

/** As `appendSequence`, where there is surely something to append. */
// @inline
export function appendMatch(end: usize, literalCount: i32, token: u32): usize {
  for (; literalCount > MAX_LITERAL_RUN; literalCount -= MAX_LITERAL_RUN, end += 4) {
    store<u32>(end, MAX_LITERAL_RUN << 25);
  }
  store<u32>(end, (literalCount << 25) | token);
  return end + 4;
}

/** Writes the text offset of every `step`th sequence, so that a reader can start in the middle. */
export function indexSequences(sequences: usize, count: i32, step: i32, index: usize): void {
  let offset = 0;
  for (let first = 0; first < count; first += step, index += 4) {
    store<i32>(index, offset);
    const end = min(first + step, count);
    for (let at = first; at < end; at++) {
      offset += textBytesOf(load<u32>(sequences + (at << 2)));
    }
  }
}
