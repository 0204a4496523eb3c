// A window's controls: which of its bytes are literals, and which old bytes the others come from.
import { corrupt } from "../../../../base/errors.ts";
import { ANCHOR_LENGTH } from "../../../../kernels/wire/windows.ts";
import { task } from "../../../../pool/task.ts";
import {
  Action,
  BUCKETS_PER_CONTROL,
  ControlField,
  MAX_CONTROL_TABLE_BITS,
  SEEK_BASES,
  WAYS,
} from "../../wire/windows.ts";
import { ModelRun, tableBits } from "./model_run.ts";

/** Three numbers a control: action, length, old offset. One array crosses between threads without a copy. */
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
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    const wantedWay = chooseWay(controls[at + 2], bases);
    const kind = kernels.codeSymbol(
      ControlField.Kind,
      controls[at] === Action.Literal ? 0 : 2 * wantedWay + controls[at],
    );
    if (kind > 2 * WAYS) throw corrupt("a control of the patch is of no known kind");
    const way = (kind - 1) >> 1;
    const action = controls[at] = kind === 0 ? Action.Literal : kind - 2 * way;
    let oldOffset = 0;
    if (action !== Action.Literal) {
      const base = bases[way < 4 ? way : SEEK_BASES[way - 4]];
      oldOffset = controls[at + 2] = way < 4 ? base : base + run.signed(ControlField.Seek, controls[at + 2] - base);
    }
    const length = controls[at + 1] =
      kernels.codeNumber(ControlField.Length + action, Math.max(0, controls[at + 1] - 1)) + 1;

    bases[2] += length;
    if (action === Action.Literal) {
      bases[0] += length;
      continue;
    }
    runLength = (oldOffset === bases[0] ? runLength : 0) + length;
    bases[0] = bases[1] = oldOffset + length;
    if (runLength >= ANCHOR_LENGTH) bases[2] = bases[3] = oldOffset + length;
  }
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
