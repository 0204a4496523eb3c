/** What the encoder learns from coding a segment. */
// @shared
@unmanaged
export class Tally {
  modelMisses: i32;
  hintMisses: i32;
  /** Counted from the start of the history. */
  firstModelMiss: i32;
  modelledTokens: i32;
  endMisses: i32;
  /** Dynamic headers, and those that were not as planned. */
  headers: i32;
  headerMisses: i32;
}

export const TALLY = memory.data(offsetof<Tally>());
export const tally = changetype<Tally>(TALLY);

let maxModelMisses = 0;
let trialBytes = 0;

export function clearTally(): void {
  memory.fill(TALLY, 0, offsetof<Tally>());
  maxModelMisses = trialBytes = i32.MAX_VALUE;
}

/**
 * Makes the open segment fail at once when its model has missed more often than `misses`, and after the stretch that
 * passes `until`. All offsets here are counted from the start of the history.
 */
export function limitTrial(misses: i32, until: i32): void {
  maxModelMisses = misses;
  trialBytes = until;
}

export function isPastTrial(offset: i32): bool {
  return offset > trialBytes;
}

/** Returns whether to go on. */
export function noteModelMiss(offset: i32): bool {
  if (tally.modelMisses == 0) tally.firstModelMiss = offset;
  tally.modelMisses++;
  return tally.modelMisses <= maxModelMisses;
}
