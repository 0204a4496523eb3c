// The first half of folding a layer: reads its items into steps, each with one batch of segments for the pool.
import { NO_BYTES } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { KIB, MIB } from "../../../base/limits.ts";
import { lookbackBytes } from "../../../deflate/prediction/corrections.ts";
import type { Origin } from "../../../deflate/prediction/hints.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import type { Source } from "../../../io/source.ts";
import { DEFLATE64_WINDOW_BYTES } from "../../../kernels/wire/deflate.ts";
import { LOOKBACK_BYTES } from "../../../kernels/wire/prediction.ts";
import type { Job } from "../../../pool/job.ts";
import { BatchBuilder, type BatchRecord, readBatchRecord } from "../coders/corrections/batch.ts";
import { Origins } from "../coders/corrections/origins.ts";
import { originSpaceOf, placeStatedOrigins } from "../transforms/common/old_bytes.ts";
import {
  type DeferredWrite,
  type Fold,
  type FoldStep,
  type ItemFolder,
  positive,
  type Steps,
} from "../transforms/common/transform.ts";
import { listingOfTag } from "../transforms/transforms.ts";
import { Tag } from "../wire/items.ts";
import type { RecordReader } from "../wire/records.ts";
import { MAX_BATCH_SPAN_BYTES } from "../wire/windows.ts";
import type { LayerReader } from "./layer_reader.ts";

/** A step without segments ends once it has read this much. */
const STEP_BYTES = 256 * KIB;
/** A frame weighs this much more than its bytes, for the objects that it leads to. */
const ACTION_BYTES = 64;
/** What diff lets a batch span. Buffers get this large at once, since outgrown ones leave holes. */
const USUAL_SPAN_BYTES = 1.5 * MIB;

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

export class FoldPlanner implements Fold {
  readonly #input: FoldInput;
  #begunStep: FoldStep | undefined;
  readonly #history = new Uint8Array(LOOKBACK_BYTES);
  #stepStart = 0;
  /** Finished steps give their buffers back, since dead ones would wait long for the collector. */
  readonly spareBuffers: ByteWriter[] = [];
  #open: { record: BatchRecord; builder: BatchBuilder; start: number } | undefined;

  constructor(input: FoldInput, readonly job: Job) {
    this.#input = input;
  }

