// Spells a layer as the items of the next one down, without copying their bodies.
import { endOf, type Range } from "../../../../base/bytes.ts";
import { CHUNK_CRC_BYTES, type ChunkRun } from "../../../../containers/png.ts";
import type { ParsedStream } from "../../../../deflate/inflate/parsed_stream.ts";
import type { Wrapper } from "../../../../deflate/wrappers/trailer.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import { crc32Of } from "../../../../io/checksums.ts";
import type { Scratch } from "../../../../io/scratch.ts";
import { JoinedSource, read, type Source } from "../../../../io/source.ts";
import { Tape } from "../../../../io/tape.ts";
import { END_RECORD_BYTES } from "../../../../zip/records.ts";
import { Tag, TRAILERS } from "../../wire/items.ts";
import { xorEndRecord, ZipFrames } from "../zip/frames.ts";
import { DESCRIPTOR_BYTES, EntryMode, modeOf, type ZipLayout, type ZipMember } from "../zip/layout.ts";

/** A stream's range runs from its first block to the end of the trailer, if that follows from the text. */
export interface StreamUnit extends Range {
  kind: "stream";
  trailer: Wrapper;
  text: ParsedStream;
}

export interface ZipUnit extends ZipLayout {
  kind: "zip";
}

export interface PngUnit extends Range {
  kind: "png";
  runs: ChunkRun[];
}

/** A part of a layer that is opened up in the next. */
export type Unit = StreamUnit | ZipUnit | PngUnit;

/** Where bytes of the layer above went: as they stand, or as the text of the stream that starts there. */
export interface Body {
  /** In the layer above. */
  parentOffset: number;
  offset: number;
  length: number;
  text?: ParsedStream;
  /** The unit, member or run of chunks whose body starts here. */
  owner?: StreamUnit | ZipMember | ChunkRun;
}

/** In a zip entry's frame, beside its mode and descriptor. */
export const STARTS_ARCHIVE = 0x80;

export class Layer extends JoinedSource {
  readonly parent: Source;
  /** In order. The applier has no use for them, and does without. */
  readonly bodies: Body[] = [];
  readonly #frames: Tape;
  readonly #frame = new ByteWriter();
  readonly #head = new ByteWriter();
  readonly #isNew: boolean;
  readonly #listsBodies: boolean;
  #parentEnd = 0;

  /**
   * `units` ascend and do not overlap. An old layer only has to resemble the new one, so it takes its entries' stated
   * CRCs on trust, which spares the applier from computing them.
   */
  constructor(parent: Source, units: Unit[], scratch: Scratch, role: { isNew: boolean; listsBodies: boolean }) {
    super();
    this.parent = parent;
    this.#frames = new Tape(scratch);
    this.#isNew = role.isNew;
    this.#listsBodies = role.listsBodies;
    for (const unit of units) {
      this.#addRawUpTo(unit.offset);
      if (unit.kind === "stream") this.#addStream(unit);
      else if (unit.kind === "zip") this.#addZip(unit);
      else for (const run of unit.runs) this.#addChunks(run);
      this.#parentEnd = endOf(unit);
    }
    this.#addRawUpTo(parent.size);
  }

  #addRawUpTo(end: number): void {
    const range = { offset: this.#parentEnd, length: end - this.#parentEnd };
    if (range.length === 0) return;
    this.#addFrame(Tag.Raw, this.#frame.varint(range.length));
    this.#addBody(range);
    this.#parentEnd = end;
  }

