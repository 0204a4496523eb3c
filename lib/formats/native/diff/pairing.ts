// Pairs the parts of one level of the two files, across all the archives on that level.
import type { Range } from "../../../base/bytes.ts";
import { MIB } from "../../../base/limits.ts";
import { nameStem, SimilarityIndex } from "../../../containers/similarity.ts";
import { sketchAll } from "../../../containers/sketches.ts";
import type { ParsedStream } from "../../../deflate/inflate/parsed_stream.ts";
import { crc32Of } from "../../../io/checksums.ts";
import type { Source } from "../../../io/source.ts";
import type { Effort, Job } from "../../../pool/job.ts";

/** Unchanged entries are searched for what new ones resemble: this many compressed bytes of them, plus so many for each new one. */
const SEARCH_BY_EFFORT: Record<Effort, { bytes: number; perNewByte: number }> = {
  fast: { bytes: 0, perNewByte: 0 },
  default: { bytes: MIB, perNewByte: 16 },
  max: { bytes: 256 * MIB, perNewByte: 16 },
};
/** Less new content than this cannot gain what that search takes. */
const MIN_UNPAIRED_BYTES = 512;

/** An entry, a member or a stream. Its range is that of its data in its layer. A class, as there may be millions. */
export class Part implements Range {
  readonly offset: number;
  readonly length: number;
  /** A part of the other file with the same bytes. */
  twin: Part | undefined;
  /** For a new part: the old one that it comes from. */
  partner: Part | undefined;
  text: ParsedStream | undefined;
  /** Why a changed stream stays compressed. */
  keptBecause: "damaged" | "limit" | "cheaper" | undefined;

  /** `statedCrc` is the CRC-32 of the contents, where a container states it. */
  constructor(
    readonly name: string,
    data: Range,
    readonly isDeflated: boolean,
    readonly plainBytes: number,
    readonly statedCrc?: number,
  ) {
    this.offset = data.offset;
    this.length = data.length;
  }
}

export interface Side<Item> {
  layer: Source;
  items: Item[];
}

/**
 * Calls back with the items of either side whose bytes the other has too. A collision of CRCs costs patch bytes and
 * nothing else, since the delta never relies on it.
 */
export async function findTwins<Item extends Range & { name: string }>(
  sides: Side<Item>[],
  onTwin: (item: Item, twin: Item) => void,
  job: Job,
): Promise<void> {
  const lengths = sides.map(({ items }) => new Set(items.map(({ length }) => length)));
  const keyed: Map<number, Item[]>[] = [];
  for (const [side, { layer, items }] of sides.entries()) {
    const byKey = keyed[side] = new Map<number, Item[]>();
    for (const item of items) {
      if (!lengths[1 - side].has(item.length)) continue;
      const key = item.length % 2 ** 21 * 2 ** 32 + crc32Of(layer, item.offset, item.length);
      if (!byKey.get(key)?.push(item)) byKey.set(key, [item]);
      if (item.length > MIB) await job.pool.breathe();
    }
  }
  for (const [side, byKey] of keyed.entries()) {
    for (const [key, items] of byKey) {
      const twins = keyed[1 - side].get(key);
      const byName = twins && twins.length > 1 ? new Map(twins.map((twin) => [twin.name, twin])) : undefined;
      if (twins) { for (const item of items) onTwin(item, byName?.get(item.name) ?? twins[0]); }
    }
  }
}

/** Gives each changed new part a partner: by path, by content hash, by a path alike but for versions, or by similarity. */
export async function findPartners(old: Side<Part>, fresh: Side<Part>, job: Job): Promise<void> {
  let unpaired = fresh.items.filter((part) => !part.twin);
  const changed = old.items.filter((part) => !part.twin);
  const pairBy = (candidates: Part[], keyOf: (part: Part) => string | undefined) => {
    if (unpaired.length === 0) return;
    const byKey = new Map(candidates.map((part) => [keyOf(part), part]));
    byKey.delete(undefined);
    unpaired = unpaired.filter((part) => !(part.partner = byKey.get(keyOf(part))));
  };
  pairBy(old.items, ({ name }) => name);
  pairBy(old.items, ({ statedCrc, plainBytes }) => statedCrc ? `${statedCrc} ${plainBytes}` : undefined);
  pairBy(changed, ({ name }) => nameStem(name));
  const unpairedBytes = unpaired.reduce((sum, { length }) => sum + length, 0);
  if (unpairedBytes < MIN_UNPAIRED_BYTES) return;

  // Those in the new ones' folders go first.
  const folderOf = ({ name }: Part) => name.slice(0, name.lastIndexOf("/") + 1);
  const folders = new Set(unpaired.map(folderOf));
  const { near = [], far = [] } = Object.groupBy(
    old.items.filter((part) => part.twin),
    (part) => folders.has(folderOf(part)) ? "near" : "far",
  );
  let budget = SEARCH_BY_EFFORT[job.effort].bytes + SEARCH_BY_EFFORT[job.effort].perNewByte * unpairedBytes;
  const candidates = [
    ...changed,
    ...[...near, ...far].filter(({ length }) => length <= budget && (budget -= length) >= 0),
  ];
  if (candidates.length === 0) return;
  const index = new SimilarityIndex<Part>();
  for await (const [part, sketch] of sketchAll(old.layer, candidates, (part) => part, job.pool)) {
    index.add(part, sketch);
  }
  for await (const [part, sketch] of sketchAll(fresh.layer, unpaired, (part) => part, job.pool)) {
    part.partner = index.mostSimilar(sketch);
  }
}
