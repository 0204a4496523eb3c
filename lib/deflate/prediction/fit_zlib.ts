// Chooses among the encoders that follow zlib's rules. One of them always serves, if only roughly.
import { Hash, HintUse, ZLIB_BLOCK_TOKENS } from "../../kernels/wire/prediction.ts";
import type { Attempt, Attempts } from "./attempts.ts";
import { type Encoder, ENCODERS } from "./encoders.ts";

/** Enough tokens to tell neighbouring levels apart, as the sample starts at a token that the last model missed. */
const SAMPLE_TOKENS = 3000;
/** A model that misses more than this share of its sample only resembles the encoder. */
const CLOSE_FIT = 1 / 500;
const MAX_MODEL_CHANGES = 3;

export class ZlibFitter {
  readonly #attempts: Attempts;

  /** `isRough` says that the encoder is only the nearest thing to the real one. */
  constructor(attempts: Attempts, public encoder: Encoder, public isRough: boolean) {
    this.#attempts = attempts;
  }

  /** Leaves the coder just after the attempt that it returns. */
  codeSegment(): Attempt {
    const { segment, toleratedMisses } = this.#attempts;
    const hasHints = segment.spanCount > 0;
    const mayBeAnother = this.isRough && segment.startsStream;
    let use = HintUse.Clean;
    for (let changes = 0; !this.isRough && changes <= MAX_MODEL_CHANGES;) {
      const attempt = this.#attempt(use, toleratedMisses);
      if (attempt.modelMisses === 0 && attempt.bits < Infinity) return attempt;
      if (attempt.modelMisses < attempt.hintMisses / 2) {
        // The model is right where the old parse is wrong: the old stream came from another encoder.
        use = HintUse.None;
        continue;
      }
      changes++;
      if (this.#refit(attempt.firstModelMiss, Infinity)) continue;
      if (attempt.bits === Infinity) break;
      return attempt;
    }

    const attempt = this.#attempt(use === HintUse.Clean && (hasHints || this.isRough) ? HintUse.All : use, Infinity);
    // In an archive of mixed origin, this entry may be from an encoder that is known exactly.
    if (!mayBeAnother || attempt.modelMisses <= toleratedMisses) return attempt;
    if (!this.#refit(attempt.firstModelMiss, 1)) return attempt;
    const refitted = this.#attempt(HintUse.None, attempt.modelMisses);
    if (refitted.bits < attempt.bits) return refitted;
    this.encoder = attempt.encoder;
    this.isRough = true;
    return this.#attempt(attempt.settings.hintUse, Infinity);
  }

  /** Of the segment just coded. */
  get encoderName(): string {
    const { name, model } = this.encoder;
    const blockTokens = this.#attempts.kernels.blockTokenLimit();
    if (this.isRough) return `like ${name}`;
    if (model.hash !== Hash.Zlib || model.hashBits !== 15 || blockTokens === ZLIB_BLOCK_TOKENS) return name;
    return name.replace("zlib", blockTokens === 0 ? "pigz" : "GNU gzip or Info-ZIP");
  }

  #attempt(hintUse: HintUse, maxMisses: number): Attempt {
    return this.#attempts.attempt(this.encoder, hintUse, { maxMisses });
  }

  /** Takes the encoder that misses least from `offset` on, if it misses under `maxMisses`. Returns whether it changed. */
  #refit(offset: number, maxMisses: number): boolean {
    const before = this.encoder;
    const countMisses = this.#attempts.sample(offset, SAMPLE_TOKENS);
    let fewest = Math.min(maxMisses, SAMPLE_TOKENS);
    for (const encoder of [before, ...ENCODERS]) {
      const misses = countMisses(encoder, fewest);
      if (misses >= fewest) continue;
      fewest = misses;
      this.encoder = encoder;
      this.isRough = misses > SAMPLE_TOKENS * CLOSE_FIT;
      if (misses === 0) break;
    }
    return this.encoder !== before;
  }
}
