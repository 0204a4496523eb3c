// Trades a few bits for most of the applier's search.
import { Family, HintUse } from "../../kernels/wire/prediction.ts";
import type { Attempt, Attempts } from "./attempts.ts";
import { familyOf } from "./levels.ts";

/** With fewer tokens searched for, there is no time to win. */
const MIN_MODELLED_TOKENS = 256;
/** A span stands for an edit, which costs the patch 30 bits or more, so this bounds the loss. */
const SPARE_BITS_PER_SPAN = 5;
const SPARE_BITS = 16;
/** About 10 microseconds of search. */
const SPARED_TOKENS_PER_BIT = 64;
/** Where a run is looked for in vain, that takes this share of the search that follows. */
const FORESIGHT_SHARE = 1 / 8;
/** Naming a wrong token of a run takes more than this. */
const MIN_BITS_PER_MISS = 4;

/** Codes the segment again with runs outside its clean parts too, and keeps that if it pays. `kept` was the last attempt. */
export function followLines(attempts: Attempts, kept: Attempt): Attempt {
  const { encoder, settings, modelledTokens, bits, hintMisses } = kept;
  if (settings.hintUse !== HintUse.CleanRuns || modelledTokens < MIN_MODELLED_TOKENS) return kept;
  // These models parse a whole chunk, and several before it, for a single token.
  if (familyOf(encoder.level) >= Family.GoFastest) return kept;
  const spareBits = SPARE_BITS + SPARE_BITS_PER_SPAN * attempts.segment.spanCount;
  const maxHintMisses = hintMisses + spareBits / MIN_BITS_PER_MISS;
  const lined = attempts.attempt(encoder, HintUse.LinedRuns, { maxHintMisses });
  const worthBits = (modelledTokens - (1 + FORESIGHT_SHARE) * lined.modelledTokens) / SPARED_TOKENS_PER_BIT;
  return lined.bits - bits <= Math.min(spareBits, worthBits) ? lined : attempts.attempt(encoder, settings.hintUse);
}
