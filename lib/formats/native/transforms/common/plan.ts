// The numbers of one layer's plan, in both directions.
import { endOf } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import { checkLimit, type Limits } from "../../../../base/limits.ts";
import type { ParsedStream, SizedStream } from "../../../../deflate/inflate/parsed_stream.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import type { Source } from "../../../../io/source.ts";
import { ModelRun, tableBits } from "../../coders/common/model_run.ts";
import { BUCKETS_PER_PLAN_NUMBER, MAX_PLAN_TABLE_BITS, MIN_STREAM_SPACING_BYTES, PlanField } from "../../wire/plans.ts";

/** No number takes more than 18 steps of 4 bits, nor any bit more than 16. */
const MAX_NUMBER_BYTES = 150;

function openRun(bytes: Uint8Array | number, count: number): ModelRun {
  return new ModelRun(bytes, tableBits(BUCKETS_PER_PLAN_NUMBER * count, MAX_PLAN_TABLE_BITS));
}

export class PlanWriter {
  readonly #steps: ((run: ModelRun) => void)[] = [];

  number(field: PlanField, value: number): void {
    this.#steps.push((run) => run.arena.kernels.codeNumber(field, value));
  }

  signed(field: PlanField, value: number): void {
    this.#steps.push((run) => run.signed(field, value));
  }

  stream({ compressedBytes, size }: Pick<ParsedStream, "compressedBytes" | "size">): void {
    this.number(PlanField.CompressedBytes, compressedBytes);
    this.number(PlanField.PlainBytes, size);
  }

  /** The count of numbers, and the length and bytes of their run. */
  finish(): Uint8Array {
    const count = this.#steps.length;
    const run = openRun(MAX_NUMBER_BYTES * count, count);
    for (const step of this.#steps) step(run);
    const bytes = run.finish();
    return new ByteWriter().varint(count).varint(bytes.length).bytes(bytes).view();
  }
}

/** A stream that a plan names. Its text goes to `holder` once the whole plan is read. */
export interface PlannedStream extends SizedStream {
  holder: { text?: ParsedStream };
}

/** It holds the codecs' arena, so nothing else may use that until the plan is read. */
export class PlanReader {
  readonly streams: PlannedStream[] = [];
  readonly #run: ModelRun;
  #numbersLeft: number;

  /** Takes the next plan of `payload`, which is for the old file's `layer`. */
  constructor(payload: Cursor, readonly layer: Source, readonly limits: Limits) {
    this.#numbersLeft = payload.varint();
    // No stream takes more than eight numbers.
    checkLimit(limits, "maxEntries", Math.floor(this.#numbersLeft / 8), "the number of old streams");
    this.#run = openRun(payload.bytes(payload.varint()), this.#numbersLeft);
  }

  number(field: PlanField): number {
    if (this.#numbersLeft <= 0) throw corrupt("the patch's recipe is longer than it says");
    this.#numbersLeft--;
    return this.#run.arena.kernels.codeNumber(field, 0);
  }

  signed(field: PlanField): number {
    return this.#run.signed(field, 0);
  }

  /** Reads the sizes of the stream at `offset`, and gives the compressed one. */
  stream(offset: number, holder: PlannedStream["holder"]): number {
    const compressed = { offset, length: this.number(PlanField.CompressedBytes) };
    const isCrowded = this.streams.length * MIN_STREAM_SPACING_BYTES > this.layer.size;
    checkLimit(this.limits, "maxEntries", this.streams.length + 1, "the number of old streams");
    if (isCrowded || compressed.length === 0 || endOf(compressed) > this.layer.size) throw oldFileLacks("a stream");
    this.streams.push({ compressed, plainBytes: this.number(PlanField.PlainBytes), holder });
    return compressed.length;
  }
}

export function oldFileLacks(what: string): Error {
  return corrupt(`the old file lacks ${what} that the patch names`);
}
