// Folds a zip's items back into headers, a directory and an end record.
import { NO_BYTES } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import { checkLimit, KIB, type Limits } from "../../../../base/limits.ts";
import { NumberTable } from "../../../../base/number_table.ts";
import { ByteQueue } from "../../../../io/byte_queue.ts";
import { crc32 } from "../../../../io/checksums.ts";
import { Cursor } from "../../../../io/cursor.ts";
import { Tape } from "../../../../io/tape.ts";
import { SMALL_STREAM_BYTES } from "../../../../kernels/wire/prediction.ts";
import type { Job } from "../../../../pool/job.ts";
import { END_RECORD_BYTES } from "../../../../zip/records.ts";
import { DESCRIPTOR_BYTES, DESCRIPTOR_SHIFT, EntryMode, STARTS_ARCHIVE, Tag } from "../../wire/items.ts";
import type { Fold, FoldOutput, ItemFolder, Steps } from "../common/transform.ts";
import { writeDescriptor, xorEndRecord, ZipFrames } from "./frames.ts";
import { isSmallMode } from "./layout.ts";

const DIRECTORY_CHUNK_BYTES = 256 * KIB;

export function zipFolders(fold: Fold): Partial<Record<Tag, ItemFolder>> {
  const writer = new ArchiveWriter(fold.job);
  return {
    [Tag.ZipEntry]: (frame) => foldEntry(frame, fold, writer),
    [Tag.ZipDirectory]: (frame) => fold.defer((output) => writer.writeDirectory(frame, output)),
    [Tag.ZipEnd]: (frame) => fold.defer((output) => writer.writeEndRecord(frame, output)),
  };
}

/** What an entry's frame says before the masked headers. */
interface EntryHead {
  mode: EntryMode;
  descriptor: number;
  bodyBytes: number;
  /** The offset at which the archive counts this entry, if it is the first. */
  firstOffset: number | undefined;
}

function readEntryHead(frame: Cursor): EntryHead {
  const flags = frame.u8();
  const mode: EntryMode = flags % (1 << DESCRIPTOR_SHIFT);
  const descriptor = (flags & ~STARTS_ARCHIVE) >> DESCRIPTOR_SHIFT;
  const bodyBytes = frame.varint();
  const firstOffset = flags & STARTS_ARCHIVE ? frame.varint() : undefined;
  if (descriptor >= DESCRIPTOR_BYTES.length || (isSmallMode(mode) && bodyBytes > SMALL_STREAM_BYTES)) {
    throw corrupt("a zip entry's frame is invalid");
  }
  return { mode, descriptor, bodyBytes, firstOffset };
}

function foldEntry(cursor: Cursor, fold: Fold, writer: ArchiveWriter): Steps | void {
  const frame = cursor.bytes(cursor.remaining);
  cursor.offset = 0;
  const head = readEntryHead(cursor);
  fold.defer(writer.startEntry);
  // Most entries are short and unchanged, and a generator for each would be most of their time.
  const isPassed = head.mode === EntryMode.Opaque || head.mode === EntryMode.SmallStored;
  const body = isPassed ? fold.readBytesAtHand(head.bodyBytes) : undefined;
  if (!body) return foldBody(head, frame, fold, writer);
  writer.announce(frame, isSmallMode(head.mode) ? crc32(body) : 0);
  if (head.descriptor !== 0) fold.defer(writer.endEntry);
}

async function* foldBody(head: EntryHead, frame: Uint8Array, fold: Fold, writer: ArchiveWriter): Steps {
  const { mode, bodyBytes, descriptor } = head;
  if (isSmallMode(mode)) {
    // A small body is read within the same step, so its CRC is there by the time that the header is written.
    const text = await (mode === EntryMode.SmallDeflated ? fold.foldSmallText(bodyBytes) : fold.readBytes(bodyBytes));
    writer.announce(frame, crc32(text));
  } else {
    writer.announce(frame, 0);
    yield* mode === EntryMode.LargeDeflated ? fold.foldText(bodyBytes) : fold.passBytes(bodyBytes);
  }
  if (descriptor !== 0) fold.defer(writer.endEntry);
}

