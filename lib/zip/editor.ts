// One edit of one archive: places and removes entries, and at the end settles the layout and writes the directory.
import { concat, endOf, equalBytes, type Range } from "../base/bytes.ts";
import { unsupported } from "../base/errors.ts";
import { checkLimit, type Limits, MIB } from "../base/limits.ts";
import { Cursor } from "../io/cursor.ts";
import type { EditableFile } from "../io/editable_file.ts";
import { Scratch } from "../io/scratch.ts";
import { read } from "../io/source.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import type { Pool } from "../pool/pool.ts";
import type { Catalog, Listing } from "./catalog.ts";
import { EntryWriter, type NewEntry, type Payload, zip64Forbidden } from "./entry_writer.ts";
import { Layout } from "./layout.ts";
import type { ZipDirectory } from "./reader.ts";
import { END_RECORD_BYTES, MAX_U16, MAX_U32, ZIP64_END_RECORD_BYTES, ZIP64_LOCATOR_BYTES } from "./records.ts";
import { Space } from "./space.ts";
import type { ZipCloseResult } from "./types.ts";
import { virtualEntry, virtualRanges } from "./virtual_entries.ts";
import { endRecords } from "./write_records.ts";

/** Entries that are being moved wait in memory up to this, and then in a temporary file. */
const MOVING_MEMORY_BYTES = 16 * MIB;

export interface EditorSettings {
  mayUseZip64: boolean;
  limits: Limits;
  tempDir: string;
}

export class Editor {
  readonly #file: EditableFile;
  readonly #catalog: Catalog;
  readonly #settings: EditorSettings;
  readonly #shift: number;
  readonly #space: Space;
  readonly #writer: EntryWriter;
  readonly #layout: Layout;
  readonly #comment: Uint8Array;
  /** Whatever followed the archive. */
  readonly #trailer: Uint8Array;

  /** Refuses an archive that an edit would harm. An empty file is an empty archive. */
  constructor(file: EditableFile, directory: ZipDirectory, catalog: Catalog, settings: EditorSettings) {
    const { end } = directory;
    const tail = read(file, end.offset, file.size - end.offset);
    if (file.size > 0) checkEnd(directory, new Cursor(tail, "the zip end record"));
    this.#file = file;
    this.#catalog = catalog;
    this.#settings = settings;
    this.#shift = directory.shift;
    this.#space = new Space(file, directory);
    this.#writer = new EntryWriter(file, this.#space, directory.shift, settings.mayUseZip64);
    this.#layout = new Layout({ file, catalog, space: this.#space, writer: this.#writer });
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
  async put(entry: NewEntry, payload: Payload, pool: Pool): Promise<void> {
    const index = this.remove(entry.name);
    if (this.#catalog.recordCount >= MAX_U16) this.#needZip64("has over 65,535 entries");
    this.#catalog.insert(entry.name, await this.#writer.write(entry, payload, pool), index);
    this.#layout.noteWritten(entry);
  }

  async commit(pool: Pool): Promise<ZipCloseResult> {
    const { store, hasSigningBlock } = this.#space;
    const records = this.#catalog.encode(await this.#settle(pool));
    // An archive over these limits could not be opened again.
    checkLimit(this.#settings.limits, "maxEntries", this.#catalog.recordCount, "the number of zip entries");
    checkLimit(this.#settings.limits, "maxHeaderBytes", records.length, "the size of the zip directory");
    const directory = { offset: store.end, length: records.length };
    const ending = this.#endRecords(directory);
    const end = { offset: endOf(directory), length: ending.length };
    const holes = store.unfilled();
    this.#file.preserve([...holes, { offset: directory.offset, length: Infinity }]);
    for (const hole of holes) await this.#fill(hole, pool);
    this.#file.write(directory.offset, records);
    this.#file.write(end.offset, concat([ending, this.#trailer]));
    await pool.breathe();
    const written = this.#file.commit(endOf(end) + this.#trailer.length);
    return { written, payload: { offset: 0, length: store.end }, directory, end, droppedSigningBlock: hasSigningBlock };
  }

  /** The temporary file is gone before the commit, after which nothing may fail. */
  async #settle(pool: Pool): Promise<Listing[]> {
    using scratch = new Scratch(MOVING_MEMORY_BYTES, spillFileOpener(this.#settings.tempDir));
    return await this.#layout.settle(scratch, pool);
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
    const count = this.#catalog.recordCount;
    const isLarge = Math.max(stated.offset, stated.length) >= MAX_U32;
    if (isLarge) this.#needZip64("is over 4 GiB");
    if (count > MAX_U16) this.#needZip64("has over 65,535 entries");
    // A count of exactly 65,535 fits, but some readers take it to mean zip64.
    return endRecords(stated, count, this.#comment, isLarge || (count >= MAX_U16 && this.#settings.mayUseZip64));
  }

  #needZip64(reason: string): void {
    if (!this.#settings.mayUseZip64) throw zip64Forbidden(reason);
  }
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
