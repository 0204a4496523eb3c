// How well a stream's encoder is known.
import { NO_BYTES } from "../../../base/bytes.ts";
import type { Part } from "../../../containers/part.ts";
import { findCorrectionsTask } from "../../../deflate/prediction/find_corrections.ts";
import { MemorySource, read, type Source } from "../../../io/source.ts";
import { HintUse } from "../../../kernels/wire/prediction.ts";
import type { Job } from "../../../pool/job.ts";
import { BatchBuilder } from "../coders/corrections/batch.ts";
import { Origins } from "../coders/corrections/origins.ts";

/** Of the compressed size. zlib and its like stay below a fifth of this, and 7-Zip takes ten times as much. */
const MODELLED_CORRECTIONS = 0.005;
/** What any stream's corrections take. */
const FIXED_CORRECTION_BYTES = 16;

/** Goes by the first segment of an inflated part of `layer`. */
export async function isModelled(layer: Source, { offset, text }: Part, job: Job): Promise<boolean> {
  const { segments } = text!;
  const { plain, compressed, isCut } = segments[0];
  const builder = new BatchBuilder(new MemorySource(NO_BYTES), HintUse.None, plain.length);
  text!.readInto(builder.reserve(0, plain.length), 0);
  const segment = { streamOffset: 0, textBytes: plain.length, startsStream: true, endsStream: segments.length === 1 };
  builder.add(segment, new Origins(), 0);
  const actual = [{ firstBit: 0, isCut, compressedBytes: compressed.length }];
  const request = { ...builder.build(), compressed: read(layer, offset, compressed.length), actual };
  const { corrections } = await job.pool.run(findCorrectionsTask, request);
  return corrections.length < FIXED_CORRECTION_BYTES + MODELLED_CORRECTIONS * compressed.length;
}
