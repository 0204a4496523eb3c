// How klauspost/compress parses a chunk at levels 5 and 6: one candidate by four bytes, and two by seven.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../../wire/deflate.ts";
import { CHUNK_BYTES } from "../../../wire/prediction.ts";
import { commonLength } from "../../common/compare.ts";
import { addChunkMatch } from "./chunk_tokens.ts";

const HASH_BITS = 15;
/** By hash, the address of the latest position. Address 0 is out of any text's reach. */
const SHORT_TABLE = memory.data(4 << HASH_BITS, 16);
/** The same in the low half of a u64, with the position before it in the high half. */
const LONG_TABLE = memory.data(8 << HASH_BITS, 16);
/** No search starts in the last bytes of a chunk. */
const MARGIN_BYTES = 11;
/** Level 5 looks for a match that reaches further only if its own is shorter than this. */
const CONTENT_LENGTH = 30;
/** Such a match may start this much later. */
const LATE_BYTES = 2;

let lowest: usize = 0;
let chunkEnd: usize = 0;
// The best match so far.
let matchAt: usize = 0;
let matchLength = 0;
let matchDistance = 0;

export function clearKlauspostTables(textStart: usize): void {
  lowest = textStart;
  memory.fill(SHORT_TABLE, 0, 4 << HASH_BITS);
  memory.fill(LONG_TABLE, 0, 8 << HASH_BITS);
}

export function parseKlauspostChunk(start: usize, end: usize, isLevel6: bool): void {
  const limit = end - MARGIN_BYTES;
  const paceBits = isLevel6 ? 7 : 6;
  let literalsStart = start;
  chunkEnd = end;
  matchDistance = 1;
  for (let at = start; true;) {
    const next = at + 1 + ((at - literalsStart) >> paceBits);
    if (next > limit) return;
    if (!findMatch(at, next, isLevel6)) {
      at = next;
      continue;
    }
    if (matchLength == MAX_MATCH) take(matchAt, matchDistance, CHUNK_BYTES);
    if (matchAt + matchLength < limit && (isLevel6 || matchLength < CONTENT_LENGTH)) reachFurther(isLevel6);
    reachBack(max(literalsStart, lowest + matchDistance));
    addLongMatch();
    literalsStart = matchAt + matchLength;
    at = max(literalsStart, next + 1);
    if (isLevel6) fileAfterLevel6(next + 1, at, limit);
    else if (at < limit) fileAfterLevel5(at - matchLength, at);
  }
}

/** Files `at`, and `next` too if there is a match, which may then start at either. */
// @inline
function findMatch(at: usize, next: usize, isLevel6: bool): bool {
  const lastDistance = matchDistance;
  const short = load<usize>(shortSlot(at), SHORT_TABLE);
  const long = fileBoth(at);
  matchLength = 0;
  offer(at, <usize> long);
  offer(at, <usize> (long >>> 32));
  const isLong = matchLength > 0;
  if (!isLong && !offer(at, short)) return false;
  const nextLong = fileBoth(next);
  if (isLong || (isLevel6 && offer(at + 1, at + 1 - lastDistance))) return true;
  if (!offer(next, <usize> nextLong) || isLevel6) offer(next, <usize> (nextLong >>> 32));
  return true;
}

/** Takes a candidate that matches four bytes or more, if it beats the best so far. */
// @inline
function offer(at: usize, source: usize): bool {
  if (at - source >= <usize> WINDOW_BYTES || load<u32>(source) != load<u32>(at)) return false;
  return take(at, <i32> (at - source), MAX_MATCH);
}

function take(at: usize, distance: i32, maxLength: i32): bool {
  const length = commonLength(at, at - distance, min(maxLength, <i32> (chunkEnd - at)));
  if (length <= matchLength) return false;
  matchAt = at;
  matchLength = length;
  matchDistance = distance;
  return true;
}

/** Tries the distances at which the bytes after the match have been seen. */
function reachFurther(isLevel6: bool): void {
  const start = matchAt;
  const late = start + LATE_BYTES;
  let sources = load<u64>(longSlot(start + matchLength), LONG_TABLE);
  for (let left = isLevel6 ? 2 : 1; left > 0; left--, sources >>>= 32) {
    const distance = <i32> (start + matchLength - <usize> sources);
    if (distance >= WINDOW_BYTES) return;
    if (distance > 0 && late - distance >= lowest) take(late, distance, CHUNK_BYTES);
  }
}

function reachBack(earliest: usize): void {
  while (matchAt > earliest && load<u8>(matchAt - 1) == load<u8>(matchAt - 1 - matchDistance)) {
    matchAt--;
    matchLength++;
  }
}

/** In pieces, of which the last must still be a match. */
function addLongMatch(): void {
  let at = matchAt;
  for (let left = matchLength; left > 0;) {
    const length = left <= MAX_MATCH ? left : left > MAX_MATCH + MIN_MATCH ? MAX_MATCH : MAX_MATCH - MIN_MATCH;
    addChunkMatch(at, length, matchDistance);
    at += length;
    left -= length;
  }
}

function fileAfterLevel5(start: usize, end: usize): void {
  fileBoth(start + 1);
  fileLong(start + 2);
  fileShort(start + 3);
  for (let at = start + 5; at + 1 < end; at += 3) {
    fileLong(at);
    fileShort(at + 1);
  }
  fileBoth(end - 1);
}

function fileAfterLevel6(start: usize, end: usize, limit: usize): void {
  const isLast = end >= limit;
  const stop = isLast ? chunkEnd - 8 : end - 1;
  for (let at = start; at < stop; at += 2) {
    fileBoth(at);
    if (!isLast) fileLong(at + 1);
  }
}

// @inline
function shortSlot(at: usize): usize {
  return ((load<u32>(at) * 2654435761) >>> (32 - HASH_BITS)) << 2;
}

// @inline
function longSlot(at: usize): usize {
  return <usize> (((load<u64>(at) << 8) * 58295818150454627) >>> (64 - HASH_BITS)) << 3;
}

// @inline
function fileShort(at: usize): void {
  store<usize>(shortSlot(at), at, SHORT_TABLE);
}

/** Returns the two positions that were there before. */
// @inline
function fileLong(at: usize): u64 {
  const slot = longSlot(at);
  const sources = load<u64>(slot, LONG_TABLE);
  store<u64>(slot, (sources << 32) | <u64> at, LONG_TABLE);
  return sources;
}

// @inline
function fileBoth(at: usize): u64 {
  fileShort(at);
  return fileLong(at);
}
