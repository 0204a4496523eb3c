// A batch of segments as the patch describes it, and as the pool gets it. Both directions build it the same way.
import { type Dialect, windowBytesOf } from "../../../../deflate/inflate/inflate.ts";
import { type BatchSegment, lookbackBytes, type SegmentBatch } from "../../../../deflate/prediction/corrections.ts";
import { HintPacker } from "../../../../deflate/prediction/hints.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import type { Source } from "../../../../io/source.ts";
import { HintUse } from "../../../../kernels/wire/prediction.ts";
import { DEFLATE64_BATCH } from "../../wire/deflate64.ts";
import type { Origins } from "./origins.ts";

export interface BatchKind extends Dialect {
  hintUse: HintUse;
}

export interface BatchRecord extends BatchKind {
  segmentCount: number;
  /** The text of the last segment, if its stream goes on in the next batch. Every other segment ends its stream. */
  cutBytes: number | undefined;
  corrections: Uint8Array;
}

export function encodeBatchRecord(
  layer: number,
  { segmentCount, cutBytes, hintUse, isDeflate64, corrections }: BatchRecord,
): Uint8Array {
  const kind = isDeflate64 ? DEFLATE64_BATCH : hintUse;
  const out = new ByteWriter().u8(layer).varint(8 * (segmentCount - 1) + 2 * kind + Number(cutBytes !== undefined));
  if (cutBytes !== undefined) out.varint(cutBytes);
  return out.bytes(corrections).view();
}

/** Reads what follows the layer's number. */
export function readBatchRecord(payload: Cursor): BatchRecord {
  const packed = payload.varint();
  const kind = (packed % 8) >> 1;
  const isDeflate64 = kind === DEFLATE64_BATCH;
  const cutBytes = packed % 2 === 1 ? payload.varint() : undefined;
  return {
    segmentCount: Math.floor(packed / 8) + 1,
    cutBytes,
    hintUse: isDeflate64 ? HintUse.All : kind,
    isDeflate64,
    corrections: new Uint8Array(payload.bytes(payload.remaining)),
  };
}

export class BatchBuilder {
  readonly segments: BatchSegment[] = [];
  readonly #text: ByteWriter;
  readonly #hints: HintPacker;
  readonly #kind: BatchKind;

  constructor(oldBytes: Source, kind: BatchKind, expectedBytes: number) {
    this.#kind = kind;
    this.#hints = new HintPacker(oldBytes, kind.hintUse, windowBytesOf(kind));
    this.#text = new ByteWriter(expectedBytes, true);
  }

  get textBytes(): number {
    return this.#text.length;
  }

  /** Room for the text that a segment looks back on and its own, to be filled before the next call. */
  reserve(streamOffset: number, textBytes: number): Uint8Array {
    return this.#text.reserve(lookbackBytes(streamOffset) + textBytes);
  }

  /** Adds the segment just filled, whose text starts at `offset` of the layer that `origins` describes. */
  add(segment: Omit<BatchSegment, "historyBytes" | "spanCount">, origins: Origins, offset: number): void {
    const historyBytes = Math.min(segment.streamOffset, windowBytesOf(this.#kind));
    const added = { ...segment, historyBytes, spanCount: 0 };
    added.spanCount = this.#hints.add(origins.slice(offset - historyBytes, historyBytes + segment.textBytes), added);
    this.segments.push(added);
  }

  build(): SegmentBatch {
    const { spans, sequences } = this.#hints;
    const { isDeflate64 } = this.#kind;
    const text = this.#text.view();
    return { text, segments: this.segments, spans: spans.view(), sequences: sequences.view(), isDeflate64 };
  }
}
