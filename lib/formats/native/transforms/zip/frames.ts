// An entry's frame holds its local header and central record, exclusive-ored with what predicts them: the body, each
// other, and the entry before. What can be computed thus comes out as zeros, and anything odd stays exact.
import { NO_BYTES } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import {
  CENTRAL,
  CENTRAL_HEADER_BYTES,
  CENTRAL_SIGNATURE,
  DESCRIPTOR_SIGNATURE,
  findExtra,
  FLAG_DESCRIPTOR,
  LOCAL,
  LOCAL_HEADER_BYTES,
  LOCAL_SIGNATURE,
  MAX_U16,
  MAX_U32,
  ZIP64_EXTRA_ID,
} from "../../../../zip/records.ts";
import { EntryMode } from "../../wire/items.ts";
import { isSmallMode } from "./layout.ts";

const SIGNATURE_BYTES = 4;
/** The CRC-32, compressed size and size lie side by side in both headers. */
const SUMS_BYTES = 12;
const MIRROR_SHIFT = CENTRAL.versionNeeded - LOCAL.versionNeeded;
const END_FIELDS = { diskEntries: 8, entries: 10, directoryBytes: 12, directoryOffset: 16 };

/** What the body says about its entry, and the offset at which the archive counts its local header. */
export interface EntryFacts {
  mode: EntryMode;
  bodyBytes: number;
  crc32: number;
  compressedBytes: number;
  offset: number;
}

/** The headers of an archive's entries, in file order, to and from frames. */
export class ZipFrames {
  #time: Uint8Array = new Uint8Array(4);
  readonly #headers = new ByteWriter();
  #localExtra = NO_BYTES;
  #centralExtra = NO_BYTES;

  /** Appends the masked headers. `local` and `central` are whole, with their names and fields, and get overwritten. */
  mask(local: Uint8Array, central: Uint8Array, facts: EntryFacts, out: ByteWriter): void {
    const localName = LOCAL_HEADER_BYTES + u16(local, LOCAL.nameBytes);
    const centralName = CENTRAL_HEADER_BYTES + u16(central, CENTRAL.nameBytes);
    const centralExtra = central.subarray(centralName, centralName + u16(central, CENTRAL.extraBytes));
    if (u32(central, CENTRAL.headerOffset) === MAX_U32) xorWideOffset(central, centralExtra, facts.offset);
    this.#centralExtra = chain(centralExtra, this.#centralExtra, true);
    xorName(local, central, localName, centralName);
    xorMirrored(local, central);
    xorSums(local, central);
    xorFacts(central, facts);
    this.#localExtra = chain(local.subarray(localName), this.#localExtra, true);
    this.#time = chain(local.subarray(LOCAL.dosTime, LOCAL.crc32), this.#time, true);
    out.bytes(local.subarray(SIGNATURE_BYTES)).bytes(central.subarray(SIGNATURE_BYTES));
  }

  /** The reverse: reads the rest of a frame, and gives the two headers, which the next call overwrites. */
  unmask(frame: Cursor, facts: EntryFacts): { local: Uint8Array; central: Uint8Array } {
    this.#headers.length = 0;
    const both = this.#headers.reserve(frame.remaining + 2 * SIGNATURE_BYTES).fill(0);
    both.set(frame.bytes(LOCAL_HEADER_BYTES - SIGNATURE_BYTES), SIGNATURE_BYTES);
    const localName = LOCAL_HEADER_BYTES + u16(both, LOCAL.nameBytes);
    const localBytes = localName + u16(both, LOCAL.extraBytes);
    both.set(frame.bytes(localBytes - LOCAL_HEADER_BYTES), LOCAL_HEADER_BYTES);
    both.set(
      frame.bytes(Math.max(frame.remaining, CENTRAL_HEADER_BYTES - SIGNATURE_BYTES)),
      localBytes + SIGNATURE_BYTES,
    );
    const local = both.subarray(0, localBytes);
    const central = both.subarray(localBytes);
    xor32(local, 0, LOCAL_SIGNATURE);
    xor32(central, 0, CENTRAL_SIGNATURE);

    this.#time = chain(local.subarray(LOCAL.dosTime, LOCAL.crc32), this.#time, false);
    this.#localExtra = chain(local.subarray(localName), this.#localExtra, false);
    xorFacts(central, facts);
    xorSums(local, central);
    xorMirrored(local, central);
    const centralName = CENTRAL_HEADER_BYTES + u16(central, CENTRAL.nameBytes);
    const extraEnd = centralName + u16(central, CENTRAL.extraBytes);
    if (extraEnd + u16(central, CENTRAL.commentBytes) !== central.length) {
      throw corrupt("a zip entry's frame has the wrong length");
    }
    xorName(local, central, localName, centralName);
    const centralExtra = central.subarray(centralName, extraEnd);
    this.#centralExtra = chain(centralExtra, this.#centralExtra, false);
    if (u32(central, CENTRAL.headerOffset) === MAX_U32) xorWideOffset(central, centralExtra, facts.offset);
    return { local, central };
  }
}

