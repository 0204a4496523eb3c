// How miniz and miniz_oxide choose tokens and end blocks at levels 2 to 10.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../../wire/deflate.ts";
import { commonLength } from "../../common/compare.ts";
import { countedMatches } from "../../deflate/block_plan.ts";
import { deferredTokenAt, deferToken, firstCandidate, model, nextCandidate } from "../../deflate/hash_chain.ts";
import { distanceOf, LITERAL, matchLengthOf, matchToken } from "../../deflate/sequence.ts";
import { segment, streamOffsetOf, stretch } from "../segment.ts";

const CANDIDATES_PER_ROUND = 3;
/** A block ends once its tokens, at a byte a literal, three a match and a bit each, take more than this. */
const BUFFER_BYTES = 65528;
/** A block that has not shrunk ends after this much text, while it can still be stored from the window. */
const STORABLE_BYTES = 31744;

export function chooseMinizToken(at: usize): u32 {
  let token = deferredTokenAt(at);
  if (token == LITERAL) token = search(at, MIN_MATCH - 1);
  if (token == LITERAL || matchLengthOf(token) >= model.lazyLength) return token;
  const next = search(at + 1, matchLengthOf(token));
  deferToken(at + 1, next);
  return next == LITERAL ? token : LITERAL;
}

export function planMinizStretch(start: usize, at: usize, tokenCount: i32): bool {
  const textBytes = <i32> (at - start);
  const buffered = 1 + tokenCount + 2 * countedMatches() + (tokenCount >> 3);
  const saved = textBytes - <i32> ((<i64> buffered * 115) >> 7);
  const isLong = textBytes > STORABLE_BYTES;
  // A token takes at most four bytes of the buffer, and one off what is saved.
  const room = (BUFFER_BYTES - buffered) >> 2;
  stretch.count = max(isLong ? min(room, saved) : room, 1);
  stretch.end = isLong ? segment.end : start + STORABLE_BYTES + 1;
  return buffered > BUFFER_BYTES || (isLong && saved <= 0);
}

function search(at: usize, best: i32): u32 {
  const maxLength = min(MAX_MATCH, <i32> (segment.end - at));
  if (maxLength <= best) return LITERAL;
  const reach = min(WINDOW_BYTES - (segment.endsStream ? maxLength : MAX_MATCH), <i32> (at - segment.history));
  // Positions are kept in 16 bits, in which 0 ends a chain.
  const toChainEnd = <i32> streamOffsetOf(at) & 0xffff;
  const chain = best >= model.goodLength ? model.maxChain >> 2 : model.maxChain;
  let budget = (chain + CANDIDATES_PER_ROUND - 1) / CANDIDATES_PER_ROUND * CANDIDATES_PER_ROUND;
  let token = LITERAL;
  let end = load<u16>(at + best - 1);
  let distance = firstCandidate(at);
  for (; budget > 0 && distance <= reach && distance != toChainEnd; distance = nextCandidate(at, distance)) {
    budget--;
    if (load<u16>(at - distance + best - 1) != end) continue;
    // A candidate that is worth comparing uses up its round.
    budget -= <u32> budget % CANDIDATES_PER_ROUND;
    const length = commonLength(at, at - distance, maxLength);
    if (length <= best) continue;
    best = length;
    token = matchToken(length, distance);
    if (length == maxLength) break;
    end = load<u16>(at + best - 1);
  }
  const isTooFar = best <= model.shortLength && distanceOf(token) > model.shortDistance;
  return isTooFar || distanceOf(token) == (toChainEnd & (WINDOW_BYTES - 1)) ? LITERAL : token;
}
