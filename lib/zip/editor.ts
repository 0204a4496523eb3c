// One edit of one archive: places and removes entries, and at the end fills the holes and writes the directory.
import type { Pool } from "../../workers/pool.ts";
import { unsupported } from "../errors.ts";
import { concat, endOf, equalBytes, NO_BYTES, type Range } from "../io/bytes.ts";
import { crc32 } from "../io/checksums.ts";
import { Cursor } from "../io/cursor.ts";
import type { EditableFile } from "../io/editable_file.ts";
import { chunksOf, read, type Source } from "../io/source.ts";
import { checkLimit, KIB, type Limits } from "../limits.ts";
import type { Catalog } from "./catalog.ts";
import type { ZipDirectory } from "./reader.ts";
import {
  END_RECORD_BYTES,
  LOCAL_HEADER_BYTES,
  MAX_U16,
  MAX_U32,
  METHOD_STORED,
  readCentralRecord,
  ZIP64_END_RECORD_BYTES,
  ZIP64_LOCATOR_BYTES,
} from "./records.ts";
import { Space } from "./space.ts";
import type { ZipCloseResult } from "./types.ts";
import { virtualEntry, virtualRanges } from "./virtual_entries.ts";
import {
  centralHeader,
  descriptor,
  endRecords,
  type EntryHeader,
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
  align: number | undefined;
}

export interface EditorSettings {
  mayUseZip64: boolean;
  limits: Limits;
}

export class Editor {
  readonly #file: EditableFile;
  readonly #catalog: Catalog;
  readonly #settings: EditorSettings;
  readonly #shift: number;
  readonly #space: Space;
  readonly #comment: Uint8Array;
  /** Whatever followed the archive. */
  readonly #trailer: Uint8Array;
  readonly #buffer = new Uint8Array(SINGLE_WRITE_BYTES);

  /** Refuses an archive that an edit would harm. An empty file is an empty archive. */
  constructor(file: EditableFile, directory: ZipDirectory, catalog: Catalog, settings: EditorSettings) {
    const { end } = directory, tail = read(file, end.offset, file.size - end.offset);
    if (file.size > 0) checkEnd(directory, new Cursor(tail, "the zip end record"));
    this.#file = file;
    this.#catalog = catalog;
    this.#settings = settings;
    this.#shift = directory.shift;
    this.#space = new Space(file, directory);
    this.#comment = tail.subarray(END_RECORD_BYTES, end.length);
    this.#trailer = tail.subarray(end.length);
  }

  /** Gives the place in the directory that the name had. */
  remove(name: string): number | undefined {
    const removed = this.#catalog.remove(name);
    for (const { record } of removed) this.#space.free(record);
    return removed[0]?.index;
  }

