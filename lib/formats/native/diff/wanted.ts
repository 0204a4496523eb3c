import { findLandmarks, landmarksOf } from "../../../delta/landmarks.ts";
import { chunksOf, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";

/** One landmark in 64 bytes tells a file of a few hundred. Large files get fewer. */
const MIN_SPACING_BITS = 6;
const MAX_LANDMARKS = 2 ** 18;
const MAX_PROBES = 16;
/** Fewer missing landmarks in a row are edits of content that the old bytes have, such as renumbered constants. */
const MIN_RUN_LANDMARKS = 64;

enum State {
  Empty,
  /** The old bytes have it, or a lender. */
  Found,
  InLayer,
  /** In the text of a stream that stays compressed. */
  InKeptStream,
}

/** The landmarks of the new content that the old bytes lack. */
export class Wanted {
  readonly spacingBits: number;
  readonly #hashes: Uint32Array;
  readonly #states: Uint8Array;
  #count = 0;
  /** About how much of the content that was wanted at first lies in long runs. */
  runBytes = 0;
  /** How many of those of the kept streams have been found in lenders. */
  foundForKeptStreams = 0;

  private constructor(newBytes: number) {
    this.spacingBits = Math.max(MIN_SPACING_BITS, Math.ceil(Math.log2(newBytes / MAX_LANDMARKS)));
    const slots = 2 ** Math.ceil(Math.log2(2 * newBytes / 2 ** this.spacingBits + MAX_PROBES));
    this.#hashes = new Uint32Array(slots);
    this.#states = new Uint8Array(slots);
  }

  static async of(oldBytes: Source, layer: Source, keptTexts: Source, job: Job): Promise<Wanted> {
    const wanted = new Wanted(layer.size + keptTexts.size);
    const slots: number[] = [];
    const passes = [[keptTexts, State.InKeptStream], [layer, State.InLayer], [oldBytes, State.Found]] as const;
    for (const [source, state] of passes) {
      for await (const { landmarks } of landmarksOf(source, wanted.spacingBits, job)) {
        for (let at = 1; at < landmarks.length; at += 2) {
          const slot = wanted.#set(landmarks[at], state);
          if (state !== State.Found && slot >= 0) slots.push(slot);
        }
      }
    }
    wanted.runBytes = Math.min(wanted.bytes, wanted.#countRuns(slots) * 2 ** wanted.spacingBits);
    return wanted;
  }

  /** About how much content is still wanted. */
  get bytes(): number {
    return this.#count * 2 ** this.spacingBits;
  }

  /** The wanted landmarks that a text has. */
  foundIn(text: Source): Set<number> {
    const found = new Set<number>();
    for (const bytes of chunksOf(text)) {
      const landmarks = findLandmarks({ bytes, spacingBits: this.spacingBits });
      for (let at = 1; at < landmarks.length; at += 2) {
        if (this.#states[this.#slotOf(landmarks[at])] > State.Found) found.add(landmarks[at]);
      }
    }
    return found;
  }

  satisfy(hashes: Iterable<number>): void {
    for (const hash of hashes) {
      if (this.#states[this.#slotOf(hash)] === State.InKeptStream) this.foundForKeptStreams++;
      this.#set(hash, State.Found);
    }
  }

  /** `slots` are those of the new landmarks, in order. */
  #countRuns(slots: number[]): number {
    let total = 0;
    let run = 0;
    for (const slot of slots) {
      run = this.#states[slot] === State.Found ? 0 : run + 1;
      if (run >= MIN_RUN_LANDMARKS) total += run === MIN_RUN_LANDMARKS ? run : 1;
    }
    return total;
  }

  /** Gives the hash's slot. */
  #set(hash: number, state: State): number {
    const slot = this.#slotOf(hash);
    if (slot < 0 || (state === State.Found && this.#states[slot] === State.Empty)) return slot;
    this.#count += Number(state > State.Found) - Number(this.#states[slot] > State.Found);
    this.#hashes[slot] = hash;
    this.#states[slot] = state;
    return slot;
  }

  /** The hash's slot, an empty one, or -1 if the table is too full there. */
  #slotOf(hash: number): number {
    for (let probes = 0; probes < MAX_PROBES; probes++) {
      const slot = (hash + probes) & (this.#hashes.length - 1);
      if (this.#states[slot] === State.Empty || this.#hashes[slot] === hash) return slot;
    }
    return -1;
  }
}
