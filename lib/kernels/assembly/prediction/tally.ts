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

export function clearTally(): void {
  memory.fill(TALLY, 0, offsetof<Tally>());
  maxModelMisses = i32.MAX_VALUE;
}

/** Makes the open segment fail at once when its model has missed more often than this. */
export function limitModelMisses(count: i32): void {
  maxModelMisses = count;
}

/** `offset` is counted from the start of the history. Returns whether to go on. */
export function noteModelMiss(offset: i32): bool {
  if (tally.modelMisses++ == 0) tally.firstModelMiss = offset;
  return tally.modelMisses <= maxModelMisses;
}
