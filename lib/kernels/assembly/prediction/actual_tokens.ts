// When encoding: the block's real tokens that are still to be coded.
import { LITERAL, literalCountOf, tailAt, tokenOf } from "../deflate/sequence.ts";

let next: usize = 0;
let end: usize = 0;
let match = LITERAL;
/** How many literals come before the next match. */
export let actualLiterals = 0;

export function setActualTokens(sequences: usize, sequencesEnd: usize): void {
  next = sequences;
  end = sequencesEnd;
  actualLiterals = 0;
  takeMatch();
}

export function actualToken(): u32 {
  return actualLiterals > 0 ? LITERAL : match;
}

/** The tail of the next match, or NO_TAIL. */
export function actualTail(): i32 {
  return tailAt(next, end);
}

export function takeLiterals(count: i32): void {
  actualLiterals -= count;
}

export function takeTail(): void {
  next += 4;
}

export function takeMatch(): void {
  for (match = LITERAL; match == LITERAL && next < end; next += 4) {
    actualLiterals += literalCountOf(load<u32>(next));
    match = tokenOf(load<u32>(next));
  }
}

/** Takes the tokens that these sequences foresee rightly, up to the first wrong one, and returns how many they are. */
export function takeAgreeing(sequences: usize, sequencesEnd: usize): i32 {
  let count = 0;
  for (; sequences < sequencesEnd; sequences += 4) {
    const sequence = load<u32>(sequences);
    const literals = min(literalCountOf(sequence), actualLiterals);
    takeLiterals(literals);
    count += literals;
    if (literals < literalCountOf(sequence)) break;
    if (tokenOf(sequence) == LITERAL) continue;
    if (actualToken() != tokenOf(sequence)) break;
    takeMatch();
    count++;
  }
  return count;
}
