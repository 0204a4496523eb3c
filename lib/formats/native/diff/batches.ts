// Walks the new file's layers behind the delta, and finds the corrections for their streams.
import { endOf } from "../../../base/bytes.ts";
import { KIB, MIB } from "../../../base/limits.ts";
import type { ParsedStream, Segment } from "../../../deflate/inflate/parsed_stream.ts";
import type { ActualBatch, ActualSegment } from "../../../deflate/prediction/attempts.ts";
import {
  type CorrectionResult,
  findCorrectionsTask,
  type Fit,
  type SegmentReport,
} from "../../../deflate/prediction/find_corrections.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import type { Source } from "../../../io/source.ts";
import { DEFLATE64_WINDOW_BYTES } from "../../../kernels/wire/deflate.ts";
import { HintUse, LOOKBACK_BYTES } from "../../../kernels/wire/prediction.ts";
import type { Job } from "../../../pool/job.ts";
import { BatchBuilder, encodeBatchRecord } from "../coders/corrections/batch.ts";
import { Origins, type RepeatRules } from "../coders/corrections/origins.ts";
import type { Body, Layer } from "../transforms/common/layer.ts";
import { originSpaceOf, placeStatedOrigins } from "../transforms/common/old_bytes.ts";
import type { Revision } from "../wire/revision.ts";

/** A batch ends once it has this much text, or would span this much of its layer, all of which the applier holds. */
const BATCH_TEXT_BYTES = 768 * KIB;
const BATCH_SPAN_BYTES = 1.5 * MIB;
const GROUP_BATCHES = 6;

/** A segment, with the stream whose text is `body`. */
interface PlacedSegment {
  body: Body;
  segment: Segment;
}

export interface Batch {
  /** The number of the layer that the batch rebuilds. */
  layer: number;
  request: ActualBatch;
  texts: ParsedStream[];
}

export type OnReport = (text: ParsedStream, report: SegmentReport) => void;

/** Makes the batches of all layers as soon as the delta has covered their text. */
export class BatchPlanner {
  /** Of the deepest layer. */
  readonly origins: Origins;
  readonly #walkers: LayerWalker[] = [];

  /** `layers` are the new file's, outermost first. */
  constructor(layers: Layer[], oldBytes: Source, repeats?: RepeatRules) {
    this.origins = new Origins(repeats);
    let origins = this.origins;
    for (let index = layers.length - 1; index >= 0; index--) {
      const walker = new LayerWalker(layers[index], index, origins, oldBytes);
      this.#walkers.push(walker);
      origins = walker.parentOrigins;
    }
  }

  /** The batches that are complete now that the origins of the deepest layer are known up to `end`. */
  *advance(end: number): Generator<Batch> {
    for (const walker of this.#walkers) end = yield* walker.advance(end);
  }
}

class LayerWalker {
  readonly parentOrigins = new Origins();
  #bodyIndex = 0;
  /** Within the current body: the segments batched, or the bytes passed on. */
  #done = 0;
  #pending: PlacedSegment[] = [];
  #pendingBytes = 0;

  constructor(readonly layer: Layer, readonly number: number, readonly origins: Origins, readonly oldBytes: Source) {}