  /** Writes an entry, in place of any of its name. */
  async put({ name, header, align }: NewEntry, payload: Payload, pool: Pool): Promise<void> {
    const index = this.remove(name);
    const sizes = { crc32: payload.crc32 ?? 0, size: payload.size, compressedSize: payload.data.size };
    align ??= this.#defaultAlign(name, header);
    const extraBytes = localExtraBytes(header, sizes, align);
    if (extraBytes + align - 1 > MAX_U16 || header.centralExtra.length + MAX_ZIP64_EXTRA_BYTES > MAX_U16) {
      throw unsupported(`the extra field of ${name} has no room for its padding or zip64 sizes`);
    }
    const headerBytes = LOCAL_HEADER_BYTES + header.nameBytes.length + extraBytes;
    const payloadBytes = sizes.compressedSize + descriptor(header, sizes).length;
    const place = this.#space.allocate({ headerBytes, payloadBytes, align, maxPaddingBytes: MAX_U16 - extraBytes });
    if (hasWideSizes(sizes) || endOf(place) - this.#shift >= MAX_U32) this.#needZip64("is over 4 GiB");
    if (this.#catalog.recordCount >= MAX_U16) this.#needZip64("has over 65,535 entries");

    const dataOffset = place.offset + headerBytes + place.paddingBytes;
    if (place.length <= SINGLE_WRITE_BYTES) {
      const bytes = this.#buffer.subarray(0, place.length), start = dataOffset - place.offset;
      const data = bytes.subarray(start, start + sizes.compressedSize);
      payload.data.readInto(data, 0);
      sizes.crc32 = payload.crc32 ?? crc32(data);
      bytes.set(localHeader(header, sizes, align, place.paddingBytes));
      bytes.set(descriptor(header, sizes), start + data.length);
      this.#file.write(place.offset, bytes);
    } else {
      this.#file.preserve([place]);
      sizes.crc32 = await this.#copy(payload, dataOffset, pool);
      this.#file.write(dataOffset + sizes.compressedSize, descriptor(header, sizes));
      this.#file.write(place.offset, localHeader(header, sizes, align, place.paddingBytes));
    }

    const recordBytes = centralHeader(header, sizes, place.offset - this.#shift);
    const record = readCentralRecord(new Cursor(recordBytes, "a new record"), this.#shift);
    this.#space.assign(record, place);
    this.#catalog.insert(name, record, recordBytes, index);
  }

  async commit(pool: Pool): Promise<ZipCloseResult> {
    const { store, hasSigningBlock } = this.#space, records = this.#catalog.encode();
    // An archive over these limits could not be opened again.
    checkLimit(this.#settings.limits, "maxEntries", this.#catalog.recordCount, "the number of zip entries");
    checkLimit(this.#settings.limits, "maxHeaderBytes", records.length, "the size of the zip directory");
    const directory = { offset: store.end, length: records.length }, ending = this.#endRecords(directory);
    const end = { offset: endOf(directory), length: ending.length }, holes = store.unfilled();
    this.#file.preserve([...holes, { offset: directory.offset, length: Infinity }]);
    for (const hole of holes) await this.#fill(hole, pool);
    this.#file.write(directory.offset, records);
    this.#file.write(end.offset, concat([ending, this.#trailer]));
    await pool.breathe();
    const written = this.#file.commit(endOf(end) + this.#trailer.length);
    return { written, payload: { offset: 0, length: store.end }, directory, end, droppedSigningBlock: hasSigningBlock };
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

  async #fill(hole: Range, pool: Pool): Promise<void> {
    for (const { offset, length } of virtualRanges(hole)) {
      const bytes = virtualEntry(length);
      if (!equalBytes(bytes, read(this.#file, offset, length))) this.#file.write(offset, bytes);
      await pool.breathe();
    }
  }

  #endRecords(directory: Range): Uint8Array {
    const stated = { offset: directory.offset - this.#shift, length: directory.length };
    const count = this.#catalog.recordCount, isLarge = Math.max(stated.offset, stated.length) >= MAX_U32;
    if (isLarge) this.#needZip64("is over 4 GiB");
    if (count > MAX_U16) this.#needZip64("has over 65,535 entries");
    // A count of exactly 65,535 fits, but some readers take it to mean zip64.
    return endRecords(stated, count, this.#comment, isLarge || (count >= MAX_U16 && this.#settings.mayUseZip64));
  }

  #needZip64(reason: string): void {
    if (!this.#settings.mayUseZip64) throw unsupported(`the result ${reason} and needs zip64, which is forbidden`);
  }

  /** Android maps stored entries into memory: libraries by pages of up to 16 KiB, the rest by words. */
  #defaultAlign(name: string, header: EntryHeader): number {
    const manifest = "AndroidManifest.xml", isApk = name === manifest || this.#catalog.find(manifest);
    if (header.method !== METHOD_STORED || !isApk) return 1;
    return name.endsWith(".so") ? 16384 : 4;
  }
}

/** The directory of a file without bytes. */
export function emptyDirectory(): ZipDirectory {
  const nowhere = { offset: 0, length: 0 };
  return { ...nowhere, shift: 0, bytes: NO_BYTES, records: [], end: nowhere, isZip64: false };
}

/** The end records are written anew, so they must hold nothing that we do not understand. */
function checkEnd(directory: ZipDirectory, endRecord: Cursor): void {
  const refuse = (cause: string) => unsupported(`it cannot be edited: ${cause}; merge it into a new one`);
  const zip64Bytes = directory.isZip64 ? ZIP64_END_RECORD_BYTES + ZIP64_LOCATOR_BYTES : 0;
  if (directory.end.offset - endOf(directory) !== zip64Bytes) throw refuse("unknown data follows its directory");
  endRecord.skip(4); // The signature.
  const disk = endRecord.u16();
  if (disk !== 0 && disk !== MAX_U16) throw refuse("it is the last part of a split archive");
  endRecord.skip(4); // The directory's disk, and the entries on this one.
  const count = endRecord.u16();
  if (count !== MAX_U16 && count !== (directory.records.length & MAX_U16)) {
    throw refuse(`its directory has ${directory.records.length} entries instead of the stated ${count}`);
  }
}
