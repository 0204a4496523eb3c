// Pairs the parts of one level of the two files, across all the archives on that level.
import { MIB } from "../../../base/limits.ts";
import { findTwins, Pairing, type Side } from "../../../containers/pairing.ts";
import type { Part } from "../../../containers/part.ts";
import type { Effort, Job } from "../../../pool/job.ts";

/** Unchanged entries are searched for what new ones resemble: this many compressed bytes of them, plus so many for each new one. */
const SEARCH_BY_EFFORT: Record<Effort, { bytes: number; perNewByte: number }> = {
  fast: { bytes: 0, perNewByte: 0 },
  default: { bytes: MIB, perNewByte: 16 },
  max: { bytes: 256 * MIB, perNewByte: 16 },
};
/** Less new content than this cannot gain what that search takes. */
const MIN_UNPAIRED_BYTES = 512;

export async function markTwins(old: Side<Part>, fresh: Side<Part>, job: Job): Promise<void> {
  for (const [part, twin] of await findTwins([old, fresh], job)) part.twin = twin;
}

/** Gives each changed new part a partner: by path, by content hash, by a path alike but for versions, or by similarity. */
export async function findPartners(old: Side<Part>, fresh: Side<Part>, job: Job): Promise<void> {
  const pairing = new Pairing(fresh.parts.filter((part) => !part.twin));
  const changed = old.parts.filter((part) => !part.twin);
  pairing.byName(old.parts.filter((part) => !part.isNameless));
  pairing.byKey(old.parts, ({ record }) => record?.crc32 ? `${record.crc32} ${record.size}` : undefined);
  pairing.byStem(changed.filter((part) => !part.isNameless));
  const unpairedBytes = pairing.unpaired.reduce((sum, { length }) => sum + length, 0);
  if (unpairedBytes >= MIN_UNPAIRED_BYTES || pairing.unpaired.some((part) => part.isNameless)) {
    const { bytes, perNewByte } = SEARCH_BY_EFFORT[job.effort];
    const parts = [...changed, ...unchangedWithin(bytes + perNewByte * unpairedBytes, old.parts, pairing.unpaired)];
    await pairing.bySimilarity({ layer: old.layer, parts }, fresh.layer, (part) => part, job.pool);
  }
  for (const [part, partner] of pairing.partners) part.partner = partner;
}

/** The unchanged parts that fit a budget of compressed bytes. Those in the folders of `unpaired` go first. */
function* unchangedWithin(budget: number, oldParts: Part[], unpaired: Part[]): Generator<Part> {
  const folderOf = ({ name }: Part) => name.slice(0, name.lastIndexOf("/") + 1);
  const folders = new Set(unpaired.map(folderOf));
  for (const isNear of [true, false]) {
    for (const part of oldParts) {
      if (!part.twin || part.length > budget || folders.has(folderOf(part)) !== isNear) continue;
      budget -= part.length;
      yield part;
    }
  }
}
