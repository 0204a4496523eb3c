// Aligns two releases of an executable. Each pair of references that then face each other tells where a target went.
// That needs no symbols, and also finds targets that have no bytes in the file, such as zeroed variables.
import { endOf, lastAtOrBefore } from "../../../base/bytes.ts";
import { findMatches } from "../../../delta/find_matches.ts";
import type { DeltaCosts, Match } from "../../../delta/match.ts";
import { MatchSpace } from "../../../delta/match_space.ts";
import { REFERENCE_WORDS, Role, ROLE_BITS } from "../../../kernels/wire/machine.ts";
import type { Job } from "../../../pool/job.ts";
import type { AddressMap } from "../common/region.ts";
import { Ballot } from "./ballot.ts";
import { ROLE_MASK, type Survey } from "./survey.ts";

const ALIGNMENT_COSTS: DeltaCosts = {
  literal: 4,
  predictedLiteral: 2,
  equal: 0.15,
  mismatch: 6,
  repeatedMismatch: 3,
  control: 34,
  seekBit: 1,
  anchoredSeeks: true,
};

/** About the bits that a reference costs if the map misplaces its target. A jump has two ends to misplace. */
const ADDRESS_WEIGHT = 10;
const OFFSET_WEIGHT = 6;
const JUMP_END_WEIGHT = 4;
const BASE_WEIGHT = 1;
/** The words of a listed reference after its position and role. */
const TARGET = 1;
const ORIGIN = 2;

export interface FoundMap {
  map: AddressMap;
  /** How many aligned references have another value in the new release. */
  changedCount: number;
}

/** Finds one map at a time. */
export class MapFinder {
  readonly #job: Job;
  readonly #space: MatchSpace;

  constructor(job: Job) {
    // A thorough search gives a map that is no better. Half the engine's memory is left for the references.
    this.#job = {
      ...job,
      effort: "fast",
      memoryBytes: job.memoryBytes / 2,
      progress: (_stage, done, total) => job.progress("align", done, total),
    };
    this.#space = new MatchSpace(this.#job, ALIGNMENT_COSTS);
  }

  async find(old: Survey, fresh: Survey): Promise<FoundMap> {
    const matches: Match[] = [];
    for await (const batch of findMatches(old.blanked, fresh.blanked, ALIGNMENT_COSTS, this.#job, this.#space)) {
      for (const match of batch) matches.push(match);
    }
    const canvass = new Canvass(old.references, fresh.references);
    for (const match of matches.sort((left, right) => right.length - left.length)) canvass.visit(match);
    await this.#job.pool.breathe();
    return { map: canvass.ballot.elect(), changedCount: canvass.changedCount };
  }
}

/** Collects the votes of the references in each match. Longer matches come first. */
class Canvass {
  readonly ballot: Ballot;
  readonly #old: Uint32Array;
  readonly #fresh: Uint32Array;
  /** Old code may be copied to several places, but it moves to only one. */
  readonly #isPlaced: Uint8Array;
  changedCount = 0;

  constructor(old: Uint32Array, fresh: Uint32Array) {
    this.#old = old;
    this.#fresh = fresh;
    this.#isPlaced = new Uint8Array(old.length / REFERENCE_WORDS);
    this.ballot = new Ballot(2 * fresh.length / REFERENCE_WORDS);
  }

  visit(match: Match): void {
    const old = this.#old;
    const fresh = this.#fresh;
    const end = endOf(match);
    let oldAt = firstFrom(old, match.oldOffset);
    for (let at = firstFrom(fresh, match.offset); at < fresh.length; at += REFERENCE_WORDS) {
      const position = fresh[at] >>> ROLE_BITS;
      if (position >= end) break;
      const oldPosition = position + match.oldOffset - match.offset;
      while (oldAt < old.length && old[oldAt] >>> ROLE_BITS < oldPosition) oldAt += REFERENCE_WORDS;
      if (oldAt === old.length) break;
      const isFacing = old[oldAt] >>> ROLE_BITS === oldPosition && ((old[oldAt] ^ fresh[at]) & ROLE_MASK) === 0;
      if (isFacing) this.#vote(oldAt, at);
    }
  }

  #vote(oldAt: number, at: number): void {
    const { ballot } = this;
    const role: Role = this.#old[oldAt] & ROLE_MASK;
    const oldTarget = this.#old[oldAt + TARGET];
    const oldOrigin = this.#old[oldAt + ORIGIN];
    const target = this.#fresh[at + TARGET];
    const origin = this.#fresh[at + ORIGIN];
    if (((target - origin) | 0) !== ((oldTarget - oldOrigin) | 0)) this.changedCount++;
    if (role === Role.Offset) {
      ballot.vote(oldTarget, target, OFFSET_WEIGHT);
      ballot.vote(oldOrigin, origin, BASE_WEIGHT);
    } else if (role !== Role.Jump) ballot.vote(oldTarget, target, ADDRESS_WEIGHT);
    else if (this.#isPlaced[oldAt / REFERENCE_WORDS] === 0) {
      this.#isPlaced[oldAt / REFERENCE_WORDS] = 1;
      ballot.vote(oldTarget, target, JUMP_END_WEIGHT);
      ballot.vote(oldOrigin, origin, JUMP_END_WEIGHT);
    }
  }
}

/** The index of the first word of the first reference at or after a position. */
function firstFrom(references: Uint32Array, position: number): number {
  const positionAt = (index: number) => references[index * REFERENCE_WORDS] >>> ROLE_BITS;
  return REFERENCE_WORDS * (lastAtOrBefore(references.length / REFERENCE_WORDS, position - 1, positionAt) + 1);
}
