// Finding an entry's partner when its name or content has changed.
import { findLandmarks } from "../delta/landmarks.ts";
import { chunksOf, type Source } from "../io/source.ts";

const SKETCH_HASHES = 32;
/** A hash that this many items share, such as a licence header's, says nothing about any of them. */
const MAX_ITEMS_PER_HASH = 16;

/** The smallest hashes of the text's landmarks. Texts that share much share many of them. */
export function sketchOf(source: Source): Uint32Array {
  // Wider spacing keeps a subset of the landmarks, so texts of different sizes still compare.
  const spacingBits = Math.max(3, Math.floor(Math.log2(source.size / SKETCH_HASHES) / 2));
  let sketch: Uint32Array = new Uint32Array();
  for (const bytes of chunksOf(source)) {
    const landmarks = findLandmarks({ bytes, spacingBits });
    const hashes = [...sketch];
    const bound = sketch.at(SKETCH_HASHES - 1) ?? Infinity;
    for (let at = 1; at < landmarks.length; at += 2) if (landmarks[at] < bound) hashes.push(landmarks[at]);
    const sorted = Uint32Array.from(hashes).sort();
    sketch = sorted.filter((hash, index) => hash !== sorted[index - 1]).slice(0, SKETCH_HASHES);
  }
  return sketch;
}

export class SimilarityIndex<Item> {
  readonly #itemsByHash = new Map<number, Item[]>();

  add(item: Item, sketch: Uint32Array): void {
    for (const hash of sketch) {
      const items = this.#itemsByHash.get(hash);
      if (!items) this.#itemsByHash.set(hash, [item]);
      else if (items.length < MAX_ITEMS_PER_HASH) items.push(item);
    }
  }

  /** The item that shares the most hashes, if that is an eighth of them or more. */
  mostSimilar(sketch: Uint32Array): Item | undefined {
    const votes = new Map<Item, number>();
    let best: Item | undefined;
    let bestVotes = Math.ceil(sketch.length / 8) - 1;
    for (const hash of sketch) {
      for (const item of this.#itemsByHash.get(hash) ?? []) {
        const count = (votes.get(item) ?? 0) + 1;
        votes.set(item, count);
        if (count > bestVotes) [best, bestVotes] = [item, count];
      }
    }
    return best;
  }
}

/** A name without its versions and content hashes: lib-1.2.jar and lib-1.10.jar agree, as do main.3f9a.js and main.77c0.js. */
export function nameStem(name: string): string {
  return name.replace(/(?<![a-z\d])[a-f\d]{4,}(?![a-z\d])|\d+(?:\.\d+)*/gi, "#");
}
