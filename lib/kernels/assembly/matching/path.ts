// The paths that the search for a cover grows: a tree of steps, each a match or a run of literals.
import { ANCHOR_LENGTH } from "../../wire/windows.ts";
import { commonLength } from "../common/compare.ts";

/** A run of the path, which ends where its child starts. A diagonal is an old position minus the new one. */
@unmanaged
export class Step {
  parent: Step;
  start: i32;
  isMatch: bool;
  /** For literals, that of the match before them. */
  diagonal: i32;
  /** The diagonal of the last long match before this step. */
  anchor: i32;
}

export const STEP_BYTES = 20;
export const NO_STEP = changetype<Step>(0);

let nextStep: usize = 0;

export function openSteps(area: usize): void {
  nextStep = area;
}

export function makeStep(parent: Step, start: i32, isMatch: bool, diagonal: i32, anchor: i32): Step {
  const step = changetype<Step>(nextStep);
  nextStep += STEP_BYTES;
  step.parent = parent;
  step.start = start;
  step.isMatch = isMatch;
  step.diagonal = diagonal;
  step.anchor = anchor;
  return step;
}

/** The anchor once `step` has ended at `end`. */
// @inline
export function anchorAfter(step: Step, end: i32): i32 {
  return step.isMatch && end - step.start >= ANCHOR_LENGTH ? step.diagonal : step.anchor;
}

/**
 * Writes the matches of the path that ends in `last` as four i32 each: new offset, old offset, length and unequal
 * bytes. Returns their end. Equal runs of `minEqualRun` bytes or more become matches of their own. If that is 0, no
 * bytes are compared.
 */
export function writePath(
  last: Step,
  newText: usize,
  newBytes: i32,
  oldText: usize,
  minEqualRun: i32,
  out: usize,
): usize {
  // Turns the path round, so that `parent` leads on to the next step.
  let first = NO_STEP;
  for (let step = last; step != NO_STEP;) {
    const parent = step.parent;
    step.parent = first;
    first = step;
    step = parent;
  }
  for (let step = first; step != NO_STEP; step = step.parent) {
    if (!step.isMatch) continue;
    const end = step.parent == NO_STEP ? newBytes : step.parent.start;
    const diagonal = step.diagonal;
    let start = step.start;
    let mismatches = 0;
    for (let at = start; minEqualRun > 0 && at < end;) {
      const run = commonLength(newText + at, oldText + at + diagonal, end - at);
      if (run >= minEqualRun) {
        out = writeMatch(writeMatch(out, start, at, diagonal, mismatches), at, at + run, diagonal, 0);
        start = at + run;
        mismatches = 0;
      }
      mismatches += <i32> (at + run < end);
      at += run + 1;
    }
    out = writeMatch(out, start, end, diagonal, mismatches);
  }
  return out;
}

function writeMatch(out: usize, start: i32, end: i32, diagonal: i32, mismatches: i32): usize {
  if (end <= start) return out;
  v128.store(out, i32x4(start, start + diagonal, end - start, mismatches));
  return out + 16;
}
