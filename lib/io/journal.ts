// The undo journal of an edit in place. docs/zip-editing.md specifies it.
import { ascii, equalBytes, type Range, release, viewOf } from "../base/bytes.ts";
import { corrupt, unsupported } from "../base/errors.ts";
import { MIB } from "../base/limits.ts";
import { host } from "../host/host.ts";
import { ByteWriter } from "./byte_writer.ts";
import { crc32 } from "./checksums.ts";
import { Cursor } from "./cursor.ts";
import { failedWith, ioError, tryIo } from "./files.ts";
import { read, type Source } from "./source.ts";
import { STAMP_BYTES, STAMP_MAGIC } from "./stamp.ts";
import { syncName, WritableFile } from "./writable_file.ts";

const JOURNAL_MAGIC = ascii("DPJOURNL");
const VERSION = 1;
const ID_BYTES = 8;
const HEADER_BYTES = 36;
const FLAG_NEW_FILE = 1;
const RECORD_HEADER_BYTES = 12;
const CRC_BYTES = 4;
const MAX_RECORD_BYTES = MIB;
/** Small enough to stay in the processor's cache between the read, the CRC and the write. */
const RECORD_BYTES = MIB / 4;

/** The file as it was before the edit. */
export interface Original {
  size: number;
  /** Whether the edit created it. */
  isNew: boolean;
}

export class Journal implements Disposable {
  readonly original: Original;
  readonly #file: WritableFile;
  readonly #id: Uint8Array;
  /** The header and the whole records. What a failed write left after them does not count. */
  #validBytes: number;
  #buffer: Uint8Array | undefined;

  private constructor(file: WritableFile, id: Uint8Array, original: Original, validBytes: number) {
    this.#file = file;
    this.#id = id;
    this.original = original;
    this.#validBytes = validBytes;
  }

  /** `mode` is that of the edited file, whose bytes the journal must not show to anyone else. */
  static create(path: string, original: Original, mode: number, isDurable: boolean): Journal {
    const options = { read: true, write: true, createNew: true, mode: mode & 0o666 };
    const file = new WritableFile(tryIo("create", path, () => host.files.open(path, options)), path, 0);
    try {
      const id = crypto.getRandomValues(new Uint8Array(ID_BYTES));
      const header = new ByteWriter().bytes(JOURNAL_MAGIC).u32(VERSION).bytes(id);
      header.u32(original.isNew ? FLAG_NEW_FILE : 0).u64(original.size);
      file.writeAt(0, header.u32(crc32(header.view())).view());
      if (isDurable) syncName(path);
      return new Journal(file, id, original, HEADER_BYTES);
    } catch (error) {
      file[Symbol.dispose]();
      throw error;
    }
  }

