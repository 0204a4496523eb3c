// Folds a zip's items back into headers, a directory and an end record.
import { NO_BYTES } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import { checkLimit, KIB, type Limits } from "../../../../base/limits.ts";
import { crc32 } from "../../../../io/checksums.ts";
import type { Cursor } from "../../../../io/cursor.ts";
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

interface Entry {
  mode: EntryMode;
  bodyBytes: number;
  /** The offset at which the archive counts this entry, if it is the first. */
  firstOffset: number | undefined;
  crc32: number;
  /** At the masked headers. */
  frame: Cursor;
}

async function* foldEntry(frame: Cursor, fold: Fold, writer: ArchiveWriter): Steps {
  const flags = frame.u8();
  const mode: EntryMode = flags % (1 << DESCRIPTOR_SHIFT);
  const descriptor = (flags & ~STARTS_ARCHIVE) >> DESCRIPTOR_SHIFT;
  const bodyBytes = frame.varint();
  const firstOffset = flags & STARTS_ARCHIVE ? frame.varint() : undefined;
  if (descriptor >= DESCRIPTOR_BYTES.length || (isSmallMode(mode) && bodyBytes > SMALL_STREAM_BYTES)) {
    throw corrupt("a zip entry's frame is invalid");
  }
  // A small body is read within the same step, so its CRC is there by the time that the header is written.
  const entry: Entry = { mode, bodyBytes, firstOffset, crc32: 0, frame };
  fold.defer((output) => writer.startEntry(entry, output));
  if (mode === EntryMode.SmallDeflated) entry.crc32 = crc32(await fold.foldSmallText(bodyBytes));
  else if (mode === EntryMode.SmallStored) entry.crc32 = crc32(await fold.readBytes(bodyBytes));
  else if (mode === EntryMode.LargeDeflated) yield* fold.foldText(bodyBytes);
  // Most entries are short and unchanged, and a generator for each would be most of their time.
  else if (bodyBytes <= SMALL_STREAM_BYTES) await fold.readBytes(bodyBytes);
  else yield* fold.passBytes(bodyBytes);
  if (descriptor !== 0) fold.defer((output) => writeDescriptor(descriptor, writer.lastRecord, output.bytes));
}

/** The archive whose entries are being written. */
interface OpenArchive {
  frames: ZipFrames;
  /** A position in the layer, less this, is the archive's own offset. */
  shift: number;
  /** Where each entry's central record starts on the tape, and last where they end. */
  recordOffsets: number[];
  nextRecord: number;
}

/** Writes the archives of one layer, and keeps their central records until the directory is due. */
class ArchiveWriter {
  readonly #limits: Limits;
  readonly #records: Tape;
  #archive: OpenArchive | undefined;
  lastRecord = NO_BYTES;

  constructor({ scratch, limits }: Job) {
    this.#limits = limits;
    this.#records = new Tape(scratch);
  }

  startEntry({ mode, bodyBytes, firstOffset, crc32, frame }: Entry, output: FoldOutput): void {
    if (firstOffset !== undefined) {
      const shift = output.position - firstOffset;
      this.#archive = { frames: new ZipFrames(), shift, recordOffsets: [this.#records.size], nextRecord: 0 };
    }
    const { frames, shift, recordOffsets } = this.#openArchive();
    const compressedBytes = mode === EntryMode.SmallDeflated ? output.nextStreamBytes : bodyBytes;
    const facts = { mode, bodyBytes, crc32, compressedBytes, offset: output.position - shift };
    const { local, central } = frames.unmask(frame, facts);
    output.bytes.bytes(local);
    this.#records.write(central);
    checkLimit(this.#limits, "maxEntries", recordOffsets.length, "the number of zip entries");
    recordOffsets.push(this.#records.size);
    this.lastRecord = central;
  }

  *writeDirectory(frame: Cursor, output: FoldOutput): Generator<Uint8Array> {
    const archive = this.#openArchive();
    const { recordOffsets } = archive;
    const first = archive.nextRecord + frame.signedVarint();
    const count = frame.varint();
    const end = count === 0 ? recordOffsets.length - 1 : first + count;
    if (!(first >= 0 && first < end && end < recordOffsets.length)) {
      throw corrupt("the patch lists zip entries that it does not have");
    }
    archive.nextRecord = end;
    for (let at = recordOffsets[first]; at < recordOffsets[end]; at += DIRECTORY_CHUNK_BYTES) {
      this.#records.readInto(output.bytes.reserve(Math.min(DIRECTORY_CHUNK_BYTES, recordOffsets[end] - at)), at);
      if (output.bytes.length >= DIRECTORY_CHUNK_BYTES) yield* output.flush();
    }
  }

  writeEndRecord(frame: Cursor, output: FoldOutput): void {
    const { recordOffsets, shift } = this.#openArchive();
    const record = frame.bytes(END_RECORD_BYTES);
    const directoryBytes = recordOffsets.at(-1)! - recordOffsets[0];
    xorEndRecord(
      record,
      recordOffsets.length - 1,
      directoryBytes,
      Math.max(0, output.position - directoryBytes - shift),
    );
    output.bytes.bytes(record);
  }

  #openArchive(): OpenArchive {
    if (!this.#archive) throw corrupt("the patch has part of a zip file without its start");
    return this.#archive;
  }
}
