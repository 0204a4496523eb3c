// Chooses among the encoders of revision 2. Each is taken only where it fits closely.
import { KIB } from "../../base/limits.ts";
import { CHUNK_BYTES, Family, HintUse, TOKEN_STEP } from "../../kernels/wire/prediction.ts";
import type { Attempt, Attempts, ParsedBlock } from "./attempts.ts";
import { type Encoder, FAMILY_ENCODERS } from "./encoders.ts";
import { familyOf } from "./levels.ts";

/** A model that misses more often than this is no better than the old parse with zlib's rules. */
const BYTES_PER_MISS = 512;
const FREE_MISSES = 2;
/** A batch of entries from an unknown encoder is not searched again and again. */
const MAX_FAILED_SEARCHES = 3;
const MAX_ENCODER_CHANGES = 3;
/** A segment this long is worth a look at its first header, whatever came before it. */
const ALWAYS_EXAMINED_BYTES = 32 * KIB;

export class FamilyFitter {
  readonly #attempts: Attempts;
  #searchesLeft: number;
  #isSuspicious = true;

  constructor(attempts: Attempts, public encoder: Encoder | undefined, maySearch: boolean) {
    this.#attempts = attempts;
    this.#searchesLeft = maySearch ? MAX_FAILED_SEARCHES : 0;
  }

  /** Leaves the coder just after the attempt that it returns, if any encoder fits. */
  codeSegment(): Attempt | undefined {
    const { segment, toleratedMisses } = this.#attempts;
    if (this.#isSuspicious || segment.textBytes >= ALWAYS_EXAMINED_BYTES) this.encoder ??= this.#search(0);
    for (let changes = 0; this.encoder; changes++) {
      const attempt = this.#attempt(this.encoder);
      const fits = attempt.bits < Infinity && this.#hasOwnHeaders(attempt);
      if (fits && (attempt.modelMisses <= toleratedMisses || changes === MAX_ENCODER_CHANGES)) return attempt;
      const other = changes < MAX_ENCODER_CHANGES ? this.#search(attempt.firstModelMiss) : undefined;
      if (other && other !== this.encoder) this.encoder = other;
      else if (fits) return this.#attempts.attempt(this.encoder, attempt.settings.hintUse);
      else this.encoder = undefined;
    }
    return undefined;
  }

  /** Takes note of how zlib's rules did on a segment that no family fitted. */
  noteFallback({ headerMisses }: Attempt): void {
    this.#isSuspicious = headerMisses > 0;
  }

  /**
   * Hints spare the applier the search, but these encoders' choices also depend on where the text lies in the stream.
   * Only miniz is slow enough, and its hints wrong seldom enough (ten times a megabyte), to pay for their misses.
   */
  #attempt(encoder: Encoder): Attempt {
    const attempts = this.#attempts;
    const maxModelMisses = allowedMisses(attempts.segment.textBytes);
    const maxHintMisses = familyOf(encoder.level) === Family.Miniz ? attempts.toleratedMisses : FREE_MISSES;
    const hinted = attempts.attempt(encoder, HintUse.Clean, { maxModelMisses, maxHintMisses });
    return hinted.hintMisses > maxHintMisses ? attempts.attempt(encoder, HintUse.None, { maxModelMisses }) : hinted;
  }

  /** The encoder that misses least up to the end of the block that has `offset`. */
  #search(offset: number): Encoder | undefined {
    const attempts = this.#attempts;
    const first = this.#searchesLeft > 0 && attempts.examineFirstBlock();
    if (!first) return undefined;
    const hasZlibEnd = first.isLast || (first.tokenCount + 1) % TOKEN_STEP <= 1;
    if (!this.encoder && hasZlibEnd && attempts.kernels.plansHeader(Family.Zlib, 0)) return undefined;
    const until = Math.max(offset, first.start);
    let fewest = allowedMisses(first.end - first.start) + 1;
    let best: Encoder | undefined;
    for (const encoder of this.#suspects(first)) {
      const trial = attempts.attempt(encoder, HintUse.None, { maxModelMisses: fewest - 1, until });
      const misses = trial.modelMisses + trial.endMisses;
      if (misses >= fewest || !this.#hasOwnHeaders(trial)) continue;
      fewest = misses;
      best = encoder;
      if (misses === 0) break;
    }
    if (!best) this.#searchesLeft--;
    return best;
  }

  /** A block that is cut has tables for tokens outside the segment. */
  #hasOwnHeaders({ headers, headerMisses }: Attempt): boolean {
    const { openBlock, isCut } = this.#attempts.actual;
    return 2 * (headerMisses - Number(openBlock !== undefined || isCut)) <= headers;
  }

  /** The encoders that could have written the examined block, by its header and its end. */
  #suspects({ start, end, isLast }: ParsedBlock): Encoder[] {
    const { kernels, segment, actual } = this.#attempts;
    const isPartial = actual.openBlock !== undefined || actual.isCut;
    const endsSegment = isLast || end === segment.historyBytes + segment.textBytes;
    const endOffset = segment.streamOffset - segment.historyBytes + end;
    const verdicts = new Map<string, boolean>();
    return FAMILY_ENCODERS.filter(({ level, variant }) => {
      const family = familyOf(level);
      const endsChunk = (variant === 0 ? endOffset : endOffset % 2 ** variant) % CHUNK_BYTES === 0;
      if (family >= Family.GoFastest && !endsChunk && !endsSegment) return false;
      // The tables are then not those of the block's own tokens.
      if (isPartial || (family >= Family.Klauspost5 && end - start > CHUNK_BYTES)) return true;
      const key = `${family} ${variant}`;
      if (!verdicts.has(key)) verdicts.set(key, kernels.plansHeader(family, variant) === 1);
      return verdicts.get(key);
    });
  }
}

function allowedMisses(textBytes: number): number {
  return FREE_MISSES + Math.floor(textBytes / BYTES_PER_MISS);
}
