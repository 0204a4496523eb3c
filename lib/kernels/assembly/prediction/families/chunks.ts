// Runs the fast encoders of Go and klauspost/compress, which parse a chunk at a time. What their tables hold depends on
// all of their earlier choices, so the model runs by itself from well before the segment, until it has fallen in step.
// Frozen: stored patches depend on every number and decision in this file.
import { CHUNK_BYTES, Family, LOOKBACK_BYTES } from "../../../wire/prediction.ts";
import { segment, streamOffsetOf } from "../common/segment.ts";
import { chunkTokenAt, chunkTokenCount, clearChunk } from "./chunk_tokens.ts";
import { clearGoTable, parseGoChunk } from "./go_fastest.ts";
import { clearKlauspostTables, parseKlauspostChunk } from "./klauspost.ts";

/** On source code, levels 5 and 6 are in step after 96 KiB, and Go's level 1 nearly always after LOOKBACK_BYTES. */
const KLAUSPOST_LOOKBACK_BYTES = 131072;
/** pgzip primes the encoder of each stride with this much of the one before. */
const PRIMER_BYTES = 16384;
const MIN_PARSED_BYTES = 128;

/** Where the next chunk starts. */
let parsedEnd: usize = 0;
let isStarted = false;

export function openChunks(): void {
  const offset = streamOffsetOf(segment.start);
  const lookback: i64 = segment.family == Family.GoFastest ? LOOKBACK_BYTES : KLAUSPOST_LOOKBACK_BYTES;
  const earliest = segment.start - <usize> min(offsetInStride(offset), lookback);
  parsedEnd = offsetInChunk(earliest) == 0 ? earliest : chunkEndAfter(earliest);
  isStarted = false;
}

export function chooseChunkedToken(at: usize): u32 {
  while (parsedEnd <= at) parseNextChunk();
  return chunkTokenAt(at);
}

export function chunkEndAfter(at: usize): usize {
  const end = at + CHUNK_BYTES - offsetInChunk(at);
  return segment.variant == 0
    ? end
    : min(end, at + (1 << segment.variant) - <usize> offsetInStride(streamOffsetOf(at)));
}

/** The variant is the stride's number of bits, or 0 for none. */
function offsetInStride(offset: i64): i64 {
  return segment.variant == 0 ? offset : offset & ((1 << <i64> segment.variant) - 1);
}

function offsetInChunk(at: usize): i32 {
  return <i32> (offsetInStride(streamOffsetOf(at)) % CHUNK_BYTES);
}

function parseNextChunk(): void {
  const start = parsedEnd;
  const offset = streamOffsetOf(start);
  const isPrimed = offset > 0 && offsetInStride(offset) == 0;
  if (isPrimed || !isStarted) restart(isPrimed ? start - PRIMER_BYTES : start);
  if (isPrimed) parse(start - PRIMER_BYTES, start);
  parsedEnd = min(chunkEndAfter(start), segment.end);
  parse(start, parsedEnd);
  // A chunk that its matches hardly shrink is written as literals.
  const textBytes = <i32> (parsedEnd - start);
  if (chunkTokenCount() > textBytes - (textBytes >> 4)) clearChunk(start, parsedEnd);
}

function restart(at: usize): void {
  isStarted = true;
  if (segment.family == Family.GoFastest) clearGoTable();
  else clearKlauspostTables(at);
}

function parse(start: usize, end: usize): void {
  clearChunk(start, end);
  if (end < start + MIN_PARSED_BYTES) return;
  if (segment.family == Family.GoFastest) parseGoChunk(start, end);
  else parseKlauspostChunk(start, end, segment.family == Family.Klauspost6);
}
