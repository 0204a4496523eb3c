// Finds, for each entry of a new zip file, the old entry that it came from.
import { equalBytes } from "../base/bytes.ts";
import { chunksOf, SliceSource, type Source } from "../io/source.ts";
import type { Pool } from "../pool/pool.ts";
import { Pairing, type Sketchable } from "./pairing.ts";
import { type ArchiveEntry, dataOf } from "./zip_entries.ts";

export interface EntryPair {
  newEntry: ArchiveEntry;
  oldEntry?: ArchiveEntry;
  /** Whether the two have the same method and the same bytes in their archives. */
  isIdentical: boolean;
}

export interface Archives {
  oldFile: Source;
  newFile: Source;
  oldEntries: ArchiveEntry[];
  newEntries: ArchiveEntry[];
}

/** Pairs by name, then by CRC-32 and size, then what is left by similar contents or a similar name. */
export async function pairEntries(archives: Archives, pool: Pool): Promise<EntryPair[]> {
  const { oldFile, newFile, oldEntries, newEntries } = archives;
  const pairing = new Pairing(newEntries);
  pairing.byName(oldEntries);
  pairing.byKey(oldEntries, ({ crc32, size }) => size > 0 ? `${crc32} ${size}` : undefined);
  const taken = new Set(pairing.partners.values());
  const gone = oldEntries.filter((entry) => !taken.has(entry) && isReadable(entry));
  pairing.unpaired = pairing.unpaired.filter(isReadable);
  await pairing.bySimilarity({ layer: oldFile, parts: gone }, newFile, contentsOf, pool);
  pairing.byStem(gone);
  const pairs: EntryPair[] = [];
  for (const newEntry of newEntries) {
    const oldEntry = pairing.partners.get(newEntry);
    const isIdentical = oldEntry?.method === newEntry.method && oldEntry.crc32 === newEntry.crc32 &&
      haveEqualBytes(dataIn(oldFile, oldEntry), dataIn(newFile, newEntry));
    pairs.push({ newEntry, oldEntry, isIdentical });
    await pool.breathe();
  }
  return pairs;
}

export function haveEqualBytes(left: Source, right: Source): boolean {
  if (left.size !== right.size) return false;
  const rightChunks = chunksOf(right);
  for (const chunk of chunksOf(left)) if (!equalBytes(chunk, rightChunks.next().value)) return false;
  return true;
}

function dataIn(file: Source, entry: ArchiveEntry): Source {
  return new SliceSource(file, entry.offset, entry.compressedSize);
}

function contentsOf(entry: ArchiveEntry): Sketchable {
  return { ...dataOf(entry), isDeflated: entry.method === "deflated" };
}

function isReadable({ method, size }: ArchiveEntry): boolean {
  return method !== "other" && size > 0;
}