/** The archive whose entries are being written. */
interface OpenArchive {
  frames: ZipFrames;
  /** A position in the layer, less this, is the archive's own offset. */
  shift: number;
  /** Where each entry's central record starts on the tape, and last where they end. */
  recordOffsets: NumberTable<0>;
  nextRecord: number;
}

/** Writes the archives of one layer, and keeps their central records until the directory is due. */
class ArchiveWriter {
  readonly #limits: Limits;
  readonly #records: Tape;
  /** The entries that are planned and not yet started: each one's CRC, and its frame. */
  readonly #announced = new ByteQueue();
  #archive: OpenArchive | undefined;
  #lastRecord = NO_BYTES;
  #lastDescriptor = 0;

  constructor({ scratch, limits }: Job) {
    this.#limits = limits;
    this.#records = new Tape(scratch);
  }

  announce(frame: Uint8Array, crc32: number): void {
    this.#announced.tail().u32(crc32).u32(frame.length).bytes(frame);
  }

  /** Writes the local header of the next entry that was announced. */
  readonly startEntry = (output: FoldOutput): void => {
    const announced = new Cursor(this.#announced.take(8), "an announced entry");
    const crc32 = announced.u32();
    const frame = new Cursor(this.#announced.take(announced.u32()), "an item of the patch");
    const { mode, descriptor, bodyBytes, firstOffset } = readEntryHead(frame);
    if (firstOffset !== undefined) {
      const shift = output.position - firstOffset;
      this.#archive = { frames: new ZipFrames(), shift, recordOffsets: new NumberTable(1), nextRecord: 0 };
      this.#noteRecordOffset();
    }
    const { frames, shift, recordOffsets } = this.#openArchive();
    const compressedBytes = mode === EntryMode.SmallDeflated ? output.nextStreamBytes : bodyBytes;
    const facts = { mode, bodyBytes, crc32, compressedBytes, offset: output.position - shift };
    const { local, central } = frames.unmask(frame, facts);
    output.bytes.bytes(local);
    this.#records.write(central);
    checkLimit(this.#limits, "maxEntries", recordOffsets.rowCount, "the number of zip entries");
    this.#noteRecordOffset();
    this.#lastRecord = central;
    this.#lastDescriptor = descriptor;
  };

  readonly endEntry = (output: FoldOutput): void =>
    writeDescriptor(this.#lastDescriptor, this.#lastRecord, output.bytes);

  *writeDirectory(frame: Cursor, output: FoldOutput): Generator<Uint8Array> {
    const archive = this.#openArchive();
    const { recordOffsets } = archive;
    const first = archive.nextRecord + frame.signedVarint();
    const count = frame.varint();
    const end = count === 0 ? recordOffsets.rowCount - 1 : first + count;
    if (!(first >= 0 && first < end && end < recordOffsets.rowCount)) {
      throw corrupt("the patch lists zip entries that it does not have");
    }
    archive.nextRecord = end;
    const stop = recordOffsets.get(end, 0);
    for (let at = recordOffsets.get(first, 0); at < stop; at += DIRECTORY_CHUNK_BYTES) {
      this.#records.readInto(output.bytes.reserve(Math.min(DIRECTORY_CHUNK_BYTES, stop - at)), at);
      if (output.bytes.length >= DIRECTORY_CHUNK_BYTES) yield* output.flush();
    }
  }

  writeEndRecord(frame: Cursor, output: FoldOutput): void {
    const { recordOffsets, shift } = this.#openArchive();
    const record = frame.bytes(END_RECORD_BYTES);
    const directoryBytes = this.#records.size - recordOffsets.get(0, 0);
    xorEndRecord(
      record,
      recordOffsets.rowCount - 1,
      directoryBytes,
      Math.max(0, output.position - directoryBytes - shift),
    );
    output.bytes.bytes(record);
  }

  #noteRecordOffset(): void {
    const { recordOffsets } = this.#openArchive();
    recordOffsets.set(recordOffsets.addRow(), 0, this.#records.size);
  }

  #openArchive(): OpenArchive {
    if (!this.#archive) throw corrupt("the patch has part of a zip file without its start");
    return this.#archive;
  }
}
