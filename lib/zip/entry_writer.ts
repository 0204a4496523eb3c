// Writes one entry where there is room for it.
import { endOf, NO_BYTES } from "../base/bytes.ts";
import { unsupported } from "../base/errors.ts";
import { KIB } from "../base/limits.ts";
import { crc32 } from "../io/checksums.ts";
import { Cursor } from "../io/cursor.ts";
import type { EditableFile } from "../io/editable_file.ts";
import { chunksOf, type Source } from "../io/source.ts";
import type { Pool } from "../pool/pool.ts";
import type { Listed } from "./catalog.ts";
import type { Allocation, Request } from "./free_store.ts";
import { LOCAL_HEADER_BYTES, MAX_U16, MAX_U32, readCentralRecord } from "./records.ts";
import type { Space } from "./space.ts";
import {
  centralHeader,
  descriptor,
  type EntryHeader,
  type EntrySizes,
  hasWideSizes,
  localExtraBytes,
  localHeader,
} from "./write_records.ts";

/** A zip64 block with two sizes and an offset. */
const MAX_ZIP64_EXTRA_BYTES = 28;
/** An entry up to this size goes out with its header in one write. Seeks and writes are most of what small ones cost. */
const SINGLE_WRITE_BYTES = 64 * KIB;

/** An entry's data as it is to lie in the archive. */
export interface Payload {
  data: Source;
  /** The size of the content. */
  size: number;
  /** Left out for stored data, whose CRC is taken as it is written. */
  crc32?: number;
}

export interface NewEntry {
  name: string;
  header: EntryHeader;
  align: number;
  /** Whether the caller chose `align`, so that no default overrides it. */
  isAlignGiven?: boolean;
  /** Whether the data must follow the name directly. */
  isBare?: boolean;
}

/** The entry without extra fields, and so without padding. */
export function bare<Entry extends NewEntry>(entry: Entry): Entry {
  const header = { ...entry.header, localExtra: NO_BYTES, centralExtra: NO_BYTES };
  return { ...entry, header, align: 1, isAlignGiven: false, isBare: true };
}

/** The room that an entry needs. */
export function requestFor({ name, header, align, isBare }: NewEntry, payload: Payload): Request {
  const sizes = sizesOf(payload);
  const extraBytes = localExtraBytes(header, sizes, align);
  if (extraBytes + align - 1 > MAX_U16 || header.centralExtra.length + MAX_ZIP64_EXTRA_BYTES > MAX_U16) {
    throw unsupported(`the extra field of ${name} has no room for its padding or zip64 sizes`);
  }
  return {
    headerBytes: LOCAL_HEADER_BYTES + header.nameBytes.length + extraBytes,
    payloadBytes: sizes.compressedSize + descriptor(header, sizes).length,
    align,
    maxPaddingBytes: isBare ? 0 : MAX_U16 - extraBytes,
  };
}

export function zip64Forbidden(reason: string): Error {
  return unsupported(`the result ${reason} and needs zip64, which is forbidden`);
}

export class EntryWriter {
  readonly #file: EditableFile;
  readonly #space: Space;
  readonly #shift: number;
  readonly #mayUseZip64: boolean;
  readonly #buffer = new Uint8Array(SINGLE_WRITE_BYTES);

  constructor(file: EditableFile, space: Space, shift: number, mayUseZip64: boolean) {
    this.#file = file;
    this.#space = space;
    this.#shift = shift;
    this.#mayUseZip64 = mayUseZip64;
  }

  /** Gives the entry's central record. Without a `place` it takes the best one. */
  async write(entry: NewEntry, payload: Payload, pool: Pool, place?: Allocation): Promise<Listed> {
    const { header, align } = entry;
    const request = requestFor(entry, payload);
    const sizes = sizesOf(payload);
    place ??= this.#space.allocate(request);
    const isWide = hasWideSizes(sizes) || endOf(place) - this.#shift >= MAX_U32;
    if (isWide && !this.#mayUseZip64) throw zip64Forbidden("is over 4 GiB");

    const dataStart = request.headerBytes + place.paddingBytes;
    if (place.length <= SINGLE_WRITE_BYTES) {
      const bytes = this.#buffer.subarray(0, place.length);
      const data = bytes.subarray(dataStart, dataStart + sizes.compressedSize);
      payload.data.readInto(data, 0);
      sizes.crc32 = payload.crc32 ?? crc32(data);
      bytes.set(localHeader(header, sizes, align, place.paddingBytes));
      bytes.set(descriptor(header, sizes), dataStart + data.length);
      this.#file.write(place.offset, bytes);
    } else {
      this.#file.preserve([place]);
      sizes.crc32 = await this.#copy(payload, place.offset + dataStart, pool);
      this.#file.write(place.offset + dataStart + sizes.compressedSize, descriptor(header, sizes));
      this.#file.write(place.offset, localHeader(header, sizes, align, place.paddingBytes));
    }

    const directory = centralHeader(header, sizes, place.offset - this.#shift);
    const record = readCentralRecord(new Cursor(directory, "a new record"), this.#shift);
    this.#space.assign(record, place);
    return { record, directory };
  }

  /** Gives the content's CRC-32. */
  async #copy(payload: Payload, offset: number, pool: Pool): Promise<number> {
    let crc = 0;
    for (const chunk of chunksOf(payload.data)) {
      if (payload.crc32 === undefined) crc = crc32(chunk, crc);
      this.#file.write(offset, chunk);
      offset += chunk.length;
      await pool.breathe();
    }
    return payload.crc32 ?? crc;
  }
}

function sizesOf(payload: Payload): EntrySizes {
  return { crc32: payload.crc32 ?? 0, size: payload.size, compressedSize: payload.data.size };
}