  #addStream(unit: StreamUnit): void {
    this.#addFrame(Tag.Stream, this.#frame.u8(TRAILERS.indexOf(unit.trailer)).varint(unit.text.size));
    this.#addBody(unit, unit, unit.text);
  }

  #addChunks(run: ChunkRun): void {
    const frame = this.#frame.u32be(run.type).varint(run.sequence);
    let count = 0;
    for (let index = 0; index < run.data.length; index += count) {
      for (count = 1; run.data[index + count]?.length === run.data[index].length;) count++;
      frame.varint(count).varint(run.data[index].length);
    }
    this.#addFrame(Tag.PngChunks, frame);
    run.data.forEach((range, index) => this.#addBody(range, index === 0 ? run : undefined));
    this.#parentEnd = endOf(run.data.at(-1)!) + CHUNK_CRC_BYTES;
  }

  #addZip(zip: ZipUnit): void {
    const { directory, members } = zip;
    const frames = new ZipFrames();
    const headers = new ByteWriter();
    for (const member of members) {
      const { record, data, descriptor, text } = member;
      const mode = modeOf(member);
      const offset = record.headerOffset - directory.shift;
      this.#addRawUpTo(record.headerOffset);
      const isFirst = member === members[0];
      const bodyBytes = text?.size ?? data.length;
      const localBytes = data.offset - record.headerOffset;
      const frame = this.#frame.u8(mode | descriptor << 2 | (isFirst ? STARTS_ARCHIVE : 0)).varint(bodyBytes);
      if (isFirst) frame.varint(offset);
      headers.length = 0;
      const both = headers.reserve(localBytes + record.recordBytes);
      const local = both.subarray(0, localBytes);
      const central = both.subarray(localBytes);
      this.parent.readInto(local, record.headerOffset);
      central.set(directory.bytes.subarray(record.recordOffset, record.recordOffset + record.recordBytes));
      const needsCrc = this.#isNew && (mode === EntryMode.SmallStored || mode === EntryMode.SmallDeflated);
      const crc32 = !needsCrc ? record.crc32 : text ? crc32Of(text) : crc32Of(this.parent, data.offset, data.length);
      frames.mask(local, central, { mode, bodyBytes, crc32, compressedBytes: data.length, offset }, frame);
      this.#addFrame(Tag.ZipEntry, frame);
      this.#addBody(data, member, text);
      this.#parentEnd = endOf(data) + DESCRIPTOR_BYTES[descriptor];
    }
    this.#addDirectory(zip);
    if (!zip.hasEndRecord) return;
    const record = read(this.parent, endOf(directory), END_RECORD_BYTES);
    const memberBytes = members.reduce((sum, { record }) => sum + record.recordBytes, 0);
    xorEndRecord(record, members.length, memberBytes, Math.max(0, endOf(directory) - memberBytes - directory.shift));
    this.#addFrame(Tag.ZipEnd, this.#frame.bytes(record));
  }

  /** Runs of the members' records. Each says how far it starts from the last one's end, and its count, or 0 for all that are left. */
  #addDirectory({ directory, members }: ZipUnit): void {
    const { records } = directory;
    const ordinals = new Int32Array(records.length).fill(-1);
    members.forEach(({ index }, ordinal) => ordinals[index] = ordinal);
    let expected = 0;
    for (let index = 0; index < records.length;) {
      const first = ordinals[index];
      const start = directory.offset + records[index].recordOffset;
      let count = 1;
      while (first >= 0 && ordinals[index + count] === first + count) count++;
      index += count;
      if (first < 0) continue;
      this.#addRawUpTo(start);
      this.#addFrame(
        Tag.ZipDirectory,
        this.#frame.signedVarint(first - expected).varint(first + count === members.length ? 0 : count),
      );
      this.#parentEnd = directory.offset + records[index - 1].recordOffset + records[index - 1].recordBytes;
      expected = first + count;
    }
    this.#addRawUpTo(endOf(directory));
  }

  #addFrame(tag: Tag, frame: ByteWriter): void {
    const start = this.#frames.size;
    this.#frames.write(this.#head.u8(tag).varint(frame.length).view());
    this.#frames.write(frame.view());
    this.append(this.#frames, start);
    this.#head.length = frame.length = 0;
  }

  #addBody(range: Range, owner?: Body["owner"], text?: ParsedStream): void {
    const length = text?.size ?? range.length;
    if (this.#listsBodies) this.bodies.push({ parentOffset: range.offset, offset: this.size, length, text, owner });
    if (text) this.append(text);
    else this.append(this.parent, range.offset, length);
  }
}
