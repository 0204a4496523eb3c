// Turns the new blob, as it is made, into the new file.
import { endOf, NO_BYTES, release } from "../../base/bytes.ts";
import { KIB } from "../../base/limits.ts";
import { awaitedLater } from "../../base/promises.ts";
import { type DeflateResult, deflateStepTask, startDeflate, STEP_BYTES } from "../../deflate/zlib/deflate.ts";
import type { Sink } from "../../io/sink.ts";
import type { Pool } from "../../pool/pool.ts";
import type { DeflateRange } from "./header.ts";
import { boundsOf, deflateSpanTask, spansOf } from "./span.ts";

/** Some milliseconds of work, against a round trip of a tenth of one. */
const SPAN_BYTES = 256 * KIB;
/** Beside workers several steps are held at once, so they are shorter, though a step redoes part of the one before. */
const SHARED_STEP_BYTES = STEP_BYTES / 2;
const MAX_SEGMENTS_PER_STEP = 16;
/** How far into a long stream a worker gets while another thread finishes the one before. */
const OVERLAP_BYTES = 3 * SHARED_STEP_BYTES;

/** A run of the blob that is gathered and then dealt with in one go. */
interface Segment {
  length: number;
  /** Takes over `input`. */
  convert(input: Uint8Array): Promise<Uint8Array>;
}

/** About how much of the ranges' text can be deflated beside other text. The steps of one stream follow each other. */
export function shareableBytes(ranges: readonly DeflateRange[]): number {
  const overlaps = ranges.map(({ length }) => Math.min(length, OVERLAP_BYTES));
  return overlaps.reduce((sum, bytes) => sum + bytes, 0) - overlaps.reduce((most, bytes) => Math.max(most, bytes), 0);
}

/** Takes the blob's bytes in order, deflates its ranges on the pool, and writes the result in order. */
export class Recompressor implements Sink {
  readonly #sink: Sink;
  readonly #segments: Iterator<Segment, undefined>;
  readonly #pool: Pool;
  readonly #started: { length: number; output: Promise<Uint8Array> }[] = [];
  #startedBytes = 0;
  #segment: Segment | undefined;
  #input = NO_BYTES;
  #filled = 0;

  constructor(ranges: readonly DeflateRange[], blobBytes: number, sink: Sink, pool: Pool) {
    this.#sink = sink;
    this.#segments = segmentsOf(ranges, blobBytes, pool);
    this.#pool = pool;
    this.#openSegment();
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let offset = 0; this.#segment;) {
      const part = bytes.subarray(offset, offset + this.#segment.length - this.#filled);
      this.#input.set(part, this.#filled);
      offset += part.length;
      this.#filled += part.length;
      if (this.#filled < this.#segment.length) return;
      this.#started.push({ length: this.#filled, output: awaitedLater(this.#segment.convert(this.#input)) });
      this.#startedBytes += this.#filled;
      while (this.#isTooFarAhead) await this.#writeOldest();
      this.#openSegment();
    }
  }

  /** Call it after the blob's last byte. */
  async finish(): Promise<void> {
    await this.write(NO_BYTES); // A blob of no bytes may still have an empty range.
    while (this.#started.length > 0) await this.#writeOldest();
  }

  /** Counted in bytes, so that many short segments can pass a step of a long stream, and in segments for empty ones. */
  get #isTooFarAhead(): boolean {
    const spareSteps = this.#pool.oneSpare - 1;
    return this.#startedBytes > spareSteps * SHARED_STEP_BYTES ||
      this.#started.length > spareSteps * MAX_SEGMENTS_PER_STEP;
  }

  #openSegment(): void {
    this.#segment = this.#segments.next().value;
    this.#input = new Uint8Array(this.#segment?.length ?? 0);
    this.#filled = 0;
  }

  async #writeOldest(): Promise<void> {
    const { length, output } = this.#started.shift()!;
    this.#startedBytes -= length;
    const bytes = await output;
    await this.#sink.write(bytes);
    release(bytes);
  }
}

function* segmentsOf(ranges: readonly DeflateRange[], blobBytes: number, pool: Pool): Generator<Segment, undefined> {
  const stepBytes = pool.oneSpare > 1 ? SHARED_STEP_BYTES : STEP_BYTES;
  let offset = 0;
  for (const span of spansOf(ranges, SPAN_BYTES)) {
    const bounds = boundsOf(span);
    const { length, ranges } = bounds;
    yield* copiedSegments(bounds.offset - offset);
    if (length > stepBytes) yield* steppedSegments(span[0], stepBytes, pool);
    else yield { length, convert: (input) => pool.run(deflateSpanTask, { input, ranges }) };
    offset = endOf(bounds);
  }
  yield* copiedSegments(blobBytes - offset);
}

function* copiedSegments(length: number): Generator<Segment> {
  for (let left = length; left > 0; left -= SPAN_BYTES) {
    yield { length: Math.min(left, SPAN_BYTES), convert: (input) => Promise.resolve(input) };
  }
}

function* steppedSegments({ length, settings }: DeflateRange, stepBytes: number, pool: Pool): Generator<Segment> {
  let previous = Promise.resolve<DeflateResult>({ state: startDeflate(settings), output: NO_BYTES });
  for (let left = length; left > 0; left -= stepBytes) {
    const isLast = left <= stepBytes;
    yield {
      length: Math.min(left, stepBytes),
      convert(chunk) {
        previous = previous.then(({ state }) => pool.run(deflateStepTask, { state, chunk, isLast }));
        return previous.then(({ output }) => output);
      },
    };
  }
}
