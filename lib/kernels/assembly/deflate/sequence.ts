// The form in which all kernels hold a parse. A sequence is a u32 that stands for some literals and then a match:
//
//   bits 24-31  literal count      bits 15-23  match length, or 0 for none      bits 0-14  distance - 1
//
// The literals' values stay in the text. A token is a sequence without literals, or LITERAL.
import { MAX_MATCH } from "../../wire/deflate.ts";

const MAX_LITERAL_RUN = 255;
export const LITERAL: u32 = 0;

/** The length field for 258 spelled as symbol 284 with 31 extra, which RFC 1951 does not forbid. */
export const MAX_MATCH_AS_284 = 259;
/** The length field for bytes of a stored block, which have no parse. The distance field counts them. */
export const STORED_RUN = 1;

export function matchToken(lengthField: i32, distance: i32): u32 {
  return (lengthField << 15) | (distance - 1);
}

export function tokenOf(sequence: u32): u32 {
  return sequence & 0xffffff;
}

export function literalCountOf(sequence: u32): i32 {
  return sequence >>> 24;
}

export function lengthFieldOf(sequence: u32): i32 {
  return (sequence >>> 15) & 511;
}

export function matchLengthOf(sequence: u32): i32 {
  return min(lengthFieldOf(sequence), MAX_MATCH);
}

export function distanceOf(sequence: u32): i32 {
  return (sequence & 32767) + 1;
}

/** The bytes of text that a sequence covers. */
export function textBytesOf(sequence: u32): i32 {
  if (lengthFieldOf(sequence) == STORED_RUN) return distanceOf(sequence);
  return literalCountOf(sequence) + matchLengthOf(sequence);
}

/** Appends literals and a token, in as many sequences as that takes. Returns the new end. */
// @inline
export function appendSequence(end: usize, literalCount: i32, token: u32): usize {
  for (; literalCount > MAX_LITERAL_RUN; literalCount -= MAX_LITERAL_RUN, end += 4) {
    store<u32>(end, MAX_LITERAL_RUN << 24);
  }
  const sequence: u32 = (literalCount << 24) | token;
  store<u32>(end, sequence);
  return sequence == 0 ? end : end + 4;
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
