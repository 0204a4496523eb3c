// How miniz and miniz_oxide choose tokens and end blocks at levels 2 to 10.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../../wire/deflate.ts";
import { commonLength } from "../../common/compare.ts";
import { countedMatches } from "../../deflate/block_plan.ts";
import {
  candidateRank,
  deferredTokenAt,
  deferToken,
  firstCandidate,
  model,
  nextCandidate,
  walk,
} from "../../deflate/hash_chain.ts";
import { distanceOf, LITERAL, matchLengthOf, matchToken } from "../../deflate/sequence.ts";
import { segment, streamOffsetOf, stretch } from "../common/segment.ts";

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
  const rounds = (chain + CANDIDATES_PER_ROUND - 1) / CANDIDATES_PER_ROUND;
  const first = firstCandidate(at);
  if (first > reach || rounds == 0) return LITERAL;
  // The fast walk finds the best that miniz can get to. Mostly that is so near that miniz is sure to get there.
  let token = walk(at, first, reach, rounds * CANDIDATES_PER_ROUND, best, maxLength, MAX_MATCH);
  if (token != LITERAL && (distanceOf(token) >= toChainEnd || candidateRank(at, distanceOf(token)) > rounds)) {
    token = walkInRounds(at, first, distanceOf(token), rounds, best, matchLengthOf(token), toChainEnd);
  }
  const isTooFar = matchLengthOf(token) <= model.shortLength && distanceOf(token) > model.shortDistance;
  return isTooFar || distanceOf(token) == (toChainEnd & (WINDOW_BYTES - 1)) ? LITERAL : token;
}

/** miniz's own walk, in which a candidate that is worth comparing uses up the rest of its round. */
function walkInRounds(
  at: usize,
  distance: i32,
  reach: i32,
  rounds: i32,
  best: i32,
  maxLength: i32,
  toChainEnd: i32,
): u32 {
  let token = LITERAL;
  let end = load<u16>(at + best - 1);
  let budget = rounds * CANDIDATES_PER_ROUND;
  for (; budget > 0 && distance <= reach && distance != toChainEnd; distance = nextCandidate(at, distance)) {
    budget--;
    if (load<u16>(at - distance + best - 1) != end) continue;
    budget -= <u32> budget % CANDIDATES_PER_ROUND;
    const length = commonLength(at, at - distance, maxLength);
    if (length <= best) continue;
    best = length;
    token = matchToken(length, distance);
    end = load<u16>(at + best - 1);
  }
  return token;
}
