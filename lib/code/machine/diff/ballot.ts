// Evidence of how far old addresses moved, and the map that agrees with most of it for its size.
import { release } from "../../../base/bytes.ts";
import type { AddressMap } from "../common/region.ts";

/** A vote is 64 bits: from the top its address, the number of its shift, and its weight. */
const WEIGHT_BITS = 8;
/** Of distinct shifts. Two related programs have thousands. */
const MAX_SHIFTS = 2 ** 18;
/** In the votes' unit, about a bit, and on top of the bits of the change. 30 made patches 0.8% larger. */
const STEP_COST = 20;
/** A round start is cheaper to code, so each step's start is rounded down by up to this, but not past a vote. */
const MAX_ROUND_BITS = 12;

/** A step of a map, with all the steps before it. */
interface Step {
  start: number;
  /** The last address with a vote before `start`. */
  after: number;
  shift: number;
  before?: Step;
}

export class Ballot {
  readonly #words: Uint32Array;
  readonly #numbers = new Map<number, number>([[0, 0]]);
  #count = 0;
  #lastShift = 0;
  #lastNumber = 0;

  /** Votes past `capacity` are ignored. Pages that stay untouched cost no memory. */
  constructor(capacity: number) {
    this.#words = new Uint32Array(2 * capacity);
  }

  vote(address: number, newAddress: number, weight: number): void {
    const shift = (newAddress - address) | 0;
    if (2 * this.#count === this.#words.length) return;
    if (shift !== this.#lastShift) {
      const number = this.#numbers.get(shift) ?? this.#numbers.size;
      if (number === MAX_SHIFTS) return;
      if (number === this.#numbers.size) this.#numbers.set(shift, number);
      this.#lastShift = shift;
      this.#lastNumber = number;
    }
    this.#words[2 * this.#count] = this.#lastNumber << WEIGHT_BITS | weight;
    this.#words[2 * this.#count + 1] = address;
    this.#count++;
  }

  /** Ends the ballot. */
  elect(): AddressMap {
    new BigUint64Array(this.#words.buffer, 0, this.#count).sort();
    const steps: Step[] = [];
    for (let step = this.#bestPath(); step.before; step = step.before) steps.push(step);
    steps.reverse();
    release(this.#words);
    return { starts: Uint32Array.from(steps, roundedStart), shifts: Int32Array.from(steps, ({ shift }) => shift) };
  }

  /** A longest path by ascending address, whose states are the shifts. */
  #bestPath(): Step {
    const words = this.#words;
    const shifts = Int32Array.from(this.#numbers.keys());
    const scores = new Float64Array(shifts.length).fill(-Infinity);
    const paths = new Array<Step | undefined>(shifts.length).fill(undefined);
    let best: Step = { start: 0, after: -1, shift: 0 };
    let bestScore = 0;
    scores[0] = 0;
    paths[0] = best;
    let after = -1;
    for (let at = 0; at < 2 * this.#count;) {
      const start = words[at + 1];
      const before = best;
      const scoreBefore = bestScore;
      for (; at < 2 * this.#count && words[at + 1] === start; at += 2) {
        const number = words[at] >>> WEIGHT_BITS;
        const shift = shifts[number];
        const entering = scoreBefore - STEP_COST - (32 - Math.clz32(Math.abs(shift - before.shift)));
        if (entering > scores[number]) {
          scores[number] = entering;
          paths[number] = { start, after, shift, before };
        }
        scores[number] += words[at] & ((1 << WEIGHT_BITS) - 1);
        if (scores[number] <= bestScore) continue;
        bestScore = scores[number];
        best = paths[number]!;
      }
      after = start;
    }
    return best;
  }
}

function roundedStart({ start, after }: Step): number {
  let bits = MAX_ROUND_BITS;
  while (start - start % 2 ** bits <= after) bits -= 2;
  return start - start % 2 ** bits;
}
