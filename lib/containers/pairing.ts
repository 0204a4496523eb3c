// Finds the old entry that a new one comes from. Each format chooses the rules and their order.
import type { Range } from "../base/bytes.ts";
import { MIB } from "../base/limits.ts";
import { crc32Of } from "../io/checksums.ts";
import type { Source } from "../io/source.ts";
import type { Job } from "../pool/job.ts";
import type { Pool } from "../pool/pool.ts";
import { nameStem, SimilarityIndex } from "./similarity.ts";
import { sketchAll } from "./sketches.ts";

/** Some entries, and the bytes in which they lie. */
export interface Side<Item> {
  layer: Source;
  parts: Item[];
}

/** Where an entry's data lies, and whether it has to be inflated to be recognised. */
export type Sketchable = Range & { isDeflated: boolean };

/** Each rule looks only at the new entries that the rules before have left. */
export class Pairing<Item extends { name: string }> {
  readonly partners = new Map<Item, Item>();
  unpaired: Item[];

  constructor(newItems: Item[]) {
    this.unpaired = newItems;
  }

  byName(candidates: Item[]): void {
    this.byKey(candidates, ({ name }) => name);
  }

  /** By a name that is alike but for versions and hashes. */
  byStem(candidates: Item[]): void {
    this.byKey(candidates, ({ name }) => nameStem(name));
  }

  /** The last candidate with a key wins. An entry without one pairs with none. */
  byKey(candidates: Item[], keyOf: (item: Item) => string | undefined): void {
    if (this.unpaired.length === 0) return;
    const byKey = new Map(candidates.map((item) => [keyOf(item), item]));
    byKey.delete(undefined);
    this.#pair((item) => byKey.get(keyOf(item)));
  }

  async bySimilarity(old: Side<Item>, newLayer: Source, dataOf: (item: Item) => Sketchable, pool: Pool): Promise<void> {
    if (this.unpaired.length === 0 || old.parts.length === 0) return;
    const index = new SimilarityIndex<Item>();
    for await (const [item, sketch] of sketchAll(old.layer, old.parts, dataOf, pool)) index.add(item, sketch);
    const found = new Map<Item, Item | undefined>();
    for await (const [item, sketch] of sketchAll(newLayer, this.unpaired, dataOf, pool)) {
      found.set(item, index.mostSimilar(sketch));
    }
    this.#pair((item) => found.get(item));
  }

  #pair(partnerOf: (item: Item) => Item | undefined): void {
    for (const item of this.unpaired) {
      const partner = partnerOf(item);
      if (partner) this.partners.set(item, partner);
    }
    this.unpaired = this.unpaired.filter((item) => !this.partners.has(item));
  }
}

/**
 * For the items of either side whose bytes the other has too, one such twin, of the same name if there is one. A
 * collision of CRCs costs patch bytes and nothing else, since no delta relies on it.
 */
export async function findTwins<Item extends Range & { name: string }>(
  sides: Side<Item>[],
  { pool }: Job,
): Promise<Map<Item, Item>> {
  const lengths = sides.map(({ parts }) => new Set(parts.map(({ length }) => length)));
  const keyed = sides.map(() => new Map<number, Item[]>());
  for (const [side, { layer, parts }] of sides.entries()) {
    for (const item of parts) {
      if (!lengths[1 - side].has(item.length)) continue;
      // The CRC and 21 bits of the length fit one exact number.
      const key = item.length % 2 ** 21 * 2 ** 32 + crc32Of(layer, item.offset, item.length);
      const alike = keyed[side].get(key);
      if (alike) alike.push(item);
      else keyed[side].set(key, [item]);
      if (item.length > MIB) await pool.breathe();
    }
  }
  const twins = new Map<Item, Item>();
  for (const [side, byKey] of keyed.entries()) {
    for (const [key, items] of byKey) {
      const others = keyed[1 - side].get(key);
      if (!others) continue;
      const byName = others.length > 1 ? new Map(others.map((other) => [other.name, other])) : undefined;
      for (const item of items) twins.set(item, byName?.get(item.name) ?? others[0]);
    }
  }
  return twins;
}
