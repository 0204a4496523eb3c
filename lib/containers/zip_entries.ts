import { endOf, type Range } from "../base/bytes.ts";
import { isBadData, unlessBadData, unsupported } from "../base/errors.ts";
import type { Limits } from "../base/limits.ts";
import type { Source } from "../io/source.ts";
import { entryName } from "../zip/names.ts";
import { locateData, readZipDirectory, type ZipDirectory } from "../zip/reader.ts";
import { isDeflated, isStored } from "../zip/records.ts";
import { whyUnreadable } from "./foreign.ts";

/** A zip entry, as its archive's directory states it. */
export interface ArchiveEntry {
  /** The path inside the archive. */
  readonly name: string;
  /** "other" covers encrypted entries too. */
  readonly method: "stored" | "deflated" | "other";
  /** The size of the contents. */
  readonly size: number;
  /** The size of the data in the archive. */
  readonly compressedSize: number;
  /** Where the data starts in the archive. */
  readonly offset: number;
  /** The CRC-32 of the contents. */
  readonly crc32: number;
}

/** Not a field of `ArchiveEntry`, since that type is public. */
const unreadableReasons = new WeakMap<ArchiveEntry, string>();

/** Why an entry of the method "other" cannot be opened. */
export function whyOther(entry: ArchiveEntry): string | undefined {
  return unreadableReasons.get(entry);
}

export function dataOf(entry: ArchiveEntry): Range {
  return { offset: entry.offset, length: entry.compressedSize };
}

/** `what` names the file in the error for one that is not a zip. */
export function listEntries(file: Source, limits: Limits, what: string): ArchiveEntry[] {
  return entriesOf(file, directoryOf(file, limits, what));
}

/** In file order, without those whose data is missing or overlaps an earlier one's, so that no byte is read twice. */
export function entriesOf(file: Source, { bytes, records }: ZipDirectory): ArchiveEntry[] {
  const entries = records.flatMap((record): ArchiveEntry[] => {
    const data = unlessBadData(() => locateData(file, record));
    if (!data) return [];
    const { size, compressedSize, crc32 } = record;
    const method = isDeflated(record) ? "deflated" : isStored(record) ? "stored" : "other";
    const name = entryName(bytes, record);
    const entry: ArchiveEntry = Object.freeze({ name, method, size, compressedSize, offset: data.offset, crc32 });
    if (method === "other") unreadableReasons.set(entry, whyUnreadable(record)!);
    return [entry];
  });
  const kept: ArchiveEntry[] = [];
  for (const entry of entries.sort((left, right) => left.offset - right.offset)) {
    const last = kept.at(-1);
    if (!last || entry.offset >= endOf(dataOf(last))) kept.push(entry);
  }
  return kept;
}

function directoryOf(file: Source, limits: Limits, what: string): ZipDirectory {
  try {
    return readZipDirectory(file, limits);
  } catch (error) {
    if (!isBadData(error) || error.code === "limit") throw error;
    throw unsupported(`${what} cannot be read as a zip (${error.message}); the native format takes any file`);
  }
}
