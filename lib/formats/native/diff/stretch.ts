import { endOf, lastAtOrBefore, type Range } from "../../../base/bytes.ts";
import type { Match } from "../../../delta/match.ts";

/** Rough costs in bits after context mixing. They only have to tell what a repeat is worth. */
const LITERAL_BITS = 2.5;
const MISMATCH_BITS = 5;
const CONTROL_BITS = 26;
/** A longer copy is cheap for its length, and is not searched for repeats. */
const CHEAP_COPY_BYTES = 64;
/** So is an edit with fewer mismatches than one in this many bytes. */
const CHEAP_EDIT_SPACING = 32;

/** A range of the new bytes with the matches that cover it, and what they and the literals between them cost. */
export class Stretch implements Range {
  readonly matches: Match[] = [];
  /** The bits before each match. */
  readonly #bitsBefore: number[] = [];
  #bits = 0;
  length = 0;

  constructor(readonly offset: number) {}

  add(match: Match): void {
    this.extendTo(match.offset);
    this.matches.push(match);
    this.#bitsBefore.push(this.#bits);
    this.#bits += CONTROL_BITS + MISMATCH_BITS * (match.mismatches ?? 0);
    this.length += match.length;
  }

  /** Adds literals. */
  extendTo(end: number): void {
    this.#bits += LITERAL_BITS * (end - endOf(this));
    this.length = end - this.offset;
  }

  /** What would be saved if a range were free. A match's control is saved only if its end is in the range. */
  bitsIn(range: Range): number {
    return this.#bitsUpTo(endOf(range)) - this.#bitsUpTo(range.offset);
  }

  /** The ranges between the cheap matches. */
  *costlyRanges(): Generator<Range> {
    let offset = this.offset;
    for (const match of this.matches) {
      if (match.length < Math.max(CHEAP_COPY_BYTES, CHEAP_EDIT_SPACING * (match.mismatches ?? 0))) continue;
      if (match.offset > offset) yield { offset, length: match.offset - offset };
      offset = endOf(match);
    }
    if (endOf(this) > offset) yield { offset, length: endOf(this) - offset };
  }

  /** The range without its ends that lie in exact copies which go on outside it, and so are needed anyway. */
  trimmed(range: Range): Range {
    const first = this.matches[this.#indexAt(range.offset - 1)];
    const last = this.matches[this.#indexAt(endOf(range) - 1)];
    const offset = first && !first.mismatches ? Math.max(range.offset, endOf(first)) : range.offset;
    const end = last && !last.mismatches && endOf(last) > endOf(range) ? last.offset : endOf(range);
    return { offset, length: Math.max(0, end - offset) };
  }

  /** The matches, with `others` in place of what they overlap. Those ascend and do not overlap each other. */
  replacedBy(others: Match[]): Match[] {
    if (others.length === 0) return this.matches;
    const cover: Match[] = [];
    let index = 0;
    let start = this.offset;
    for (const other of [...others, undefined]) {
      const end = other?.offset ?? Infinity;
      for (; index < this.matches.length && this.matches[index].offset < end; index++) {
        const part = partOf(this.matches[index], start, end);
        if (part.length > 0) cover.push(part);
        if (endOf(this.matches[index]) > end) break;
      }
      if (!other) break;
      cover.push(other);
      start = endOf(other);
    }
    return cover;
  }

  #bitsUpTo(offset: number): number {
    const index = this.#indexAt(offset - 1);
    if (index < 0) return LITERAL_BITS * (offset - this.offset);
    const match = this.matches[index];
    const mismatchBits = MISMATCH_BITS * (match.mismatches ?? 0) * Math.min(1, (offset - match.offset) / match.length);
    const afterBits = offset < endOf(match) ? 0 : CONTROL_BITS + LITERAL_BITS * (offset - endOf(match));
    return this.#bitsBefore[index] + mismatchBits + afterBits;
  }

  #indexAt(offset: number): number {
    return lastAtOrBefore(this.matches.length, offset, (index) => this.matches[index].offset);
  }
}

/** A part of an edit stays an edit, since its mismatches may lie anywhere. */
function partOf(match: Match, start: number, end: number): Match {
  const offset = Math.max(match.offset, start);
  const length = Math.min(endOf(match), end) - offset;
  const mismatches = Math.ceil((match.mismatches ?? 0) * length / match.length);
  return { offset, oldOffset: match.oldOffset + offset - match.offset, length, mismatches };
}