  /** Opens the journal that a stamped file asks for, and checks all of it. */
  static open(path: string, stamped: Source): Journal {
    const file = openExisting(path);
    try {
      const stamp = new Cursor(read(stamped, 0, STAMP_BYTES), "the stamp");
      stamp.skip(STAMP_MAGIC.length);
      const id = stamp.bytes(ID_BYTES);
      const journal = new Journal(file, id, readHeader(file, path, id), stamp.u64());
      // Whatever the edit cut off is in the journal, so restoring cannot make a larger file than the two together.
      const isTooLarge = journal.original.size > stamped.size + file.size;
      if (isTooLarge || !journal.#isIntact()) throw cannotRestore(path, "is damaged");
      return journal;
    } catch (error) {
      file[Symbol.dispose]();
      throw error;
    }
  }

  /** What the file must start with before any range saved so far is overwritten. */
  get stamp(): Uint8Array {
    return new ByteWriter().bytes(STAMP_MAGIC).bytes(this.#id).u64(this.#validBytes).view();
  }

  save(source: Source, { offset, length }: Range): void {
    this.#buffer ??= new Uint8Array(RECORD_HEADER_BYTES + RECORD_BYTES + CRC_BYTES);
    const buffer = this.#buffer;
    for (const end = offset + length; offset < end; offset += RECORD_BYTES) {
      const dataBytes = Math.min(RECORD_BYTES, end - offset);
      const crcOffset = RECORD_HEADER_BYTES + dataBytes;
      buffer.set(new ByteWriter().u64(offset).u32(dataBytes).view());
      source.readInto(buffer.subarray(RECORD_HEADER_BYTES, crcOffset), offset);
      viewOf(buffer).setUint32(crcOffset, crc32(buffer.subarray(0, crcOffset)), true);
      this.#file.writeAt(this.#validBytes, buffer.subarray(0, crcOffset + CRC_BYTES));
      this.#validBytes += crcOffset + CRC_BYTES;
    }
  }

  sync(): void {
    this.#file.sync();
  }

  /** Puts the saved bytes back. The stamp goes last, so that this too can be interrupted and run again. */
  restore(file: WritableFile, isDurable: boolean): void {
    let head: Uint8Array | undefined;
    for (const record of this.#records()) {
      if (!record) throw corrupt("the journal was damaged during the edit");
      const headBytes = record.offset === 0 ? STAMP_BYTES : 0;
      if (headBytes > 0) head = record.data.slice(0, headBytes);
      file.writeAt(record.offset + headBytes, record.data.subarray(headBytes));
      release(record.data);
    }
    file.resize(this.original.size);
    if (isDurable) file.sync();
    if (head) file.writeAt(0, head);
    if (isDurable) file.sync();
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
    if (this.#buffer) release(this.#buffer);
  }

  #isIntact(): boolean {
    if (this.#validBytes > this.#file.size) return false;
    let hasHead = this.original.size === 0;
    for (const record of this.#records()) {
      if (!record) return false;
      hasHead ||= record.offset === 0;
      release(record.data);
    }
    return hasHead;
  }

  /** Ends with undefined at a damaged record. */
  *#records(): Generator<{ offset: number; data: Uint8Array } | undefined> {
    for (let at = HEADER_BYTES; at < this.#validBytes;) {
      if (at + RECORD_HEADER_BYTES > this.#validBytes) return yield undefined;
      const header = viewOf(read(this.#file, at, RECORD_HEADER_BYTES));
      const offset = Number(header.getBigUint64(0, true));
      const dataBytes = header.getUint32(8, true);
      const recordBytes = RECORD_HEADER_BYTES + dataBytes + CRC_BYTES;
      const fits = at + recordBytes <= this.#validBytes && offset + dataBytes <= this.original.size;
      const record = fits && dataBytes <= MAX_RECORD_BYTES ? read(this.#file, at, recordBytes) : undefined;
      if (!record || !endsInItsCrc(record)) return yield undefined;
      yield { offset, data: record.subarray(RECORD_HEADER_BYTES, -CRC_BYTES) };
      at += recordBytes;
    }
  }
}

function openExisting(path: string): WritableFile {
  try {
    const { size } = host.files.stat(path);
    return new WritableFile(host.files.open(path), path, size);
  } catch (error) {
    throw failedWith(error, "ENOENT") ? cannotRestore(path, "is missing") : ioError("read", path, error);
  }
}

function readHeader(file: Source, path: string, id: Uint8Array): Original {
  if (file.size < HEADER_BYTES) throw cannotRestore(path, "is damaged");
  const header = read(file, 0, HEADER_BYTES);
  const cursor = new Cursor(header, "the journal");
  if (!equalBytes(cursor.bytes(JOURNAL_MAGIC.length), JOURNAL_MAGIC)) throw cannotRestore(path, "is damaged");
  if (!endsInItsCrc(header)) throw cannotRestore(path, "is damaged");
  if (cursor.u32() > VERSION) throw unsupported(`an edit was interrupted, and ${path} needs a newer deltapuff`);
  if (!equalBytes(cursor.bytes(ID_BYTES), id)) throw cannotRestore(path, "is that of another edit");
  return { isNew: (cursor.u32() & FLAG_NEW_FILE) !== 0, size: cursor.u64() };
}

function endsInItsCrc(bytes: Uint8Array): boolean {
  return crc32(bytes.subarray(0, -CRC_BYTES)) === viewOf(bytes).getUint32(bytes.length - CRC_BYTES, true);
}

function cannotRestore(path: string, fault: string): Error {
  return corrupt(`an edit was interrupted, and its journal ${path} ${fault}; put that back, or get the archive again`);
}
