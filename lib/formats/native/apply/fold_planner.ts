// The first half of folding a layer: reads its items into steps, each with one batch of segments for the pool.
import { NO_BYTES } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { KIB, MIB } from "../../../base/limits.ts";
import { FRAME_DATA, SEQUENCE_BYTES } from "../../../containers/png.ts";
import { SMALL_STREAM_BYTES } from "../../../deflate/inflate/parsed_stream.ts";
import type { SegmentBatch } from "../../../deflate/prediction/corrections.ts";
import type { Origin } from "../../../deflate/prediction/hints.ts";
import { TrailerSum } from "../../../deflate/wrappers/trailer.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import { crc32 } from "../../../io/checksums.ts";
import type { Cursor } from "../../../io/cursor.ts";
import type { Source } from "../../../io/source.ts";
import { WINDOW_BYTES } from "../../../kernels/wire/deflate.ts";
import { BatchBuilder, type BatchRecord, MAX_BATCH_SPAN_BYTES, readBatchRecord } from "../coders/corrections/batch.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import { STARTS_ARCHIVE } from "../transforms/common/layer.ts";
import { DESCRIPTOR_BYTES, EntryMode } from "../transforms/zip/layout.ts";
import { needsNewerRelease } from "../wire/header.ts";
import { Tag, TRAILERS } from "../wire/items.ts";
import type { RecordReader } from "../wire/records.ts";
import type { LayerReader } from "./layer_reader.ts";

/** A step without segments ends once it has read this much. */
const STEP_BYTES = 256 * KIB;
/** A frame weighs this much more than its bytes, for the objects that it leads to. */
const ACTION_BYTES = 64;

export interface EntryAction {
  kind: "entry";
  mode: EntryMode;
  descriptor: number;
  bodyBytes: number;
  /** The offset at which the archive counts this entry, if it is the first. */
  firstOffset: number | undefined;
  crc32: number;
  frame: Cursor;
}

/** What to write next. Bytes and segments are taken in order from the step's own. */
export type FoldAction =
  | { kind: "bytes"; length: number; origins: Origin[] | undefined }
  | { kind: "segment" }
  | EntryAction
  | { kind: "entry-end" }
  | { kind: "directory" | "end-record"; frame: Cursor };

export interface FoldStep {
  actions: FoldAction[];
  bytes: ByteWriter;
  batch?: SegmentBatch & { corrections: Uint8Array };
}

export interface FoldInput {
  reader: LayerReader;
  origins: Origins;
  records: RecordReader;
  /** The number of the layer that the fold gives. 0 is the file. */
  layer: number;
  oldBytes: Promise<Source>;
  /** Throws if the layer that the fold gives may not be this large. */
  checkSize(bytes: number): void;
}

export class FoldPlanner {
  readonly #input: FoldInput;
  #step!: FoldStep;
  readonly #history = new Uint8Array(WINDOW_BYTES);
  #stepStart = 0;
  /** Finished steps give their buffers back, since dead ones would wait long for the collector. */
  readonly spareBuffers: ByteWriter[] = [];
  #open: { record: BatchRecord; builder: BatchBuilder; start: number } | undefined;

  constructor(input: FoldInput) {
    this.#input = input;
    this.#takeStep();
  }