  /** Begun only when it is needed, by when the one before has mostly given its buffer back. */
  get #step(): FoldStep {
    return this.#begunStep ??= {
      actions: [],
      bytes: this.spareBuffers.pop() ?? new ByteWriter(KIB, true, USUAL_SPAN_BYTES),
    };
  }

  async *steps(): Steps {
    const { reader } = this.#input;
    const folders: Partial<Record<Tag, ItemFolder>> = {
      [Tag.Raw]: (frame) => this.passBytes(positive(frame.varint())),
    };
    while (true) {
      const item = reader.frameAtHand() ?? await reader.readFrame();
      if (!item) break;
      if (!folders[item.tag]) Object.assign(folders, (await listingOfTag(item.tag).load()).folders(this));
      const steps = folders[item.tag]!(item.frame);
      if (steps) yield* steps;
      if (this.#isStepDue()) yield this.#takeStep();
    }
    if (this.#open) throw corrupt("the patch has corrections for streams that it does not have");
    yield this.#takeStep();
  }

  defer(write: DeferredWrite): void {
    this.#step.actions.push(write);
  }

  pause(): FoldStep[] {
    return this.#isStepDue() ? [this.#takeStep()] : [];
  }

  async foldSmallText(textBytes: number): Promise<Uint8Array> {
    const { text, endsStream } = await this.#addSegment(0, textBytes, NO_BYTES, true);
    if (!endsStream) throw corrupt("the patch cuts a small stream");
    return text;
  }

  /** A stream's text, in as many segments as the batches cut it into. */
  async *foldText(textBytes: number, onText?: (text: Uint8Array) => void): Steps {
    let offset = 0;
    let history = NO_BYTES;
    let isDone = false;
    for (let isFirst = true; !isDone; isFirst = false) {
      const { text, window, endsStream } = await this.#addSegment(offset, textBytes - offset, history, isFirst);
      onText?.(text);
      offset += text.length;
      isDone = endsStream;
      if (!isDone) {
        history = this.#history.subarray(0, Math.min(window.length, LOOKBACK_BYTES));
        history.set(window.subarray(-LOOKBACK_BYTES));
      }
      if (this.#isStepDue()) yield this.#takeStep();
    }
  }

  /** Reads the next segment into the open batch. The views that it gives last until the batch is added to or taken. */
  async #addSegment(streamOffset: number, bytesLeft: number, history: Uint8Array, startsStream: boolean) {
    const { reader, origins } = this.#input;
    const { record, builder, start } = this.#open ?? await this.#openBatch(streamOffset, bytesLeft);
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
    this.#step.actions.push("segment");
    if (isLastOfBatch) {
      this.#step.batch = { ...builder.build(), corrections: record.corrections };
      this.#open = undefined;
    }
    return { text, window, endsStream };
  }

  async #openBatch(streamOffset: number, bytesLeft: number) {
    const { records, layer, oldBytes, reader } = this.#input;
    const next = await records.next(layer);
    if (!next) throw corrupt("the patch lacks the corrections for a stream");
    const record = readBatchRecord(next.payload);
    const textBytes = record.segmentCount > 1 ? USUAL_SPAN_BYTES : record.cutBytes ?? bytesLeft;
    const expectedBytes = lookbackBytes(streamOffset) + Math.min(textBytes, USUAL_SPAN_BYTES);
    return this.#open = {
      record,
      builder: new BatchBuilder(originSpaceOf(await oldBytes), record, expectedBytes),
      start: reader.offset,
    };
  }

  async *passBytes(length: number, onBytes?: (bytes: Uint8Array) => void): Steps {
    for (let left = length; left > 0; left -= STEP_BYTES) {
      const bytes = await this.readBytes(Math.min(left, STEP_BYTES));
      onBytes?.(bytes);
      if (this.#isStepDue()) yield this.#takeStep();
    }
  }

  async readBytes(length: number): Promise<Uint8Array> {
    const bytes = this.#step.bytes.reserve(length);
    await this.#input.reader.readInto(bytes);
    this.#noteRead(length);
    return bytes;
  }

  readBytesAtHand(length: number): Uint8Array | undefined {
    const bytes = this.#input.reader.bytesAtHand(length);
    if (!bytes) return undefined;
    this.#step.bytes.bytes(bytes);
    this.#noteRead(length);
    return bytes;
  }

  #noteRead(length: number): void {
    const { reader, origins, layer } = this.#input;
    this.#notePassed(length, layer > 0 ? origins.slice(reader.offset - length, length) : undefined);
  }

  async readInto(target: Uint8Array): Promise<void> {
    const { reader, origins } = this.#input;
    await reader.readInto(target);
    if (!this.#open) origins.forgetBefore(reader.offset - DEFLATE64_WINDOW_BYTES);
  }

  async *addRespelled(bytes: Source, stated: Origin[]): Steps {
    const origins = new Origins();
    origins.addSlice(placeStatedOrigins(stated, await this.#input.oldBytes), 0);
    for (let offset = 0; offset < bytes.size; offset += STEP_BYTES) {
      const length = Math.min(STEP_BYTES, bytes.size - offset);
      bytes.readInto(this.#step.bytes.reserve(length), offset);
      this.#notePassed(length, origins.slice(offset, length));
      yield* this.pause();
    }
  }

  checkSize(bytes: number): void {
    this.#input.checkSize(bytes);
  }

  addBytes(bytes: Uint8Array): void {
    this.#step.bytes.bytes(bytes);
    this.#notePassed(bytes.length);
  }

  /** Joins runs where it can: an open batch may span millions of tiny PNG chunks. */
  #notePassed(length: number, origins?: Origin[]): void {
    const { actions } = this.#step;
    if (origins?.length) actions.push(origins);
    const last = actions.at(-1);
    if (typeof last === "number") actions[actions.length - 1] = last + length;
    else actions.push(length);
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
    this.#begunStep = undefined;
    this.#stepStart = reader.offset;
    origins.forgetBefore(reader.offset - DEFLATE64_WINDOW_BYTES);
    return step;
  }
}
