// Carries the old streams' parse over to new text, through the delta's mapping.
import { endOf, type Range } from "../../base/bytes.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { JoinedSource, type Source } from "../../io/source.ts";
import { HINT_SPAN_STRUCT } from "../../kernels/generated/codecs.ts";
import type { Struct } from "../../kernels/modules.ts";
import { MAX_MATCH } from "../../kernels/wire/deflate.ts";
import { HintUse } from "../../kernels/wire/prediction.ts";
import { type ParsedPiece, ParsedStream } from "../inflate/parsed_stream.ts";
import { Lines } from "./lines.ts";

/** New bytes that the delta took from the old ones. */
export interface Origin extends Range {
  oldOffset: number;
  isExact: boolean;
}

export const HINT_SPAN_BYTES: number = 4 * HINT_SPAN_STRUCT.length;

const FIRST_CAPACITY = 4096;

/** An origin whose `oldOffset` is in one old stream's text. */
interface StreamOrigin extends Origin {
  stream: ParsedStream;
}

/** The place of a segment in its stream. Its origins' offsets count from the start of its history. */
export interface SegmentShape {
  historyBytes: number;
  textBytes: number;
  /** The offset of the text in the stream's text. */
  streamOffset: number;
}

/** Collects the hints for a batch of segments in the form that the kernels read. */
export class HintPacker {
  readonly #oldBytes: Source;
  readonly #use: HintUse;
  readonly #windowBytes: number;
  readonly #streamIds = new Map<ParsedStream, number>();
  readonly spans: ByteWriter = new ByteWriter(FIRST_CAPACITY, true);
  readonly sequences: ByteWriter = new ByteWriter(FIRST_CAPACITY, true);

  constructor(oldBytes: Source, use: HintUse, windowBytes: number) {
    this.#oldBytes = oldBytes;
    this.#use = use;
    this.#windowBytes = windowBytes;
  }

  /** Returns how many spans the segment has. */
  add(origins: Origin[], shape: SegmentShape): number {
    if (this.#use === HintUse.None) return 0;
    const before = this.spans.length;
    const resolved: StreamOrigin[] = [];
    for (const origin of origins) {
      if (origin.isExact || this.#use === HintUse.All) resolve(this.#oldBytes, origin, resolved);
    }
    const lines = this.#use === HintUse.All ? new Lines() : undefined;
    for (const origin of resolved) this.#addSpans(origin, shape, lines);
    return (this.spans.length - before) / HINT_SPAN_BYTES;
  }

  #addSpans(origin: StreamOrigin, shape: SegmentShape, lines: Lines | undefined): void {
    const { stream } = origin;
    const [cleanStart, cleanEnd] = cleanPart(origin, shape, this.#windowBytes);
    const toOld = origin.oldOffset - origin.offset;
    const [start, end] = this.#use === HintUse.All ? [origin.offset, endOf(origin)] : [cleanStart, cleanEnd];
    if (start >= end) return;
    if (!this.#streamIds.has(stream)) this.#streamIds.set(stream, this.#streamIds.size);
    // A stream's pieces depend on how it was inflated, so nothing but the sequences may show where they join.
    const firstSequence = this.sequences.length / 4;
    const from = Math.max(start, shape.historyBytes);
    let sequenceStart: number | undefined;
    if (from < end) {
      stream.visit(from + toOld, end - from, (piece, offset, length) => {
        const pieceOffset = (piece as ParsedPiece).parse!.copySequences(offset, length, this.sequences);
        sequenceStart ??= from + pieceOffset - offset;
      });
    }
    const span: Struct<typeof HINT_SPAN_STRUCT> = {
      start,
      end,
      cleanStart,
      cleanEnd,
      linedStart: lines?.join(origin) ?? end,
      lineStart: lines?.start ?? 0,
      stream: this.#streamIds.get(stream)!,
      oldStart: (start + toOld) % 2 ** 32,
      firstSequence,
      endSequence: this.sequences.length / 4,
      sequenceStart: sequenceStart ?? start,
    };
    for (const field of HINT_SPAN_STRUCT) this.spans.u32(span[field]);
  }
}

/** Appends the parts of an origin that lie in old streams' texts, looking through the layers that hold them. */
function resolve(source: Source, { offset, length, oldOffset, isExact }: Origin, out: StreamOrigin[]): void {
  if (source instanceof ParsedStream) {
    const last = out.at(-1);
    if (last?.stream === source && continues(last, offset, oldOffset, isExact)) last.length += length;
    else out.push({ offset, length, oldOffset, isExact, stream: source });
  } else if (source instanceof JoinedSource) {
    source.visit(oldOffset, length, (inner, innerOffset, innerLength, joinedOffset) => {
      if (!(inner instanceof JoinedSource)) return;
      resolve(inner, {
        offset: offset + joinedOffset - oldOffset,
        length: innerLength,
        oldOffset: innerOffset,
        isExact,
      }, out);
    });
  }
}

export function continues(origin: Origin, offset: number, oldOffset: number, isExact: boolean): boolean {
  return endOf(origin) === offset && origin.oldOffset + origin.length === oldOffset && origin.isExact === isExact;
}

/** Where an encoder had the same window behind it and the same longest match ahead of it, on both sides. */
function cleanPart(origin: Origin, shape: SegmentShape, windowBytes: number): [number, number] {
  const { historyBytes, textBytes, streamOffset } = shape;
  const startsBoth = origin.offset === 0 && origin.oldOffset === 0 && streamOffset === historyBytes;
  const start = Math.max(historyBytes, startsBoth ? 0 : origin.offset + windowBytes);
  const end = endOf(origin) === historyBytes + textBytes ? endOf(origin) : endOf(origin) - MAX_MATCH;
  return origin.isExact && start < end ? [start, end] : [0, 0];
}
