// The records of a zip file. Section numbers are those of PKWARE's APPNOTE.
import { Cursor } from "../io/cursor.ts";

export const LOCAL_SIGNATURE = 0x04034b50;
export const DESCRIPTOR_SIGNATURE = 0x08074b50;
export const CENTRAL_SIGNATURE = 0x02014b50;
export const END_SIGNATURE = 0x06054b50;
export const ZIP64_END_SIGNATURE = 0x06064b50;
export const ZIP64_LOCATOR_SIGNATURE = 0x07064b50;

export const LOCAL_HEADER_BYTES = 30;
export const CENTRAL_HEADER_BYTES = 46;
export const END_RECORD_BYTES = 22;
export const ZIP64_END_RECORD_BYTES = 56;
export const ZIP64_LOCATOR_BYTES = 20;
export const MAX_U16 = 0xffff;
/** In a 32-bit field: the value is in the zip64 extra field. */
export const MAX_U32 = 0xffffffff;

export const METHOD_STORED = 0;
export const METHOD_DEFLATED = 8;
export const METHOD_DEFLATE64 = 9;
export const FLAG_ENCRYPTED = 1;
export const FLAG_DESCRIPTOR = 1 << 3;
export const FLAG_UTF8 = 1 << 11;
export const ZIP64_EXTRA_ID = 1;
/** Info-ZIP's extended timestamp. */
export const TIMESTAMP_EXTRA_ID = 0x5455;
/** Info-ZIP's Unicode path (4.6.9). */
export const UNICODE_PATH_EXTRA_ID = 0x7075;
/** Android's record of the alignment that a payload needs, followed by the padding. */
export const ALIGNMENT_EXTRA_ID = 0xd935;
/** An extra block's id and length. */
export const EXTRA_HEADER_BYTES = 4;
/** In the upper byte of "version made by": the upper half of the external attributes is a Unix mode. */
export const HOST_UNIX = 3;

/** Field offsets in a local header (4.3.7). */
export const LOCAL = {
  versionNeeded: 4,
  flags: 6,
  method: 8,
  dosTime: 10,
  crc32: 14,
  compressedSize: 18,
  size: 22,
  nameBytes: 26,
  extraBytes: 28,
} as const;

/** Field offsets in a central header (4.3.12). From `versionNeeded` to `extraBytes` it mirrors the local header. */
export const CENTRAL = {
  versionMadeBy: 4,
  versionNeeded: 6,
  flags: 8,
  method: 10,
  dosTime: 12,
  crc32: 16,
  compressedSize: 20,
  size: 24,
  nameBytes: 28,
  extraBytes: 30,
  commentBytes: 32,
  disk: 34,
  internalAttributes: 36,
  externalAttributes: 38,
  headerOffset: 42,
} as const;

/** One record of the central directory, with zip64 values resolved. */
export interface CentralRecord {
  /** Where the record lies in the directory's bytes, and how long it is with its name, extra field and comment. */
  recordOffset: number;
  recordBytes: number;
  flags: number;
  method: number;
  crc32: number;
  compressedSize: number;
  size: number;
  nameBytes: number;
  extraBytes: number;
  /** Where the local header really lies in the file. */
  headerOffset: number;
}

/** Reads a central header. `shift` is what the archive's offsets lack, as after a prefix was put before it. */
export function readCentralRecord(cursor: Cursor, shift: number): CentralRecord {
  const recordOffset = cursor.offset;
  cursor.expectU32(CENTRAL_SIGNATURE, "central header");
  cursor.skip(CENTRAL.flags - CENTRAL.versionMadeBy);
  const flags = cursor.u16();
  const method = cursor.u16();
  cursor.skip(CENTRAL.crc32 - CENTRAL.dosTime);
  const crc32 = cursor.u32();
  let compressedSize = cursor.u32();
  let size = cursor.u32();
  const nameBytes = cursor.u16();
  const extraBytes = cursor.u16();
  const commentBytes = cursor.u16();
  cursor.skip(CENTRAL.headerOffset - CENTRAL.disk);
  let headerOffset = cursor.u32();
  cursor.skip(nameBytes);
  if (size === MAX_U32 || compressedSize === MAX_U32 || headerOffset === MAX_U32) {
    const wide = new Cursor(findExtra(cursor.bytes(extraBytes), ZIP64_EXTRA_ID) ?? new Uint8Array(), "a zip64 field");
    if (size === MAX_U32 && wide.remaining > 0) size = wide.u64();
    if (compressedSize === MAX_U32 && wide.remaining > 0) compressedSize = wide.u64();
    if (headerOffset === MAX_U32 && wide.remaining > 0) headerOffset = wide.u64();
  } else cursor.skip(extraBytes);
  cursor.skip(commentBytes);
  headerOffset += shift;
  const recordBytes = cursor.offset - recordOffset;
  return { recordOffset, recordBytes, flags, method, crc32, compressedSize, size, nameBytes, extraBytes, headerOffset };
}

/** The blocks of an extra field (4.5.1). zipalign pads with bare zeros, so a bad tail is no error. */
export function* extraBlocks(extra: Uint8Array): Generator<{ id: number; data: Uint8Array }> {
  const cursor = new Cursor(extra, "an extra field");
  while (cursor.remaining >= EXTRA_HEADER_BYTES) {
    const id = cursor.u16();
    const length = cursor.u16();
    if (length > cursor.remaining) return;
    yield { id, data: cursor.bytes(length) };
  }
}

/** The data of the first extra block with this id. */
export function findExtra(extra: Uint8Array, id: number): Uint8Array | undefined {
  for (const block of extraBlocks(extra)) if (block.id === id) return block.data;
  return undefined;
}

export function centralExtraOf(directory: Uint8Array, record: CentralRecord): Uint8Array {
  const start = record.recordOffset + CENTRAL_HEADER_BYTES + record.nameBytes;
  return directory.subarray(start, start + record.extraBytes);
}

/** Whether the entry's data is a raw deflate stream that can be read. */
export function isDeflated(record: CentralRecord): boolean {
  return record.method === METHOD_DEFLATED && !(record.flags & FLAG_ENCRYPTED);
}

export function isDeflate64(record: CentralRecord): boolean {
  return record.method === METHOD_DEFLATE64 && !(record.flags & FLAG_ENCRYPTED);
}

export function isStored(record: Pick<CentralRecord, "method" | "flags">): boolean {
  return record.method === METHOD_STORED && !(record.flags & FLAG_ENCRYPTED);
}

/** 4.4.5. */
const METHOD_NAMES: Record<number, string> = {
  0: "stored",
  1: "shrink",
  6: "implode",
  8: "deflate",
  9: "deflate64",
  12: "bzip2",
  14: "lzma",
  93: "zstd",
  95: "xz",
  98: "ppmd",
  99: "aes",
};

export function methodName(method: number): string {
  return METHOD_NAMES[method] ?? `method ${method}`;
}
