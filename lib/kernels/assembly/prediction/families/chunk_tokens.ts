// The parse of one chunk, as the token that starts at each of its positions.
import { CHUNK_BYTES } from "../../../wire/prediction.ts";
import { matchToken } from "../../deflate/sequence.ts";

const TOKENS = memory.data(4 * CHUNK_BYTES, 16);

let chunkStart: usize = 0;
let tokenCount = 0;

/** Makes the chunk all literals. */
export function clearChunk(start: usize, end: usize): void {
  chunkStart = start;
  tokenCount = <i32> (end - start);
  memory.fill(TOKENS, 0, 4 * tokenCount);
}

// @inline
export function addChunkMatch(at: usize, length: i32, distance: i32): void {
  store<u32>((at - chunkStart) << 2, matchToken(length, distance), TOKENS);
  tokenCount -= length - 1;
}

export function chunkTokenAt(at: usize): u32 {
  return load<u32>((at - chunkStart) << 2, TOKENS);
}

export function chunkTokenCount(): i32 {
  return tokenCount;
}
