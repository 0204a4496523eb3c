// Which parts of a zip file become items. The applier works this out again for the old file, so it is in the format.
import { endOf, type Range, release, viewOf } from "../../../../base/bytes.ts";
import { checkLimit, type Limits } from "../../../../base/limits.ts";
import { NumberTable } from "../../../../base/number_table.ts";
import { isSmall } from "../../../../deflate/inflate/parsed_stream.ts";
import { Cursor } from "../../../../io/cursor.ts";
import { read, type Source } from "../../../../io/source.ts";
import { SMALL_STREAM_BYTES } from "../../../../kernels/wire/prediction.ts";
import type { DirectoryPlace } from "../../../../zip/reader.ts";
import {
  CENTRAL,
  type CentralRecord,
  DESCRIPTOR_SIGNATURE,
  END_RECORD_BYTES,
  END_SIGNATURE,
  FLAG_DESCRIPTOR,
  isStored,
  LOCAL,
  LOCAL_HEADER_BYTES,
  LOCAL_SIGNATURE,
  readCentralRecord,
} from "../../../../zip/records.ts";
import { DESCRIPTOR_BYTES, EntryMode } from "../../wire/items.ts";
import type { BodyFacts } from "../common/layer.ts";

export interface ZipMember {
  record: CentralRecord;
  data: Range;
  descriptor: number;
}

export interface Directory extends DirectoryPlace {
  bytes: Uint8Array;
}

/** A member's place in the directory, where its record and its data start, and its descriptor's shape. */
enum Member {
  Index,
  RecordOffset,
  DataOffset,
  Descriptor,
}
const MEMBER_COLUMNS = 4;

enum Listed {
  RecordOffset,
  HeaderOffset,
}
const LISTED_COLUMNS = 2;

/**
 * An archive's members, in file order. A record whose entry is missing, or overlaps the one before, has no member and
 * stays as it is. There is no object for each, since an applier may hold hundreds of thousands.
 */
export class ZipLayout implements Range {
  readonly length: number;
  readonly hasEndRecord: boolean;
  readonly recordCount: number;
  /** By a member's ordinal, for those that are opened. */
  readonly bodies = new Map<number, BodyFacts>();
  readonly #members: NumberTable<Member>;
  readonly #records: Cursor;

  constructor(layer: Source, readonly offset: number, readonly directory: Directory, limits: Limits) {
    this.#records = new Cursor(directory.bytes, "the zip directory");
    const listed = this.#listRecords(limits);
    this.recordCount = listed.rowCount;
    this.#members = new NumberTable(MEMBER_COLUMNS, listed.rowCount);
    this.#findMembers(layer, listed);
    listed.clear();
    this.hasEndRecord = endOf(directory) + END_RECORD_BYTES <= layer.size &&
      viewOf(read(layer, endOf(directory), 4)).getUint32(0, true) === END_SIGNATURE;
    this.length = endOf(directory) + (this.hasEndRecord ? END_RECORD_BYTES : 0) - offset;
  }

  get memberCount(): number {
    return this.#members.rowCount;
  }

  member(ordinal: number): ZipMember {
    const members = this.#members;
    const record = this.#recordAt(members.get(ordinal, Member.RecordOffset));
    const data = { offset: members.get(ordinal, Member.DataOffset), length: record.compressedSize };
    return { record, data, descriptor: members.get(ordinal, Member.Descriptor) };
  }

  /** A member's place in the directory. */
  indexOf(ordinal: number): number {
    return this.#members.get(ordinal, Member.Index);
  }

  release(): void {
    release(this.directory.bytes);
    this.#members.clear();
  }

  #recordAt(recordOffset: number): CentralRecord {
    this.#records.offset = recordOffset;
    return readCentralRecord(this.#records, this.directory.shift);
  }

