// A window's literals and edits. They are coded in a condensed copy of the window, in which long copies are cut down
// to the bytes that serve as context, so that the work follows the size of the change and not that of the file.
import { equalBytes, release } from "../../../../base/bytes.ts";
import { corrupt, DeltapuffError } from "../../../../base/errors.ts";
import type { Source } from "../../../../io/source.ts";
import { LITERAL_STRIP_BYTES } from "../../../../kernels/wire/windows.ts";
import { task } from "../../../../pool/task.ts";
import {
  Action,
  EXTRA_PLACE_BITS,
  HEAD_BYTES,
  LEAD_BYTES,
  MAX_CONDENSED_BYTES,
  TAIL_BYTES,
} from "../../wire/windows.ts";
import { CONTROL_FIELDS, type Controls } from "../common/controls.ts";
import { ModelRun } from "../common/model_run.ts";

/** A multiple of the literal model's strip. V8 swaps optimised code in between calls only. */
const BYTES_PER_CALL = 8 * LITERAL_STRIP_BYTES;
export interface WindowShape {
  controls: Controls;
  /** How much of the end of a copy is kept when literals follow, for them to match. */
  contextBytes: number;
  /** How much of that the literal model learns from. It pays where there are few literals to learn from. */
  learnBytes: number;
  /** The size of the models' tables, as a power of two. */
  bucketBits: number;
}

/** The bytes that the control at index `at` of the array takes in the condensed text. */
export function condensedLength({ controls, contextBytes }: WindowShape, at: number): number {
  // A repeat gives no context, so that a window never has to wait for the text of the one before.
  if (controls[at] === Action.Repeat) return 0;
  if (controls[at] !== Action.Copy) return controls[at + 1];
  return Math.min(
    controls[at + 1],
    HEAD_BYTES + (controls[at + CONTROL_FIELDS] === Action.Literal ? contextBytes : TAIL_BYTES),
  );
}

/** Where each control starts in the condensed text, and last its length. */
function condensedOffsets(shape: WindowShape): Int32Array {
  const offsets = new Int32Array(shape.controls.length / CONTROL_FIELDS + 1);
  let end = 0;
  for (let index = 0; index + 1 < offsets.length; index++) {
    end += condensedLength(shape, index * CONTROL_FIELDS);
    if (end > MAX_CONDENSED_BYTES) throw corrupt("a window of the patch is too large");
    offsets[index + 1] = end;
  }
  return offsets;
}

/** The condensed text as far as the old bytes give it: zeros for literals, and edits not yet made. */
export function condenseOld(shape: WindowShape, oldBytes: Source): Uint8Array {
  const { controls } = shape;
  const offsets = condensedOffsets(shape);
  const text = new Uint8Array(offsets.at(-1)!);
  // Old bytes may be on disk, so they are read page by page. Each key is a page number above a control's index.
  const keys = new Float64Array(controls.length / CONTROL_FIELDS);
  let keyCount = 0;
  const indexRange = 2 ** 21;
  const pageBytes = 2 ** 16;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    if (controls[at] === Action.Literal || controls[at] === Action.Repeat) continue;
    if (!(controls[at + 2] >= 0 && controls[at + 2] + controls[at + 1] <= oldBytes.size)) {
      throw corrupt("a control of the patch reaches outside the old file");
    }
    keys[keyCount++] = Math.floor(controls[at + 2] / pageBytes) * indexRange + at / CONTROL_FIELDS;
  }
  for (const key of keys.subarray(0, keyCount).sort()) {
    const index = key % indexRange;
    const at = index * CONTROL_FIELDS;
    readEnds(oldBytes, controls[at + 2], controls[at + 1], text.subarray(offsets[index], offsets[index + 1]));
  }
  [keys, offsets].forEach(release);
  return text;
}

/** The finished condensed text of the window that starts at `offset`. */
export function condenseNew(shape: WindowShape, old: Uint8Array, newBytes: Source, offset: number): Uint8Array {
  const { controls } = shape;
  const text = old.slice();
  let start = 0;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    const length = condensedLength(shape, at);
    if (controls[at] !== Action.Copy) newBytes.readInto(text.subarray(start, start + length), offset);
    start += length;
    offset += controls[at + 1];
  }
  return text;
}

function readEnds(source: Source, offset: number, length: number, target: Uint8Array): void {
  if (target.length === length) return source.readInto(target, offset);
  source.readInto(target.subarray(0, HEAD_BYTES), offset);
  source.readInto(target.subarray(HEAD_BYTES), offset + length - target.length + HEAD_BYTES);
}

export function encodeText(
  { old, actual, ...shape }: WindowShape & { old: Uint8Array; actual: Uint8Array },
): Uint8Array {
  // A byte takes at most nine binary decisions of 16 bits.
  const run = new ModelRun(18 * actual.length + 8, shape.bucketBits);
  if (!equalBytes(codeText(run, shape, old, actual), actual)) {
    throw new DeltapuffError("internal", "a window did not rebuild");
  }
  return run.finish();
}

export function decodeText({ bytes, old, ...shape }: WindowShape & { bytes: Uint8Array; old: Uint8Array }): Uint8Array {
  old.set(codeText(new ModelRun(bytes, shape.bucketBits), shape, old));
  return old;
}

/** Both directions. Returns a view of the finished text in the kernels' memory. */
function codeText({ arena }: ModelRun, shape: WindowShape, old: Uint8Array, actual?: Uint8Array): Uint8Array {
  const { kernels } = arena;
  const { controls, learnBytes } = shape;
  const placeBits = shape.bucketBits + EXTRA_PLACE_BITS;
  const text = arena.allocate(LEAD_BYTES + old.length + HEAD_BYTES) + LEAD_BYTES;
  const textEnd = text + old.length;
  arena.view(text - LEAD_BYTES, text).fill(0);
  arena.view(textEnd, textEnd + HEAD_BYTES).fill(0);
  arena.view(text, textEnd).set(old);
  const actualText = actual ? arena.put(actual) : text;
  kernels.openLiterals(text, actualText, arena.allocate(4 << placeBits), placeBits);
  kernels.openEdits(arena.allocate(kernels.EDIT_AREA_BYTES.value));

  const adjoins = (first: number, second: number) => controls[first + 2] + controls[first + 1] === controls[second + 2];
  let start = text;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    const end = start + condensedLength(shape, at);
    const before = at - CONTROL_FIELDS;
    const after = at + CONTROL_FIELDS;
    if (controls[at] === Action.Literal) {
      for (let from = start; from < end; from += BYTES_PER_CALL) {
        kernels.codeLiterals(from, Math.min(end, from + BYTES_PER_CALL));
      }
    } else {
      if (controls[at] === Action.Edit) {
        const followsCopy = controls[before] === Action.Copy && adjoins(before, at);
        kernels.codeEdits(
          start,
          end,
          actualText - text,
          followsCopy,
          controls[after] === Action.Copy && adjoins(at, after),
        );
      }
      const learnFrom = controls[after] === Action.Literal ? Math.max(start, end - learnBytes) : end;
      kernels.leaveMatch();
      kernels.indexBytes(Math.max(start, end - shape.contextBytes), learnFrom);
      kernels.learnBytes(learnFrom, end);
    }
    start = end;
  }
  return arena.view(text, textEnd);
}

export const decodeTextTask = task("decodeText", decodeText);
export const encodeTextTask = task("encodeText", encodeText);
