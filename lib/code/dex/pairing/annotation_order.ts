// Chooses the moves of ../moves.ts, so that annotations which only swapped places are copied in one run.
import { ByteWriter } from "../../../io/byte_writer.ts";
import { Kind } from "../../../kernels/wire/dex.ts";
import { placesOf } from "../moves.ts";
import type { Graph } from "./graph.ts";

/** More annotations than a set usually has. A move must fit a byte. */
const MAX_MOVE = 32;
/** A move saves two or three controls. Fewer than one in this many annotations do not pay for the list. */
const ANNOTATIONS_PER_MOVE = 256;
const MIN_MOVES = 8;

/** `labels` are those chosen for the annotations. Gives no bytes if they are best left in their order. */
export function chooseMoves(old: Graph, labels: Uint32Array): Uint8Array {
  const waiting = oldPlacesOf(old, labels);
  const moves = new Uint8Array(labels.length);
  let moveCount = 0;
  let expected = 0;
  for (let index = 0; index < waiting.length; index++) {
    // Only what comes soon after the expected one is passed over. So fresh annotations keep their order and labels.
    let found = index;
    while (found - index < MAX_MOVE && waiting[found] > expected && waiting[found] <= expected + MAX_MOVE) found++;
    if (found > index && waiting[found] === expected) {
      waiting.copyWithin(index + 1, index, found);
      waiting[index] = expected;
      moves[index] = found - index;
      moveCount++;
    }
    if (waiting[index] >= 0) expected = waiting[index] + 1;
  }
  return moveCount >= Math.max(MIN_MOVES, labels.length / ANNOTATIONS_PER_MOVE) ? moves : moves.subarray(0, 0);
}

/** Where each lies in the old dex file that has most of them, or -1. */
function oldPlacesOf(old: Graph, labels: Uint32Array): Int32Array {
  const indexes = new Map<number, number>();
  labels.forEach((label, index) => indexes.set(label, index));
  const files = old.files.map((file) => {
    const annotations = file[Kind.Annotation];
    return { annotations, count: annotations.filter((item) => indexes.has(old.label(item))).length };
  });
  const closest = files.reduce((best, file) => file.count > best.count ? file : best);
  const places = new Int32Array(labels.length).fill(-1);
  closest.annotations.forEach((item, place) => {
    const index = indexes.get(old.label(item));
    if (index !== undefined) places[index] = place;
  });
  return places;
}

/** The opened annotations of `fresh`, given in the order of the file, in the order that `moves` start from. */
export function undoMoves(moves: Uint8Array, opened: Uint8Array, fresh: Graph): Uint8Array {
  const starts = [0];
  for (const item of fresh.items(Kind.Annotation)) starts.push(starts.at(-1)! + fresh.openedBytes(item));
  const out = new ByteWriter(opened.length);
  for (const place of placesOf(moves)) out.bytes(opened.subarray(starts[place], starts[place + 1]));
  return out.view();
}
