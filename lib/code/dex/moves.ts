// Releases of d8 order the annotations of one set differently, so thousands swap places in an app whose code has not
// changed. The opened form lists them as the old file did, and a byte for each says how it moves.
import { corrupt } from "../../base/errors.ts";
import { JoinedSource, type Source } from "../../io/source.ts";

/** For each annotation of the opened form, its place in the file. A move skips that many free places. */
export function placesOf(moves: Uint8Array): Uint32Array {
  const places = new Uint32Array(moves.length).map((_, index) => index);
  for (let index = 0; index < moves.length; index++) {
    if (moves[index] === 0) continue;
    const taken = index + moves[index];
    if (taken >= places.length) throw corrupt("a dex file of the patch moves an annotation out of its section");
    const place = places[taken];
    places.copyWithin(index + 1, index, taken);
    places[index] = place;
  }
  return places;
}

/** Puts closed annotations in their places. `table` has each one's label and offset, and gets the new offsets. */
export function applyMoves(moves: Uint8Array, items: Source, table: Uint32Array): Source {
  const sectionOffset = table[1];
  const starts = new Uint32Array(moves.length + 1).fill(items.size);
  const byPlace = new Uint32Array(moves.length);
  placesOf(moves).forEach((place, index) => {
    starts[index] = table[2 * index + 1] - sectionOffset;
    byPlace[place] = index;
  });
  const moved = new JoinedSource();
  for (const index of byPlace) {
    table[2 * index + 1] = sectionOffset + moved.size;
    moved.append(items, starts[index], starts[index + 1] - starts[index]);
  }
  return moved;
}