  async *steps(): AsyncGenerator<FoldStep> {
    for (let item; (item = await this.#input.reader.readFrame());) {
      const { tag, frame } = item;
      if (tag === Tag.Raw) yield* this.#passBytes(positive(frame.varint()));
      else if (tag === Tag.Stream) yield* this.#foldStream(frame);
      else if (tag === Tag.ZipEntry) yield* this.#foldEntry(frame);
      else if (tag === Tag.PngChunks) yield* this.#foldChunks(frame);
      else if (tag === Tag.ZipDirectory) this.#step.actions.push({ kind: "directory", frame });
      else if (tag === Tag.ZipEnd) this.#step.actions.push({ kind: "end-record", frame });
      else throw needsNewerRelease(`an item of kind ${tag}`);
      if (this.#isStepDue()) yield this.#takeStep();
    }
    if (this.#open) throw corrupt("the patch has corrections for streams that it does not have");
    yield this.#takeStep();
  }

  async *#foldStream(frame: Cursor): AsyncGenerator<FoldStep> {
    const wrapper = TRAILERS[frame.u8()];
    if (wrapper === undefined) throw needsNewerRelease("a new kind of trailer");
    const sum = new TrailerSum(wrapper);
    yield* this.#foldText(frame.varint(), (text) => sum.update(text));
    this.#addBytes(sum.trailer());
  }

  async *#foldEntry(frame: Cursor): AsyncGenerator<FoldStep> {
    const flags = frame.u8();
    const mode: EntryMode = flags & 3;
    const descriptor = (flags & ~STARTS_ARCHIVE) >> 2;
    const bodyBytes = frame.varint();
    const firstOffset = flags & STARTS_ARCHIVE ? frame.varint() : undefined;
    const isSmall = mode === EntryMode.SmallStored || mode === EntryMode.SmallDeflated;
    if (descriptor >= DESCRIPTOR_BYTES.length || (isSmall && bodyBytes > SMALL_STREAM_BYTES)) {
      throw corrupt("a zip entry's frame is invalid");
    }
    const entry: EntryAction = { kind: "entry", mode, descriptor, bodyBytes, firstOffset, crc32: 0, frame };
    this.#step.actions.push(entry);
    if (mode === EntryMode.SmallDeflated) {
      const { text, endsStream } = await this.#addSegment(0, bodyBytes, NO_BYTES, true);
      if (!endsStream) throw corrupt("the patch cuts a small stream");
      entry.crc32 = crc32(text);
    } else if (mode === EntryMode.LargeDeflated) yield* this.#foldText(bodyBytes, () => {});
    else if (mode === EntryMode.SmallStored) entry.crc32 = crc32(await this.#readBytes(bodyBytes));
    else if (bodyBytes <= STEP_BYTES) await this.#readBytes(bodyBytes);
    else yield* this.#passBytes(bodyBytes);
    this.#step.actions.push({ kind: "entry-end" });
  }

  async *#foldChunks(frame: Cursor): AsyncGenerator<FoldStep> {
    const type = frame.u32be();
    const sequenceBytes = type === FRAME_DATA ? SEQUENCE_BYTES : 0;
    let sequence = frame.varint();
    do {
      const length = frame.varint();
      for (let count = positive(frame.varint()); count > 0; count--) {
        const head = new ByteWriter().u32be(sequenceBytes + length).u32be(type);
        if (sequenceBytes > 0) head.u32be(sequence++);
        let crc = crc32(head.view().subarray(4));
        this.#addBytes(head.view());
        yield* this.#passBytes(length, (bytes) => crc = crc32(bytes, crc));
        this.#addBytes(new ByteWriter(4).u32be(crc).view());
        if (this.#isStepDue()) yield this.#takeStep();
      }
    } while (frame.remaining > 0);
  }

  /** A stream's text, in as many segments as the batches cut it into. */
  async *#foldText(textBytes: number, onText: (text: Uint8Array) => void): AsyncGenerator<FoldStep> {
    let offset = 0;
    let history = NO_BYTES;
    let isDone = false;
    for (let isFirst = true; !isDone; isFirst = false) {
      const { text, window, endsStream } = await this.#addSegment(offset, textBytes - offset, history, isFirst);
      onText(text);
      offset += text.length;
      isDone = endsStream;
      if (!isDone) {
        history = this.#history.subarray(0, Math.min(window.length, WINDOW_BYTES));
        history.set(window.subarray(-WINDOW_BYTES));
      }
      if (this.#isStepDue()) yield this.#takeStep();
    }
  }

  /** Reads the next segment into the open batch. The views that it gives last until the batch is added to or taken. */
  async #addSegment(streamOffset: number, bytesLeft: number, history: Uint8Array, startsStream: boolean) {
    const { reader, origins } = this.#input;
    const { record, builder, start } = this.#open ?? await this.#openBatch();
    const isLastOfBatch = builder.segments.length + 1 === record.segmentCount;
    const cutBytes = isLastOfBatch ? record.cutBytes : undefined;
    const textBytes = cutBytes ?? bytesLeft;
    const offset = reader.offset;
    const endsStream = cutBytes === undefined;
    if (textBytes > bytesLeft || offset + textBytes - start > MAX_BATCH_SPAN_BYTES) {
      throw corrupt("a batch of corrections does not fit its streams");
    }
    const window = builder.reserve(streamOffset, textBytes);
    const text = window.subarray(history.length);
    window.set(history);
    await reader.readInto(text);
    builder.add({ streamOffset, textBytes, startsStream, endsStream }, origins, offset);
    this.#step.actions.push({ kind: "segment" });
    if (isLastOfBatch) {
      this.#step.batch = { ...builder.build(), corrections: record.corrections };
      this.#open = undefined;
    }
    return { text, window, endsStream };
  }

  async #openBatch() {
    const { records, layer, oldBytes, reader } = this.#input;
    const next = await records.next(layer);
    if (!next) throw corrupt("the patch lacks the corrections for a stream");
    const record = readBatchRecord(next.payload);
    const expectedBytes = Math.min(record.cutBytes ?? MIB, 2 * MIB) + WINDOW_BYTES;
    return this.#open = {
      record,
      builder: new BatchBuilder(await oldBytes, record.hintUse, expectedBytes),
      start: reader.offset,
    };
  }

  async *#passBytes(length: number, onBytes?: (bytes: Uint8Array) => void): AsyncGenerator<FoldStep> {
    for (let left = length; left > 0; left -= STEP_BYTES) {
      const bytes = await this.#readBytes(Math.min(left, STEP_BYTES));
      onBytes?.(bytes);
      if (this.#isStepDue()) yield this.#takeStep();
    }
  }

  async #readBytes(length: number): Promise<Uint8Array> {
    const { reader, origins, layer } = this.#input;
    const bytes = this.#step.bytes.reserve(length);
    await reader.readInto(bytes);
    this.#notePassed(length, layer > 0 ? origins.slice(reader.offset - length, length) : undefined);
    return bytes;
  }

  #addBytes(bytes: Uint8Array): void {
    this.#step.bytes.bytes(bytes);
    this.#notePassed(bytes.length);
  }

  /** Joins runs where it can: an open batch may span millions of tiny PNG chunks. */
  #notePassed(length: number, origins?: Origin[]): void {
    const { actions } = this.#step;
    const last = actions.at(-1);
    if (last?.kind === "bytes" && !origins?.length) last.length += length;
    else actions.push({ kind: "bytes", length, origins });
  }

  /** A step ends with its batch, and cannot end while that is open. */
  #isStepDue(): boolean {
    const { offset } = this.#input.reader;
    const { batch, actions, bytes } = this.#step;
    if (!this.#open) {
      const weight = Math.max(offset - this.#stepStart, bytes.length) + ACTION_BYTES * actions.length;
      return batch !== undefined || weight >= STEP_BYTES;
    }
    this.#input.checkSize(bytes.length);
    if (Math.max(offset - this.#open.start, bytes.length / 16) > MAX_BATCH_SPAN_BYTES) {
      throw corrupt("a batch of corrections spans too much");
    }
    return false;
  }

  #takeStep(): FoldStep {
    const step = this.#step;
    const { reader, origins } = this.#input;
    this.#step = { actions: [], bytes: this.spareBuffers.pop() ?? new ByteWriter(KIB, true) };
    this.#stepStart = reader.offset;
    origins.forgetBefore(reader.offset - WINDOW_BYTES);
    return step;
  }
}

/** Every item gives some output, so the stated size of the result bounds the work. */
function positive(value: number): number {
  if (value === 0) throw corrupt("an item of the patch is empty");
  return value;
}