  /** Returns how far the origins of the layer above are then known. */
  *advance(end: number): Generator<Batch, number> {
    const { bodies } = this.layer;
    for (; this.#bodyIndex < bodies.length; this.#bodyIndex++, this.#done = 0) {
      const body = bodies[this.#bodyIndex];
      if (body.respelling) {
        if (endOf(body) > end) return body.parentOffset;
        this.parentOrigins.addSlice(placeStatedOrigins(body.respelling.origins, this.oldBytes), body.parentOffset);
        continue;
      }
      if (!body.text) {
        const length = Math.max(0, Math.min(body.length, end - body.offset) - this.#done);
        if (this.number > 0) {
          this.parentOrigins.addSlice(
            this.origins.slice(body.offset + this.#done, length),
            body.parentOffset + this.#done,
          );
        }
        this.#done += length;
        if (this.#done < body.length) return body.parentOffset + this.#done;
        continue;
      }
      for (const { segments } = body.text; this.#done < segments.length; this.#done++) {
        const segment = segments[this.#done];
        const segmentEnd = body.offset + endOf(segment.plain);
        if (segmentEnd > end) return body.parentOffset + segment.compressed.offset;
        if (!this.#mayJoin(body.text, segmentEnd)) yield this.#takeBatch();
        this.#pending.push({ body, segment });
        this.#pendingBytes += Math.max(segment.plain.length, segment.compressed.length);
        if (segment !== segments.at(-1) || this.#pendingBytes >= BATCH_TEXT_BYTES) yield this.#takeBatch();
      }
    }
    if (this.#pending.length > 0) yield this.#takeBatch();
    return this.layer.parent.size;
  }

  #mayJoin({ isDeflate64 }: ParsedStream, segmentEnd: number): boolean {
    const [first] = this.#pending;
    return !first || (first.body.text!.isDeflate64 === isDeflate64 && segmentEnd - offsetOf(first) <= BATCH_SPAN_BYTES);
  }

  #takeBatch(): Batch {
    const placed = this.#pending;
    const kind = { hintUse: HintUse.All, isDeflate64: placed[0].body.text!.isDeflate64 };
    const builder = new BatchBuilder(originSpaceOf(this.oldBytes), kind, this.#pendingBytes + LOOKBACK_BYTES);
    const compressed = new ByteWriter(KIB, true);
    const actual: ActualSegment[] = [];
    for (const one of placed) {
      const { body, segment } = one;
      const { plain, firstBit, openBlock, isCut } = segment;
      const { segments } = body.text!;
      const window = builder.reserve(plain.offset, plain.length);
      body.text!.readInto(window, endOf(plain) - window.length);
      const place = { startsStream: segment === segments[0], endsStream: segment === segments.at(-1) };
      builder.add({ streamOffset: plain.offset, textBytes: plain.length, ...place }, this.origins, offsetOf(one));
      this.layer.parent.readInto(
        compressed.reserve(segment.compressed.length),
        body.parentOffset + segment.compressed.offset,
      );
      actual.push({ firstBit, openBlock: openBlock?.slice(), isCut, compressedBytes: segment.compressed.length });
    }
    this.origins.forgetBefore(offsetOf(placed.at(-1)!) - DEFLATE64_WINDOW_BYTES);
    this.#pending = [];
    this.#pendingBytes = 0;
    const request = { ...builder.build(), compressed: compressed.view(), actual };
    return { layer: this.number, request, texts: placed.map(({ body }) => body.text!) };
  }
}

function offsetOf({ body, segment }: PlacedSegment): number {
  return body.offset + segment.plain.offset;
}

/** Finds batches' corrections on the pool. */
export class BatchEncoder {
  /** For each long stream, how many batches have begun in it, and the results of the last two that looked for its encoder. */
  readonly #streams = new Map<ParsedStream, { count: number; leaders: Promise<CorrectionResult>[] }>();

  constructor(readonly job: Job, readonly revision: Revision, readonly onReport?: OnReport) {}

  /** The payload of the batch's record. Calls must come in the batches' order. */
  async encode({ layer, request, texts }: Batch): Promise<Uint8Array> {
    const { isDeflate64 } = request;
    const last = request.segments.at(-1)!;
    const { corrections, revision, hintUse, reports } = await this.#find(request, texts[0]);
    this.revision.use(revision);
    reports.forEach((report, index) => this.onReport?.(texts[index], report));
    const cutBytes = last.endsStream ? undefined : last.textBytes;
    return encodeBatchRecord(layer, { segmentCount: texts.length, cutBytes, hintUse, isDeflate64, corrections });
  }

  /**
   * Looking for the encoder can take longer than the rest. So in a long stream only one batch of a group does, and the
   * next group starts from its answer: that is long there, and does not depend on which worker was quicker.
   */
  #find(request: ActualBatch, text: ParsedStream): Promise<CorrectionResult> {
    const revision = this.revision.allowed;
    const run = (fit?: Fit) => this.job.pool.run(findCorrectionsTask, { ...request, revision, fit });
    if (request.segments[0].endsStream) return run();
    const stream = this.#streams.get(text) ?? { count: 0, leaders: [] };
    this.#streams.set(text, stream);
    const isLeader = stream.count % GROUP_BATCHES === 0;
    stream.count++;
    if (!isLeader) return stream.leaders.at(-2)?.then(({ fit }) => run(fit)) ?? run();
    stream.leaders = [...stream.leaders.slice(-1), run()];
    return stream.leaders.at(-1)!;
  }
}