  #listRecords(limits: Limits): NumberTable<Listed> {
    const listed = new NumberTable<Listed>(LISTED_COLUMNS);
    for (let offset = 0; offset < this.directory.length;) {
      const { headerOffset, recordBytes } = this.#recordAt(offset);
      const index = listed.addRow();
      checkLimit(limits, "maxEntries", listed.rowCount, "the number of zip entries");
      listed.set(index, Listed.RecordOffset, offset);
      listed.set(index, Listed.HeaderOffset, headerOffset);
      offset += recordBytes;
    }
    return listed;
  }

  #findMembers(layer: Source, listed: NumberTable<Listed>): void {
    const { directory } = this;
    const header = new Uint8Array(LOCAL_HEADER_BYTES);
    const view = viewOf(header);
    const descriptors = new DescriptorReader(layer, directory.offset, viewOf(directory.bytes));
    let end = this.offset;
    for (const index of inFileOrder(listed)) {
      const record = this.#recordAt(listed.get(index, Listed.RecordOffset));
      const { headerOffset } = record;
      if (headerOffset < end || headerOffset + LOCAL_HEADER_BYTES > directory.offset) continue;
      layer.readInto(header, headerOffset);
      const dataOffset = headerOffset + LOCAL_HEADER_BYTES + view.getUint16(LOCAL.nameBytes, true) +
        view.getUint16(LOCAL.extraBytes, true);
      const dataEnd = dataOffset + record.compressedSize;
      if (view.getUint32(0, true) !== LOCAL_SIGNATURE || dataEnd > directory.offset) continue;
      const descriptor = header[LOCAL.flags] & FLAG_DESCRIPTOR ? descriptors.shapeAt(dataEnd, record) : 0;
      const ordinal = this.#members.addRow();
      this.#members.set(ordinal, Member.Index, index);
      this.#members.set(ordinal, Member.RecordOffset, record.recordOffset);
      this.#members.set(ordinal, Member.DataOffset, dataOffset);
      this.#members.set(ordinal, Member.Descriptor, descriptor);
      end = dataEnd + DESCRIPTOR_BYTES[descriptor];
    }
  }
}

/** The records' places in the directory. Most directories are in this order already. */
function inFileOrder(listed: NumberTable<Listed>): Uint32Array {
  const offsetOf = (index: number) => listed.get(index, Listed.HeaderOffset);
  const order = new Uint32Array(listed.rowCount).map((_, index) => index);
  if (order.every((index) => index === 0 || offsetOf(index - 1) <= offsetOf(index))) return order;
  return order.sort((left, right) => offsetOf(left) - offsetOf(right) || left - right);
}

export function modeOf({ record, data }: ZipMember, text: Source | undefined): EntryMode {
  if (text) {
    return isSmall({ compressed: data, plainBytes: text.size }) ? EntryMode.SmallDeflated : EntryMode.LargeDeflated;
  }
  return isStored(record) && data.length <= SMALL_STREAM_BYTES ? EntryMode.SmallStored : EntryMode.Opaque;
}

export function isSmallMode(mode: EntryMode): boolean {
  return mode === EntryMode.SmallStored || mode === EntryMode.SmallDeflated;
}

/** Whether the record's 32-bit fields hold its sizes, so that a descriptor can be made from them. */
function hasNarrowSizes({ compressedSize, size }: CentralRecord, bytes: DataView, at: number): boolean {
  return bytes.getUint32(at + CENTRAL.compressedSize, true) === compressedSize &&
    bytes.getUint32(at + CENTRAL.size, true) === size;
}

class DescriptorReader {
  readonly #bytes = new Uint8Array(DESCRIPTOR_BYTES.at(-1)!);
  readonly #view = viewOf(this.#bytes);

  constructor(readonly layer: Source, readonly limit: number, readonly directory: DataView) {}

  /** The last shape under which the bytes at `offset` repeat the record's CRC and sizes, or 0. */
  shapeAt(offset: number, record: CentralRecord): number {
    if (!hasNarrowSizes(record, this.directory, record.recordOffset)) return 0;
    const length = Math.min(this.#bytes.length, this.limit - offset);
    const word = (index: number) => this.#view.getUint32(4 * index, true);
    this.layer.readInto(this.#bytes.subarray(0, length), offset);
    for (let shape = DESCRIPTOR_BYTES.length - 1; shape > 0; shape--) {
      const first = (shape - 1) & 1;
      const isWide = shape > 2;
      if (DESCRIPTOR_BYTES[shape] > length || (first === 1 && word(0) !== DESCRIPTOR_SIGNATURE)) continue;
      if (word(first) !== record.crc32 || word(first + 1) !== record.compressedSize) continue;
      if (
        isWide
          ? word(first + 2) === 0 && word(first + 3) === record.size && word(first + 4) === 0
          : word(first + 2) === record.size
      ) {
        return shape;
      }
    }
    return 0;
  }
}
