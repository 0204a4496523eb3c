// Finds new content that occurred before, so that it is sent once. It looks only where the old bytes cover badly.
import { endOf, type Range } from "../../../base/bytes.ts";
import { KIB } from "../../../base/limits.ts";
import { findLandmarks } from "../../../delta/landmarks.ts";
import type { Match } from "../../../delta/match.ts";
import { readUpTo, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { tableBits } from "../coders/common/model_run.ts";
import type { RepeatRules } from "../coders/corrections/origins.ts";
import { KEPT_PAGE_BYTES } from "../wire/windows.ts";
import { Stretch } from "./stretch.ts";

/** A longer copy ends a stretch. Repeating it would save little, and cost an applier the time to keep it. */
const MAX_CROSSED_COPY_BYTES = 16 * KIB;
const MAX_STRETCH_MATCHES = 16384;
/** The origins of all bytes that may be repeated stay in memory, so past this many matches no more may be. */
const MAX_REPEATABLE_MATCHES = 1_000_000;
/** One landmark in 2^4 bytes. Its hash covers the bytes before it. */
const SPACING_BITS = 4;
const LANDMARK_BYTES = 32;
const SCAN_BYTES = 256 * KIB;
const MAX_TABLE_BITS = 21;
/**
 * What a repeat has to save. The models find much of a short one by themselves, so by our rough costs it has to save a
 * lot. Less will do for one that follows the last at about the same distance, as in the second copy of a changed file.
 */
const MIN_SAVED_BITS = 4000;
const MIN_FOLLOWING_SAVED_BITS = 150;
const FOLLOWING_DRIFT = 1 / 16;
const FIRST_STRIP_BYTES = 256;

export class RepeatFinder implements RepeatRules {
  /** The pages that the repeats so far read. */
  readonly pages = new Set<number>();
  readonly #oldSize: number;
  readonly #newBytes: Source;
  readonly #job: Job;
  /** Pairs of a landmark's hash and its offset. A later one takes the place of an earlier. */
  readonly #table: Float64Array;
  readonly #strips = [new Uint8Array(SCAN_BYTES), new Uint8Array(SCAN_BYTES)];
  #matchCount = 0;
  /** No repeat reads bytes from here on. */
  #sourcesEnd = Infinity;
  #lastDistance = Infinity;

  constructor(oldSize: number, newBytes: Source, job: Job) {
    this.#oldSize = oldSize;
    this.#newBytes = newBytes;
    this.#job = job;
    const slots = Math.min(newBytes.size / 2 ** (SPACING_BITS - 1), job.memoryBytes / 256);
    this.#table = new Float64Array(2 << tableBits(slots, MAX_TABLE_BITS));
  }

  mayBeRepeated({ offset }: Range): boolean {
    return offset < this.#sourcesEnd;
  }

  /** Passes a cover on with repeats in it. A repeat's `oldOffset` is in the new bytes, numbered on from the old ones. */
  async *addTo(batches: AsyncIterable<Match[]>): AsyncGenerator<Match[]> {
    let stretch = new Stretch(0);
    for await (const batch of batches) {
      for (const match of batch) {
        const isLongCopy = !match.mismatches && match.length > MAX_CROSSED_COPY_BYTES;
        if (isLongCopy) stretch.extendTo(match.offset);
        else stretch.add(match);
        if (!isLongCopy && stretch.matches.length < MAX_STRETCH_MATCHES) continue;
        yield [...await this.#cover(stretch), ...isLongCopy ? [match] : []];
        stretch = new Stretch(endOf(match));
      }
    }
    stretch.extendTo(this.#newBytes.size);
    yield await this.#cover(stretch);
  }

  async #cover(stretch: Stretch): Promise<Match[]> {
    const repeats: Match[] = [];
    for (const range of stretch.costlyRanges()) {
      for (let offset = range.offset; offset < endOf(range); offset += SCAN_BYTES) {
        this.#search({ offset, length: Math.min(SCAN_BYTES, endOf(range) - offset) }, stretch, repeats);
        if (range.length > SCAN_BYTES) await this.#job.pool.breathe();
      }
    }
    for (const { oldOffset, length } of repeats) {
      const start = oldOffset - this.#oldSize;
      for (let page = Math.floor(start / KEPT_PAGE_BYTES); page * KEPT_PAGE_BYTES < start + length; page++) {
        this.pages.add(page);
      }
    }
    this.#matchCount += stretch.matches.length + 1;
    if (this.#matchCount > MAX_REPEATABLE_MATCHES) this.#sourcesEnd = Math.min(this.#sourcesEnd, endOf(stretch));
    return stretch.replacedBy(repeats);
  }

  /** Tries the last distance at the start of a range, and then those of its landmarks. */
  #search(range: Range, stretch: Stretch, repeats: Match[]): void {
    let doneEnd = repeats.length > 0 ? endOf(repeats.at(-1)!) : 0;
    if (doneEnd <= range.offset) doneEnd = this.#try(range.offset, this.#lastDistance, stretch, repeats);
    if (doneEnd >= endOf(range) && repeats.length > 0 && endOf(repeats.at(-1)!) >= endOf(range)) return;
    const start = Math.max(0, range.offset - LANDMARK_BYTES / 2);
    const bytes = readUpTo(this.#newBytes, start, range.length + LANDMARK_BYTES);
    const landmarks = findLandmarks({ bytes, spacingBits: SPACING_BITS });
    const table = this.#table;
    for (let at = 0; at < landmarks.length; at += 2) {
      const offset = start + landmarks[at] - LANDMARK_BYTES / 2;
      const hash = landmarks[at + 1];
      const slot = 2 * hash % table.length;
      if (offset >= doneEnd && table[slot] === hash) {
        doneEnd = this.#try(offset, offset - table[slot + 1], stretch, repeats);
      }
      table[slot] = hash;
      table[slot + 1] = offset;
    }
  }

  /** Takes the repeat around `offset` if it pays. Gives its end either way, before which another try would be in vain. */
  #try(offset: number, distance: number, stretch: Stretch, repeats: Match[]): number {
    if (distance <= 0 || distance > offset || offset < stretch.offset || offset >= endOf(stretch)) return offset;
    // A repeat does not overlap its source.
    const ahead = this.#equalBytes(
      offset,
      distance,
      Math.max(0, Math.min(endOf(stretch), this.#sourcesEnd + distance, offset + distance) - offset),
    );
    if (ahead === 0) return offset;
    const earliest = Math.max(stretch.offset, distance, offset + ahead - distance);
    const behind = this.#equalBytes(offset, distance, earliest - offset);
    let range = stretch.trimmed({ offset: offset - behind, length: behind + ahead });
    // It takes the place of the repeats that it covers, and starts after any other.
    const keptCount = repeats.findLastIndex((repeat) => repeat.offset < range.offset) + 1;
    const start = Math.max(range.offset, keptCount > 0 ? endOf(repeats[keptCount - 1]) : 0);
    range = { offset: start, length: endOf(range) - start };
    const isLonger = repeats.length === 0 || endOf(range) > endOf(repeats.at(-1)!);
    const minBits = Math.abs(distance - this.#lastDistance) < FOLLOWING_DRIFT * distance
      ? MIN_FOLLOWING_SAVED_BITS
      : MIN_SAVED_BITS;
    if (range.length > 0 && isLonger && stretch.bitsIn(range) >= minBits) {
      repeats.length = keptCount;
      repeats.push({ ...range, oldOffset: this.#oldSize + start - distance, mismatches: 0 });
      this.#lastDistance = distance;
    }
    return offset + ahead;
  }

  /** How many bytes from `offset` equal those `distance` before them: up to `reach` of them, or back if it is negative. */
  #equalBytes(offset: number, distance: number, reach: number): number {
    const isBack = reach < 0;
    let count = 0;
    for (
      let stripBytes = FIRST_STRIP_BYTES;
      count < Math.abs(reach);
      stripBytes = Math.min(4 * stripBytes, SCAN_BYTES)
    ) {
      const length = Math.min(stripBytes, Math.abs(reach) - count);
      const start = isBack ? offset - count - length : offset + count;
      const [later, earlier] = this.#strips.map((strip) => strip.subarray(0, length));
      this.#newBytes.readInto(later, start);
      this.#newBytes.readInto(earlier, start - distance);
      for (let done = 0; done < length; done++, count++) {
        const at = isBack ? length - 1 - done : done;
        if (later[at] !== earlier[at]) return count;
      }
    }
    return count;
  }
}