/** The data descriptor of this shape that repeats a central record's CRC and sizes. */
export function writeDescriptor(shape: number, central: Uint8Array, out: ByteWriter): void {
  const compressedSize = u32(central, CENTRAL.compressedSize);
  const size = u32(central, CENTRAL.size);
  if (shape % 2 === 0) out.u32(DESCRIPTOR_SIGNATURE);
  out.u32(u32(central, CENTRAL.crc32));
  if (shape > 2) out.u64(compressedSize).u64(size);
  else out.u32(compressedSize).u32(size);
}

/** Masks an end record with its directory's count, size and offset, or unmasks it. */
export function xorEndRecord(
  record: Uint8Array,
  entryCount: number,
  directoryBytes: number,
  directoryOffset: number,
): void {
  xor32(record, END_FIELDS.diskEntries, Math.min(entryCount, MAX_U16) * 0x10001);
  xor32(record, END_FIELDS.directoryBytes, directoryBytes);
  xor32(record, END_FIELDS.directoryOffset, Math.min(directoryOffset, MAX_U32));
}

/** Masks or unmasks a field with the previous entry's, if that is as long. Returns the field's real value. */
function chain(field: Uint8Array, previous: Uint8Array, isMasking: boolean): Uint8Array {
  if (field.length === 0) return NO_BYTES;
  if (field.length !== previous.length) return field.slice();
  for (let at = 0; at < field.length; at++) {
    const before = field[at];
    field[at] ^= previous[at];
    previous[at] = isMasking ? before : field[at];
  }
  return previous;
}

function xorName(local: Uint8Array, central: Uint8Array, localEnd: number, centralEnd: number): void {
  const length = Math.min(localEnd - LOCAL_HEADER_BYTES, centralEnd - CENTRAL_HEADER_BYTES);
  for (let at = 0; at < length; at++) central[CENTRAL_HEADER_BYTES + at] ^= local[LOCAL_HEADER_BYTES + at];
}

/** The version, flags, method, time and name length. Extra fields differ too often, as zipalign pads only one. */
function xorMirrored(local: Uint8Array, central: Uint8Array): void {
  for (let at = LOCAL.versionNeeded; at < LOCAL.extraBytes; at++) {
    if (at < LOCAL.crc32 || at >= LOCAL.nameBytes) central[at + MIRROR_SHIFT] ^= local[at];
  }
}

/** A local header that announces a descriptor has zeros for its sums. Any other repeats the central record's. */
function xorSums(local: Uint8Array, central: Uint8Array): void {
  if (local[LOCAL.flags] & FLAG_DESCRIPTOR) return;
  for (let at = 0; at < SUMS_BYTES; at++) local[LOCAL.crc32 + at] ^= central[CENTRAL.crc32 + at];
}

function xorFacts(central: Uint8Array, { mode, bodyBytes, crc32, compressedBytes, offset }: EntryFacts): void {
  if (isSmallMode(mode)) xor32(central, CENTRAL.crc32, crc32);
  if (mode !== EntryMode.LargeDeflated) xor32(central, CENTRAL.compressedSize, Math.min(compressedBytes, MAX_U32));
  if (mode !== EntryMode.Opaque) xor32(central, CENTRAL.size, Math.min(bodyBytes, MAX_U32));
  xor32(central, CENTRAL.headerOffset, Math.min(offset, MAX_U32));
}

/** In the zip64 field, the offset follows whichever sizes did not fit. */
function xorWideOffset(central: Uint8Array, extra: Uint8Array, offset: number): void {
  const wide = findExtra(extra, ZIP64_EXTRA_ID);
  const at = 8 *
    (Number(u32(central, CENTRAL.size) === MAX_U32) + Number(u32(central, CENTRAL.compressedSize) === MAX_U32));
  if (!wide || wide.length < at + 8) return;
  xor32(wide, at, offset % 2 ** 32);
  xor32(wide, at + 4, Math.floor(offset / 2 ** 32));
}

// A DataView for each header would cost more than all the rest of its masking.
function u16(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8;
}

function u32(bytes: Uint8Array, at: number): number {
  return u16(bytes, at) + u16(bytes, at + 2) * 65536;
}

function xor32(bytes: Uint8Array, at: number, value: number): void {
  for (let index = 0; index < 4; index++) bytes[at + index] ^= value >>> 8 * index;
}
