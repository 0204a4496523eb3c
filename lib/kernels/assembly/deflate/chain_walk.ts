// Walks along the chains. Each gives the token that zlib's walk of `chain` candidates gives: the nearest of the longest
// matches from `floor` on that are longer than `best`, but the first one that is `enough` long. LITERAL is none.
// `best` is at least 2, and less than `maxLength`.
import { commonLength } from "../common/compare.ts";
import { linkAt, LINKS, rankOf } from "./chain_links.ts";
import { LITERAL, matchToken } from "./sequence.ts";

/** `walkInStep` wants the positions up to this far past its own in the chains. */
export const MAX_TAIL_OFFSET = 128;

/** Measures every candidate. */
// @inline
export function walkPlainly(at: usize, floor: usize, chain: i32, best: i32, maxLength: i32, enough: i32): u32 {
  const firstBytes = load<u64>(at);
  let token = LITERAL;
  enough = max(enough, best + 1);
  for (let candidate = at - linkAt(LINKS, at); candidate >= floor; candidate -= linkAt(LINKS, candidate)) {
    const differing = load<u64>(candidate) ^ firstBytes;
    let length = min(<i32> ctz(differing) >> 3, maxLength);
    if (differing == 0) length = commonLength(at, candidate, maxLength);
    token = select(matchToken(length, <i32> (at - candidate)), token, length > best);
    best = max(best, length);
    if (length >= enough || --chain == 0) break;
  }
  return token;
}

/**
 * Takes fewer steps, where no position is left out of the chains. A longer match must also agree on the key that ends
 * one past the best so far, so it is on that tail's chain too. Both chains are walked in step, and the end of either
 * ends the search. Ordinals tell whether zlib would have got as far as a candidate.
 *
 * Following only the chain with the longest link took half the steps, but more time: two chains' loads overlap.
 */
// @inline
export function walkInStep(
  links: usize,
  keyBytes: i32,
  at: usize,
  floor: usize,
  chain: i32,
  best: i32,
  maxLength: i32,
  enough: i32,
): u32 {
  let token = LITERAL;
  let candidate = at - linkAt(links, at);
  let stepsLeft = chain;
  while (true) {
    // Candidates are sifted by eight of the `best + 1` bytes that a longer match has, or by all if they are fewer.
    const offset = max(best - 7, 0);
    const mask = <u64> -1 >>> <u64> (max(7 - best, 0) << 3);
    const firstBytes = load<u64>(at);
    const lastBytes = load<u64>(at + offset);
    const tailOffset = min(max(best + 1 - keyBytes, 0), MAX_TAIL_OFFSET);
    let byTail = at - linkAt(links, at + tailOffset);
    let length = 0;
    while (true) {
      if (min(candidate, byTail) < floor) return token;
      if (((load<u64>(candidate + offset) ^ lastBytes) & mask) == 0) {
        length = commonLength(at, candidate, maxLength);
        if (length > best) break;
      }
      if (((load<u64>(byTail) ^ firstBytes) & mask) == 0 && byTail < candidate) {
        length = commonLength(at, byTail, maxLength);
        if (length > best) {
          candidate = byTail;
          break;
        }
      }
      if (--stepsLeft == 0) return token;
      candidate -= linkAt(links, candidate);
      byTail -= linkAt(links, byTail + tailOffset);
    }
    stepsLeft = chain - rankOf(at, candidate);
    if (stepsLeft < 0) return token;
    best = length;
    token = matchToken(length, <i32> (at - candidate));
    if (length >= enough || stepsLeft == 0) return token;
    candidate -= linkAt(links, candidate);
  }
}
