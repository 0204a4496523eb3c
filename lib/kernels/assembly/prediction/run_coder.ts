// Codes a foreseen run with one flag, and the place of its first wrong token if it has one.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";
import { model, passMatch } from "../deflate/hash_chain.ts";
import { appendSequence, LITERAL, literalCountOf, matchLengthOf, tokenOf } from "../deflate/sequence.ts";
import { codeBits, codeFlag, reserveCounters } from "../entropy/counters.ts";
import { isEncoding } from "../entropy/range_coder.ts";
import { takeAgreeing } from "./actual_tokens.ts";
import { segment } from "./common/segment.ts";
import { run } from "./foresight.ts";
import { tally } from "./tally.ts";

const LENGTH_CLASSES = 7;
/** One counter for clean runs, and one for each class of the others. */
const FORESIGHT_MISSED = reserveCounters(1 + LENGTH_CLASSES);

export enum Foresight {
  Right,
  Missed,
  Invalid,
}

/** `run` starts at `at`, and its sequences at `sequences`. Cuts it to the tokens that are right. */
export function codeRun(at: usize, sequences: usize): Foresight {
  const foreseen = run.tokenCount;
  const right = isEncoding() ? takeAgreeing(sequences, run.sequencesEnd) : foreseen;
  const context = run.cleanEnd != 0 ? 0 : 1 + min((31 - clz(foreseen)) >> 1, LENGTH_CLASSES - 1);
  const isMissed = codeFlag(FORESIGHT_MISSED + context, right < foreseen);
  if (isMissed) {
    tally.hintMisses++;
    run.tokenCount = codeBits(right, 32 - clz(foreseen - 1));
    if (run.tokenCount >= foreseen) return Foresight.Invalid;
    cutRun(at, sequences);
  }
  if (model.insertLength < MAX_MATCH && maySearchSoon()) passMatches(at, sequences);
  return isMissed ? Foresight.Missed : Foresight.Right;
}

function cutRun(at: usize, sequences: usize): void {
  let tokensLeft = run.tokenCount;
  for (;; sequences += 4) {
    const sequence = load<u32>(sequences);
    const tokens = literalCountOf(sequence) + <i32> (tokenOf(sequence) != LITERAL);
    if (tokens > tokensLeft) break;
    tokensLeft -= tokens;
    at += literalCountOf(sequence) + matchLengthOf(sequence);
  }
  run.end = at + tokensLeft;
  run.sequencesEnd = appendSequence(sequences, tokensLeft, LITERAL);
}

/** The chains of the fast levels depend on the matches. Keeping them up is wasted where a whole window is clean. */
function maySearchSoon(): bool {
  return run.cleanEnd != segment.end && run.cleanEnd <= run.end + WINDOW_BYTES;
}

function passMatches(at: usize, sequences: usize): void {
  for (; sequences < run.sequencesEnd; sequences += 4) {
    const sequence = load<u32>(sequences);
    at += literalCountOf(sequence);
    passMatch(at, matchLengthOf(sequence));
    at += matchLengthOf(sequence);
  }
}
