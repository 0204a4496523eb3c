// Writes the records of a zip file, with zip64 fields only where a value needs them.
import { NO_BYTES, type Range } from "../base/bytes.ts";
import { ByteWriter } from "../io/byte_writer.ts";
import {
  ALIGNMENT_EXTRA_ID,
  CENTRAL_SIGNATURE,
  DESCRIPTOR_SIGNATURE,
  END_SIGNATURE,
  EXTRA_HEADER_BYTES,
  FLAG_DESCRIPTOR,
  LOCAL_SIGNATURE,
  MAX_U16,
  MAX_U32,
  ZIP64_END_RECORD_BYTES,
  ZIP64_END_SIGNATURE,
  ZIP64_EXTRA_ID,
  ZIP64_LOCATOR_SIGNATURE,
} from "./records.ts";

/** "Version needed to extract" (4.4.3). A folder needs what deflate does. */
export const VERSION_STORED = 10;
export const VERSION_DEFLATED = 20;
const VERSION_ZIP64 = 45;
/** The zip64 end record's own size field leaves out the signature and itself. */
const ZIP64_END_UNCOUNTED_BYTES = 12;
export const ALIGNMENT_VALUE_BYTES = 2;
/** apksigner keeps this much alignment by default. More must be stated, or signing loses it. */
const IMPLIED_ALIGN = 4;

/** An entry's fields that are known before its data is. The extra fields have no zip64 block and no padding. */
export interface EntryHeader {
  nameBytes: Uint8Array;
  versionMadeBy: number;
  versionNeeded: number;
  flags: number;
  method: number;
  dosTime: number;
  internalAttributes: number;
  externalAttributes: number;
  localExtra: Uint8Array;
  centralExtra: Uint8Array;
  comment: Uint8Array;
}

export interface EntrySizes {
  crc32: number;
  size: number;
  compressedSize: number;
}

export function hasWideSizes({ size, compressedSize }: EntrySizes): boolean {
  return size >= MAX_U32 || compressedSize >= MAX_U32;
}

/** The length of the local extra field without padding. */
export function localExtraBytes(header: EntryHeader, sizes: EntrySizes, align: number): number {
  const alignmentBytes = align > IMPLIED_ALIGN ? EXTRA_HEADER_BYTES + ALIGNMENT_VALUE_BYTES : 0;
  return zip64Extra(wideSizes(sizes)).length + header.localExtra.length + alignmentBytes;
}

export function localHeader(header: EntryHeader, sizes: EntrySizes, align: number, paddingBytes: number): Uint8Array {
  const writer = sharedFields(new ByteWriter().u32(LOCAL_SIGNATURE), header, sizes, hasWideSizes(sizes));
  writer.u16(localExtraBytes(header, sizes, align) + paddingBytes).bytes(header.nameBytes);
  writer.bytes(zip64Extra(wideSizes(sizes))).bytes(header.localExtra);
  if (align > IMPLIED_ALIGN) writer.u16(ALIGNMENT_EXTRA_ID).u16(ALIGNMENT_VALUE_BYTES + paddingBytes).u16(align);
  writer.reserve(paddingBytes);
  return writer.view();
}

/** What follows the data: nothing, unless the flags promise a descriptor. */
export function descriptor(header: EntryHeader, sizes: EntrySizes): Uint8Array {
  if (!(header.flags & FLAG_DESCRIPTOR)) return NO_BYTES;
  const { crc32, compressedSize, size } = sizes;
  const writer = new ByteWriter().u32(DESCRIPTOR_SIGNATURE).u32(crc32);
  return (hasWideSizes(sizes) ? writer.u64(compressedSize).u64(size) : writer.u32(compressedSize).u32(size)).view();
}

export function centralHeader(header: EntryHeader, sizes: EntrySizes, headerOffset: number): Uint8Array {
  const wide = zip64Extra([...wideSizes(sizes), ...headerOffset >= MAX_U32 ? [headerOffset] : []]);
  const writer = new ByteWriter().u32(CENTRAL_SIGNATURE).u16(header.versionMadeBy);
  sharedFields(writer, header, sizes, wide.length > 0).u16(wide.length + header.centralExtra.length);
  writer.u16(header.comment.length).u16(0).u16(header.internalAttributes).u32(header.externalAttributes);
  writer.u32(Math.min(headerOffset, MAX_U32)).bytes(header.nameBytes).bytes(wide).bytes(header.centralExtra);
  return writer.bytes(header.comment).view();
}

/** All that follows a directory. Its offset is as the archive counts, without the shift. */
export function endRecords(directory: Range, count: number, comment: Uint8Array, isZip64: boolean): Uint8Array {
  const { offset, length } = directory;
  const writer = new ByteWriter();
  const narrowCount = Math.min(count, MAX_U16);
  if (isZip64) {
    writer.u32(ZIP64_END_SIGNATURE).u64(ZIP64_END_RECORD_BYTES - ZIP64_END_UNCOUNTED_BYTES);
    writer.u16(VERSION_ZIP64).u16(VERSION_ZIP64).u32(0).u32(0).u64(count).u64(count).u64(length).u64(offset);
    writer.u32(ZIP64_LOCATOR_SIGNATURE).u32(0).u64(offset + length).u32(1);
  }
  writer.u32(END_SIGNATURE).u16(0).u16(0).u16(narrowCount).u16(narrowCount);
  writer.u32(Math.min(length, MAX_U32)).u32(Math.min(offset, MAX_U32));
  return writer.u16(comment.length).bytes(comment).view();
}

/** From the version needed to the name's length. */
function sharedFields(writer: ByteWriter, header: EntryHeader, sizes: EntrySizes, isZip64: boolean): ByteWriter {
  const narrow = (value: number) => hasWideSizes(sizes) ? MAX_U32 : value;
  writer.u16(Math.max(header.versionNeeded, isZip64 ? VERSION_ZIP64 : 0)).u16(header.flags).u16(header.method);
  writer.u32(header.dosTime).u32(sizes.crc32).u32(narrow(sizes.compressedSize)).u32(narrow(sizes.size));
  return writer.u16(header.nameBytes.length);
}

/** A local header must have both sizes wide or neither (4.5.3). */
function wideSizes(sizes: EntrySizes): number[] {
  return hasWideSizes(sizes) ? [sizes.size, sizes.compressedSize] : [];
}

function zip64Extra(values: number[]): Uint8Array {
  if (values.length === 0) return NO_BYTES;
  const writer = new ByteWriter().u16(ZIP64_EXTRA_ID).u16(8 * values.length);
  for (const value of values) writer.u64(value);
  return writer.view();
}
