// How libdeflate chooses tokens at levels 1 to 9: chains on four bytes, and one candidate for a match of three.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../../wire/deflate.ts";
import { Hash } from "../../../wire/prediction.ts";
import { deferredTokenAt, deferToken, firstCandidate, hashOf, model, walk } from "../../deflate/hash_chain.ts";
import { distanceOf, LITERAL, matchLengthOf, matchToken } from "../../deflate/sequence.ts";
import { segment, streamOffsetOf } from "../common/segment.ts";

/** Nothing is searched in the last bytes of the stream. */
const MIN_SEARCHED_BYTES = 5;
const MAX_LOOKAHEAD = 2;
const TRIPLE_BITS = 15;
/** By the hash of three bytes, the address of their latest position. */
const TRIPLE_HEADS = memory.data(4 << TRIPLE_BITS, 16);
/** What the head was when each of the latest positions went in. A search goes back at most MAX_LOOKAHEAD. */
const TRIPLE_LINKS = memory.data(4 * 4);

let lowest: usize = 0;
/** 0 until the first search that wants a match of three, which many blocks never do. */
let triplesEnd: usize = 0;
let minLength = 0;

export function openLibdeflate(): void {
  // The stream's first position is filed under hash 0, whatever its bytes.
  const isFirstLost = streamOffsetOf(segment.history) == 0 && load<u32>(segment.history) != 0;
  lowest = segment.history + <usize> isFirstLost;
  triplesEnd = 0;
}

export function setMinLength(length: i32): void {
  minLength = length;
}

export function chooseLibdeflateToken(at: usize): u32 {
  if (deferredTokenAt(at + 1) != LITERAL) return LITERAL;
  let token = deferredTokenAt(at);
  if (token == LITERAL) {
    token = search(at, minLength - 1, model.maxChain);
    if (matchLengthOf(token) <= model.shortLength && distanceOf(token) > model.shortDistance) return LITERAL;
  }
  const length = matchLengthOf(token);
  if (token == LITERAL || length >= min(model.niceLength, <i32> (segment.end - at))) return token;
  for (let ahead = 1; ahead <= min(model.lazyLength, MAX_LOOKAHEAD); ahead++) {
    const rival = search(at + ahead, length - 1, model.maxChain >> ahead);
    // A byte of length is worth four bits of distance, and each literal has to be paid for.
    const gain = 4 * (matchLengthOf(rival) - length) + clz(distanceOf(rival)) - clz(distanceOf(token));
    if (rival == LITERAL || gain <= 4 * ahead - 2) continue;
    deferToken(at + ahead, rival);
    return LITERAL;
  }
  return token;
}

/** Whether the literal before `at` gave way to a match that is still to come. A hint may have given it unasked. */
export function isMatchPending(at: usize): bool {
  if (!hasDeferred(at)) chooseLibdeflateToken(at - 1);
  return hasDeferred(at);
}

function hasDeferred(at: usize): bool {
  return (deferredTokenAt(at) | deferredTokenAt(at + 1)) != LITERAL;
}

function search(at: usize, toBeat: i32, chain: i32): u32 {
  const maxLength = min(MAX_MATCH, <i32> (segment.end - at));
  if (maxLength <= toBeat || (segment.endsStream && maxLength < MIN_SEARCHED_BYTES)) return LITERAL;
  const reach = min(WINDOW_BYTES - 1, <i32> (at - lowest));
  const first = firstCandidate(at);
  const hasChain = first <= reach && chain > 0 && maxLength > MIN_MATCH;
  const token = hasChain ? walk(at, first, reach, chain, max(toBeat, MIN_MATCH), maxLength, model.niceLength) : LITERAL;
  if (token != LITERAL || toBeat >= MIN_MATCH) return token;
  const distance = <i32> (at - previousTriple(at));
  return distance <= reach && tripleAt(at - distance) == tripleAt(at) ? matchToken(MIN_MATCH, distance) : LITERAL;
}

function tripleAt(at: usize): u32 {
  return load<u32>(at) & 0xffffff;
}

/** The address of the latest position before `at` whose three bytes hash alike, or one out of reach. */
function previousTriple(at: usize): usize {
  if (triplesEnd == 0) memory.fill(TRIPLE_HEADS, 0, 4 << TRIPLE_BITS);
  let next = max(triplesEnd, max(segment.history, at - WINDOW_BYTES));
  for (; next <= at; next++) {
    const slot = hashOf(tripleAt(next), Hash.Libdeflate, TRIPLE_BITS) << 2;
    store<usize>((next & 3) << 2, load<usize>(slot, TRIPLE_HEADS), TRIPLE_LINKS);
    store<usize>(slot, next, TRIPLE_HEADS);
  }
  triplesEnd = next;
  return load<usize>((at & 3) << 2, TRIPLE_LINKS);
}
