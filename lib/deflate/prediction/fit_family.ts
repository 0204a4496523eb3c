// Chooses among the encoders of revision 2. Each is taken only where it fits closely.
import { KIB } from "../../base/limits.ts";
import {
  CHUNK_BYTES,
  EARLY_LIBDEFLATE,
  Family,
  HintUse,
  LIBDEFLATE_SHORT_BYTES,
  TOKEN_STEP,
} from "../../kernels/wire/prediction.ts";
import type { Attempt, Attempts, ExaminedBlock } from "./attempts.ts";
import { type Encoder, FAMILY_ENCODERS } from "./encoders.ts";
import { familyOf } from "./levels.ts";

/** A model that misses more often than this is no better than the old parse with zlib's rules. */
const BYTES_PER_MISS = 512;
const FREE_MISSES = 2;
/** Mostly tells neighbouring levels apart. Where it does not, a later miss leads to another search. */
const SAMPLE_BYTES = 24 * KIB;
/** A sample of chunks may have the misses of this much text: a model that is not yet in step has them all at first. */
const MAX_JUDGED_BYTES = 128 * KIB;
/** A batch of entries from an unknown encoder is not searched again and again. */
const MAX_FAILED_SEARCHES = 3;
const MAX_ENCODER_CHANGES = 3;
/** A segment this long is worth a look at its first header, whatever came before it. */
const ALWAYS_EXAMINED_BYTES = 32 * KIB;

export class FamilyFitter {
  readonly #attempts: Attempts;
  #searchesLeft: number;
  /** Whether zlib's rules missed anything in the segment before. */
  #isSuspicious = true;
  /** Whether the encoder fitted its sample all but exactly. With hints, a wrong one may seem to fit too. */
  #isProven = true;

  constructor(attempts: Attempts, public encoder: Encoder | undefined, maySearch: boolean) {
    this.#attempts = attempts;
    this.#searchesLeft = maySearch ? MAX_FAILED_SEARCHES : 0;
  }

  /** Gives way to `codeAsZlib` unless an encoder fits. Leaves the coder just after the attempt that it returns. */
  codeSegment(codeAsZlib: () => Attempt): Attempt {
    const isExamined = this.#isSuspicious || this.#attempts.segment.textBytes >= ALWAYS_EXAMINED_BYTES;
    const first = !this.encoder && isExamined ? this.#examine() : undefined;
    const isLikeZlib = first !== undefined && this.#isLikeZlib(first);
    if (first && !isLikeZlib) this.encoder = this.#search(0);
    const fitted = this.#codeFitted();
    if (fitted && this.#isProven && missesOf(fitted) <= this.#attempts.toleratedMisses) return fitted;

    const plain = codeAsZlib();
    this.#isSuspicious = missesOf(plain) > 0;
    // Tables often agree with zlib's by chance, and a stream of one block has no end to be told by.
    const looksAgain = isLikeZlib && first.isLast && plain.modelMisses > 0;
    if (!fitted && !looksAgain) return plain;
    if (looksAgain) this.encoder = this.#search(0);
    const rival = fitted ?? this.#codeFitted();
    const winner = rival && rival.bits < plain.bits ? rival : plain;
    if (winner === plain) this.encoder = undefined;
    return this.#attempts.attempt(winner.encoder, winner.settings.hintUse);
  }

  #codeFitted(): Attempt | undefined {
    const { toleratedMisses } = this.#attempts;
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

  #examine(): ExaminedBlock | undefined {
    return this.#searchesLeft > 0 ? this.#attempts.examineFirstBlock() : undefined;
  }

  #isLikeZlib({ isLast, tokenCount }: ExaminedBlock): boolean {
    const hasZlibEnd = isLast || (tokenCount + 1) % TOKEN_STEP <= 1;
    return hasZlibEnd && this.#attempts.kernels.plansHeader(Family.Zlib, 0) === 1;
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

  /** The encoder that misses least, from the start of the segment to a little past `offset`. */
  #search(offset: number): Encoder | undefined {
    const attempts = this.#attempts;
    const first = this.#examine();
    if (!first) return undefined;
    const until = Math.max(offset, first.start) + SAMPLE_BYTES;
    const { textBytes, streamOffset } = attempts.segment;
    const outOfStepMisses = streamOffset === 0 ? FREE_MISSES : allowedMisses(Math.min(textBytes, MAX_JUDGED_BYTES));
    let fewest = Infinity;
    let best: Encoder | undefined;
    for (const encoder of this.#suspects(first)) {
      // The other models are exact from their first token, and a wrong one is cheap only if it is given up at once.
      const allowed = familyOf(encoder.level) >= Family.GoFastest ? outOfStepMisses : FREE_MISSES;
      const maxModelMisses = Math.min(allowed, fewest - 1);
      const trial = attempts.attempt(encoder, HintUse.None, { maxModelMisses, until });
      const misses = trial.modelMisses + trial.endMisses;
      if (misses > maxModelMisses || !this.#hasOwnHeaders(trial)) continue;
      fewest = misses;
      best = encoder;
      if (misses === 0) break;
    }
    if (best) this.#isProven = fewest <= FREE_MISSES;
    else this.#searchesLeft--;
    return best;
  }

  /** A block that is cut has tables for tokens outside the segment. */
  #hasOwnHeaders({ headers, headerMisses }: Attempt): boolean {
    const { openBlock, isCut } = this.#attempts.actual;
    return 2 * (headerMisses - Number(openBlock !== undefined || isCut)) <= headers;
  }

  /** The encoders that could have written the examined block, by its header, its end and the segment's. */
  #suspects({ start, end, isPartial }: ExaminedBlock): Encoder[] {
    const { kernels, segment, actual } = this.#attempts;
    const segmentEnd = segment.historyBytes + segment.textBytes;
    const ends = [end, segmentEnd].filter((at) => at < segmentEnd || !(segment.endsStream || actual.isCut));
    const offsets = ends.map((at) => segment.streamOffset - segment.historyBytes + at);
    const verdicts = new Map<string, boolean>();
    const plansHeader = (family: Family, variant: number): boolean => {
      const key = `${family} ${variant}`;
      if (!verdicts.has(key)) verdicts.set(key, kernels.plansHeader(family, variant) === 1);
      return verdicts.get(key)!;
    };
    return FAMILY_ENCODERS.filter(({ level, variant }) => {
      const family = familyOf(level);
      const endsChunk = (offset: number) => (variant === 0 ? offset : offset % 2 ** variant) % CHUNK_BYTES === 0;
      if (family >= Family.GoFastest && !offsets.every(endsChunk)) return false;
      // The tables are then not those of the tokens at hand. The other encoders seldom write a block that has to be cut.
      if (family >= Family.Klauspost5 && (isPartial || end - start > CHUNK_BYTES)) return true;
      if (isPartial) return false;
      // libdeflate's versions differ only in the tables of a block without matches, and in very short blocks.
      const isEarly = family < Family.Miniz && variant === EARLY_LIBDEFLATE;
      if (isEarly && end - start >= LIBDEFLATE_SHORT_BYTES && plansHeader(family, 0)) return false;
      return plansHeader(family, variant);
    });
  }
}

function missesOf({ modelMisses, endMisses, headerMisses }: Attempt): number {
  return modelMisses + endMisses + headerMisses;
}

function allowedMisses(textBytes: number): number {
  return FREE_MISSES + Math.floor(textBytes / BYTES_PER_MISS);
}
