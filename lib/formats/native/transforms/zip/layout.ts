// Which parts of a zip file become items. The applier works this out again for the old file, so it is in the format.
import { endOf, type Range, viewOf } from "../../../../base/bytes.ts";
import { isSmall } from "../../../../deflate/inflate/parsed_stream.ts";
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
} from "../../../../zip/records.ts";
import { DESCRIPTOR_BYTES, EntryMode } from "../../wire/items.ts";
import type { BodyFacts } from "../common/layer.ts";

export interface ZipMember extends BodyFacts {
  record: CentralRecord;
  /** Its place in the directory. */
  index: number;
  data: Range;
  descriptor: number;
}

export interface ZipLayout extends Range {
  directory: DirectoryPlace & { bytes: Uint8Array; records: CentralRecord[] };
  /** In file order. A record whose entry is missing, or overlaps the one before, has no member and stays as it is. */
  members: ZipMember[];
  hasEndRecord: boolean;
}

export function layOutZip(layer: Source, start: number, directory: ZipLayout["directory"]): ZipLayout {
  const { records } = directory;
  const members: ZipMember[] = [];
  const header = new Uint8Array(LOCAL_HEADER_BYTES);
  const view = viewOf(header);
  const order = records.map((_, index) => index).sort((left, right) =>
    records[left].headerOffset - records[right].headerOffset
  );
  const descriptors = new DescriptorReader(layer, directory.offset, viewOf(directory.bytes));
  let end = start;
  for (const index of order) {
    const record = records[index];
    const { headerOffset } = record;
    if (headerOffset < end || headerOffset + LOCAL_HEADER_BYTES > directory.offset) continue;
    layer.readInto(header, headerOffset);
    const offset = headerOffset + LOCAL_HEADER_BYTES + view.getUint16(LOCAL.nameBytes, true) +
      view.getUint16(LOCAL.extraBytes, true);
    const data = { offset, length: record.compressedSize };
    if (view.getUint32(0, true) !== LOCAL_SIGNATURE || endOf(data) > directory.offset) continue;
    const descriptor = header[LOCAL.flags] & FLAG_DESCRIPTOR ? descriptors.shapeAt(endOf(data), record) : 0;
    members.push({ record, index, data, descriptor, text: undefined, content: undefined });
    end = endOf(data) + DESCRIPTOR_BYTES[descriptor];
  }
  const hasEndRecord = endOf(directory) + END_RECORD_BYTES <= layer.size &&
    viewOf(read(layer, endOf(directory), 4)).getUint32(0, true) === END_SIGNATURE;
  const length = endOf(directory) + (hasEndRecord ? END_RECORD_BYTES : 0) - start;
  return { offset: start, length, directory, members, hasEndRecord };
}

export function modeOf({ record, data, text }: ZipMember): EntryMode {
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
