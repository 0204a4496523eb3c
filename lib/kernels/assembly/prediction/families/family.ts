// Hands each question to the model of the segment's family of encoders.
// Frozen: stored patches depend on every number and decision in this file.
import { Family } from "../../../wire/prediction.ts";
import { chooseToken } from "../../deflate/hash_chain.ts";
import { NO_LIMIT, segment, stretch } from "../common/segment.ts";
import { chooseChunkedToken, chunkEndAfter, openChunks } from "./chunks.ts";
import { planLibdeflateStretch } from "./libdeflate_blocks.ts";
import { chooseLibdeflateToken, openLibdeflate } from "./libdeflate_search.ts";
import { chooseMinizToken, planMinizStretch } from "./miniz.ts";

export function openFamily(): void {
  if (segment.family >= Family.GoFastest) openChunks();
  else if (isLibdeflate()) openLibdeflate();
}

/** The token that the encoder chooses at `at`. Positions must not go back. */
// @inline
export function predictToken(at: usize): u32 {
  if (!hasOwnBlockEnds()) return chooseToken(at);
  if (segment.family >= Family.GoFastest) return chooseChunkedToken(at);
  return segment.family == Family.Miniz ? chooseMinizToken(at) : chooseLibdeflateToken(at);
}

/** The other families search and end their blocks as zlib does. */
export function hasOwnBlockEnds(): bool {
  return segment.family != Family.Zlib && segment.family != Family.Go;
}

/**
 * Sets `stretch` for a block that has got from `start` to `at` in `tokenCount` tokens, whose symbols are counted.
 * Returns whether the encoder would rather end the block here.
 */
export function planStretch(start: usize, at: usize, tokenCount: i32, isAfterLiteral: bool): bool {
  if (isLibdeflate()) return planLibdeflateStretch(start, at, tokenCount, isAfterLiteral);
  if (segment.family == Family.Miniz) return planMinizStretch(start, at, tokenCount);
  stretch.count = NO_LIMIT;
  stretch.end = chunkEndAfter(at);
  return true;
}

function isLibdeflate(): bool {
  return segment.family == Family.Libdeflate || segment.family == Family.LibdeflateFastest;
}
