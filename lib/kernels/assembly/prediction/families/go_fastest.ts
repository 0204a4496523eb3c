// How Go parses a chunk at level 1: greedily, with one candidate, and in longer steps the longer it finds nothing.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, WINDOW_BYTES } from "../../../wire/deflate.ts";
import { Hash } from "../../../wire/prediction.ts";
import { commonLength } from "../../common/compare.ts";
import { hashOf } from "../../deflate/hash_chain.ts";
import { addChunkMatch } from "./chunk_tokens.ts";

const HASH_BITS = 14;
/** By hash, the address of the latest position. Address 0 is out of any text's reach. */
const LATEST = memory.data(4 << HASH_BITS, 16);
/** No match starts in the last bytes of a chunk. */
const MARGIN_BYTES = 15;
/** The step grows by one for each 32 bytes without a match. */
const PACE_BITS = 5;

export function clearGoTable(): void {
  memory.fill(LATEST, 0, 4 << HASH_BITS);
}

export function parseGoChunk(start: usize, end: usize): void {
  let paceStart = start;
  for (let at = start; true;) {
    const next = at + 1 + (max(<i32> (at - paceStart), 0) >> PACE_BITS);
    if (next + MARGIN_BYTES > end) return;
    const source = exchange(at);
    if (at - source > <usize> WINDOW_BYTES || load<u32>(source) != load<u32>(at)) {
      at = next;
      continue;
    }
    const length = commonLength(at, source, min(MAX_MATCH, <i32> (end - at)));
    addChunkMatch(at, length, <i32> (at - source));
    at += length;
    paceStart = at + 1;
    if (at + MARGIN_BYTES < end) exchange(at - 1);
  }
}

/** Files a position, and returns the one whose place it takes. */
// @inline
function exchange(at: usize): usize {
  const slot = hashOf(load<u32>(at), Hash.Libdeflate, HASH_BITS) << 2;
  const previous = load<usize>(slot, LATEST);
  store<usize>(slot, at, LATEST);
  return previous;
}
