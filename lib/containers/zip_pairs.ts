// Finds, for each entry of a new zip file, the old entry that it came from.
import { equalBytes, type Range } from "../base/bytes.ts";
import { chunksOf, SliceSource, type Source } from "../io/source.ts";
import type { Pool } from "../pool/pool.ts";
import { nameStem, SimilarityIndex } from "./similarity.ts";
import { sketchAll } from "./sketches.ts";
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
  const byName = finder(oldEntries, ({ name }) => name);
  const byChecksum = finder(oldEntries.filter(({ size }) => size > 0), ({ crc32, size }) => `${crc32} ${size}`);
  const partners = new Map(newEntries.map((entry) => [entry, byName(entry) ?? byChecksum(entry)]));
  const taken = new Set(partners.values());
  const gone = oldEntries.filter((entry) => !taken.has(entry) && isReadable(entry));
  const added = newEntries.filter((entry) => !partners.get(entry) && isReadable(entry));
  if (gone.length > 0 && added.length > 0) {
    const index = new SimilarityIndex<ArchiveEntry>();
    const byStem = finder(gone, ({ name }) => nameStem(name));
    for await (const [entry, sketch] of sketchAll(oldFile, gone, contentsOf, pool)) index.add(entry, sketch);
    for await (const [entry, sketch] of sketchAll(newFile, added, contentsOf, pool)) {
      partners.set(entry, index.mostSimilar(sketch) ?? byStem(entry));
    }
  }
  const pairs: EntryPair[] = [];
  for (const [newEntry, oldEntry] of partners) {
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
  return chunksOf(left).every((chunk) => equalBytes(chunk, rightChunks.next().value));
}

function dataIn(file: Source, entry: ArchiveEntry): Source {
  return new SliceSource(file, entry.offset, entry.compressedSize);
}

function contentsOf(entry: ArchiveEntry): Range & { isDeflated: boolean } {
  return { ...dataOf(entry), isDeflated: entry.method === "deflated" };
}

function isReadable({ method, size }: ArchiveEntry): boolean {
  return method !== "other" && size > 0;
}

/** Looks up the last of `entries` that has the same key as a given entry. */
function finder(
  entries: ArchiveEntry[],
  keyOf: (entry: ArchiveEntry) => string,
): (entry: ArchiveEntry) => ArchiveEntry | undefined {
  const byKey = new Map(entries.map((entry) => [keyOf(entry), entry]));
  return (entry) => byKey.get(keyOf(entry));
}
