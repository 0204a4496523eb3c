// A window's controls: which of its bytes are literals, and which old bytes the others come from.
import { ANCHOR_LENGTH } from "../../../../kernels/wire/windows.ts";
import { task } from "../../../../pool/task.ts";
import {
  Action,
  BUCKETS_PER_CONTROL,
  ControlField,
  MAX_CONTROL_TABLE_BITS,
  REPEAT_KIND,
  SEEK_BASES,
} from "../../wire/windows.ts";
import { ModelRun, tableBits } from "./model_run.ts";

/** Three numbers a control: action, length, and old offset or a repeat's distance. One array crosses between threads without a copy. */
export type Controls = Float64Array;
export const CONTROL_FIELDS = 3;

/** No number takes more than 18 steps of 4 bits, nor any bit more than 16. */
const MAX_CONTROL_BYTES = 320;

export function encodeControls(controls: Controls): Uint8Array {
  const count = controls.length / CONTROL_FIELDS;
  const run = openRun(count * MAX_CONTROL_BYTES + 8, count);
  codeControls(run, controls);
  return run.finish();
}

export function decodeControls({ bytes, count }: { bytes: Uint8Array; count: number }): Controls {
  const controls = new Float64Array(count * CONTROL_FIELDS);
  codeControls(openRun(bytes, count), controls);
  return controls;
}

function openRun(bytes: Uint8Array | number, count: number): ModelRun {
  return new ModelRun(bytes, tableBits(BUCKETS_PER_CONTROL * count, MAX_CONTROL_TABLE_BITS));
}

/** Both directions: the decoder's controls start as zeros. */
function codeControls(run: ModelRun, controls: Controls): void {
  const { kernels } = run.arena;
  const bases = [0, 0, 0, 0];
  let runLength = 0;
  let distance = 0;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    const kind = kernels.codeSymbol(ControlField.Kind, kindOf(controls[at], controls[at + 2], bases));
    const way = (kind - 1) >> 1;
    const action = kind === 0 ? Action.Literal : kind === REPEAT_KIND ? Action.Repeat : kind - 2 * way;
    const isMatch = action === Action.Copy || action === Action.Edit;
    let oldOffset = 0;
    if (isMatch) {
      const base = bases[way < 4 ? way : SEEK_BASES[way - 4]];
      oldOffset = way < 4 ? base : base + run.signed(ControlField.Seek, controls[at + 2] - base);
    }
    if (action === Action.Repeat) distance = codeDistance(run, controls[at + 2], distance);
    const length = kernels.codeNumber(ControlField.Length + action, Math.max(0, controls[at + 1] - 1)) + 1;
    controls[at] = action;
    controls[at + 1] = length;
    controls[at + 2] = action === Action.Repeat ? distance : oldOffset;

    bases[2] += length;
    if (!isMatch) {
      bases[0] += length;
      continue;
    }
    runLength = (oldOffset === bases[0] ? runLength : 0) + length;
    bases[0] = bases[1] = oldOffset + length;
    if (runLength >= ANCHOR_LENGTH) bases[2] = bases[3] = oldOffset + length;
  }
}

/** Two copies of a file drift apart slowly, so a distance is mostly near the last one. */
function codeDistance(run: ModelRun, distance: number, last: number): number {
  const { kernels } = run.arena;
  const isNear = kernels.codeSymbol(ControlField.DistanceWay, Number(2 * Math.abs(distance - last) < distance)) !== 0;
  if (isNear) return last + run.signed(ControlField.DistanceChange, distance - last);
  return kernels.codeNumber(ControlField.Distance, distance);
}

function kindOf(action: Action, oldOffset: number, bases: number[]): number {
  if (action === Action.Literal) return 0;
  return action === Action.Repeat ? REPEAT_KIND : 2 * chooseWay(oldOffset, bases) + action;
}

export function hasRepeats(controls: Controls): boolean {
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) if (controls[at] === Action.Repeat) return true;
  return false;
}

function chooseWay(oldOffset: number, bases: number[]): number {
  const exact = bases.indexOf(oldOffset);
  if (exact >= 0) return exact;
  let best = 0;
  for (let index = 1; index < SEEK_BASES.length; index++) {
    // The anchor has to be clearly nearer, or the choice would cost more than it saves.
    const margin = best === 0 ? 2 : 1;
    if (margin * Math.abs(oldOffset - bases[SEEK_BASES[index]]) < Math.abs(oldOffset - bases[SEEK_BASES[best]])) {
      best = index;
    }
  }
  return 4 + best;
}

export const decodeControlsTask = task("decodeControls", decodeControls);
export const encodeControlsTask = task("encodeControls", encodeControls);
