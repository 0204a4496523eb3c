// The one zip reader: finds the central directory, and through it each entry's data.
import { type Range, viewOf } from "../base/bytes.ts";
import { corrupt, isBadData, unsupported } from "../base/errors.ts";
import { checkLimit, type Limits } from "../base/limits.ts";
import { Cursor } from "../io/cursor.ts";
import { checkInside, read, type Source } from "../io/source.ts";
import {
  CENTRAL_SIGNATURE,
  type CentralRecord,
  END_RECORD_BYTES,
  END_SIGNATURE,
  LOCAL,
  LOCAL_HEADER_BYTES,
  LOCAL_SIGNATURE,
  MAX_U16,
  readCentralRecord,
  ZIP64_END_RECORD_BYTES,
  ZIP64_END_SIGNATURE,
  ZIP64_LOCATOR_BYTES,
  ZIP64_LOCATOR_SIGNATURE,
} from "./records.ts";

/** Where a central directory lies in its file. */
export interface DirectoryPlace extends Range {
  /** What the archive's own offsets lack: the length of a prefix that its writer did not count. */
  shift: number;
}

export interface ZipDirectory extends DirectoryPlace {
  bytes: Uint8Array;
  /** In directory order. */
  records: CentralRecord[];
  /** The end record with its comment. Junk may follow it. */
  end: Range;
  isZip64: boolean;
}

/**
 * Reads the directory of the archive that ends the source. Throws a typed error that names the cause if there is none.
 * `check` throws for a directory that is to be passed over.
 */
export function readZipDirectory(
  source: Source,
  limits: Limits,
  check?: (source: Source, directory: ZipDirectory) => void,
): ZipDirectory {
  let firstError: unknown;
  for (const offset of endRecordCandidates(source)) {
    try {
      const directory = readZipDirectoryAt(source, offset, limits);
      check?.(source, directory);
      return directory;
    } catch (error) {
      if (!isBadData(error)) throw error;
      firstError ??= error;
    }
  }
  throw firstError ?? corrupt("it is not a zip file: it has no end of central directory record");
}

/** Reads the directory that the end record at `endOffset` describes (APPNOTE 4.3.14 to 4.3.16). */
export function readZipDirectoryAt(source: Source, endOffset: number, limits: Limits): ZipDirectory {
  const cursor = new Cursor(read(source, endOffset, END_RECORD_BYTES), "the zip end record");
  cursor.expectU32(END_SIGNATURE, "signature");
  const disk = cursor.u16();
  const directoryDisk = cursor.u16();
  cursor.skip(4); // The entry counts, which some writers let wrap at 65,536.
  const narrow = { length: cursor.u32(), offset: cursor.u32(), endOffset, isSplit: disk !== directoryDisk };
  const end = { offset: endOffset, length: Math.min(END_RECORD_BYTES + cursor.u16(), source.size - endOffset) };
  const wide = readZip64End(source, endOffset);
  const stated = wide ?? narrow;
  if (stated.isSplit) throw unsupported("the zip file is one part of a split archive");

  // The stated offset is wrong after a prefix, so the place right before the end records goes first.
  const offset = [stated.endOffset - stated.length, stated.offset].find((at) =>
    at >= 0 && at + stated.length <= stated.endOffset &&
    (stated.length === 0 || hasSignature(source, at, CENTRAL_SIGNATURE))
  );
  if (offset === undefined) throw corrupt("the zip file's central directory is missing, damaged or encrypted");
  const place = { offset, length: stated.length, shift: offset - stated.offset };
  return { ...place, ...readRecords(source, place, limits), end, isZip64: wide !== undefined };
}

function readRecords(
  source: Source,
  place: DirectoryPlace,
  limits: Limits,
): { bytes: Uint8Array; records: CentralRecord[] } {
  checkLimit(limits, "maxHeaderBytes", place.length, "the size of the zip directory");
  const bytes = read(source, place.offset, place.length);
  const records: CentralRecord[] = [];
  for (const cursor = new Cursor(bytes, "the zip directory"); cursor.remaining > 0;) {
    records.push(readCentralRecord(cursor, place.shift));
    checkLimit(limits, "maxEntries", records.length, "the number of zip entries");
  }
  return { bytes, records };
}

/** Where an entry's stored or compressed data lies. The local header's name and extra field decide that. */
export function locateData(source: Source, record: CentralRecord): Range {
  const cursor = new Cursor(read(source, record.headerOffset, LOCAL_HEADER_BYTES), "a zip entry");
  cursor.expectU32(LOCAL_SIGNATURE, "local header");
  cursor.skip(LOCAL.nameBytes - cursor.offset);
  const nameBytes = cursor.u16();
  const extraBytes = cursor.u16();
  const offset = record.headerOffset + LOCAL_HEADER_BYTES + nameBytes + extraBytes;
  checkInside(source, offset, record.compressedSize);
  return { offset, length: record.compressedSize };
}

/**
 * Offsets of end records, likeliest first. One whose comment ends the file wins, and the first of those, since a
 * comment may hold another zip. Otherwise junk follows the archive, and the last record is the outer one.
 */
function endRecordCandidates(source: Source): number[] {
  const tailOffset = Math.max(0, source.size - END_RECORD_BYTES - MAX_U16);
  const tail = read(source, tailOffset, source.size - tailOffset);
  const view = viewOf(tail);
  const exact: number[] = [];
  const loose: number[] = [];
  const firstByte = END_SIGNATURE & 255;
  for (
    let at = tail.indexOf(firstByte);
    at >= 0 && at + END_RECORD_BYTES <= tail.length;
    at = tail.indexOf(firstByte, at + 1)
  ) {
    if (view.getUint32(at, true) !== END_SIGNATURE) continue;
    const commentBytes = view.getUint16(at + END_RECORD_BYTES - 2, true);
    if (at + END_RECORD_BYTES + commentBytes === tail.length) exact.push(tailOffset + at);
    else loose.push(tailOffset + at);
  }
  return [...exact, ...loose.reverse()];
}

function readZip64End(
  source: Source,
  endOffset: number,
): (Range & { endOffset: number; isSplit: boolean }) | undefined {
  const locatorOffset = endOffset - ZIP64_LOCATOR_BYTES;
  if (!hasSignature(source, locatorOffset, ZIP64_LOCATOR_SIGNATURE)) return undefined;
  const locator = new Cursor(read(source, locatorOffset, ZIP64_LOCATOR_BYTES), "the zip64 locator");
  locator.skip(8); // Signature and disk.
  // The stated offset is wrong after a prefix, so the usual place goes first.
  const offset = [locatorOffset - ZIP64_END_RECORD_BYTES, locator.u64()].find((at) =>
    hasSignature(source, at, ZIP64_END_SIGNATURE)
  );
  if (offset === undefined) return undefined;
  const cursor = new Cursor(read(source, offset, ZIP64_END_RECORD_BYTES), "the zip64 end record");
  cursor.skip(16); // Signature, record size and versions.
  const disk = cursor.u32();
  const directoryDisk = cursor.u32();
  cursor.skip(16); // The entry counts.
  return { length: cursor.u64(), offset: cursor.u64(), endOffset: offset, isSplit: disk !== directoryDisk };
}

export function hasSignature(source: Source, offset: number, signature: number): boolean {
  return offset >= 0 && offset + 4 <= source.size && viewOf(read(source, offset, 4)).getUint32(0, true) === signature;
}
