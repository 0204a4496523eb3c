// Whether a stream with nothing like it in the old file is cheaper as its text and corrections, or as it is.
import { NO_BYTES } from "../../../base/bytes.ts";
import { KIB } from "../../../base/limits.ts";
import type { Part } from "../../../containers/part.ts";
import { startsLikeContainer } from "../../../containers/scan.ts";
import { findCorrectionsTask } from "../../../deflate/prediction/find_corrections.ts";
import { MemorySource, read, type Source } from "../../../io/source.ts";
import { HintUse } from "../../../kernels/wire/prediction.ts";
import type { Job } from "../../../pool/job.ts";
import { BatchBuilder } from "../coders/corrections/batch.ts";
import { Origins } from "../coders/corrections/origins.ts";
import { MIXED_ENCODER } from "../coders/mixed/encode.ts";
import type { Revision } from "../wire/revision.ts";
import { Action } from "../wire/windows.ts";

/** A smaller stream is always inflated: it gains from its neighbours' context, and from its derived fields. */
const MIN_TRIAL_BYTES = 16 * KIB;
/** Text that deflate cannot shrink below this share, the literal model cannot either. */
const INCOMPRESSIBLE = 0.98;
/** The literal model beats deflate by more than this, so corrections this small need no further trial. */
const NEGLIGIBLE_CORRECTIONS = 0.02;

/** Marks those of the changed parts that are to stay compressed. */
export async function keepWhatIsCheaper(layer: Source, changed: Part[], revision: Revision, job: Job): Promise<void> {
  const doubtful = changed.filter(({ partner, text, length }) =>
    !partner && text && length >= MIN_TRIAL_BYTES && !startsLikeContainer(text)
  );
  const verdicts = job.pool.map(
    doubtful,
    async (part) => ({ part, isKept: !await isCheaperInflated(layer, part, revision, job) }),
  );
  for await (const { part, isKept } of verdicts) if (isKept) part.keptBecause = "cheaper";
}

/** What the parse of an inflated part's first segment costs with no old file to go by. */
export async function firstCorrectionBytes(layer: Source, part: Part, revision: Revision, job: Job): Promise<number> {
  const { segments, isDeflate64 } = part.text!;
  const { plain, compressed, isCut } = segments[0];
  const builder = new BatchBuilder(new MemorySource(NO_BYTES), { hintUse: HintUse.None, isDeflate64 }, plain.length);
  part.text!.readInto(builder.reserve(0, plain.length), 0);
  const segment = { streamOffset: 0, textBytes: plain.length, startsStream: true, endsStream: segments.length === 1 };
  builder.add(segment, new Origins(), 0);
  const actual = [{ firstBit: 0, isCut, compressedBytes: compressed.length }];
  const batch = { ...builder.build(), compressed: read(layer, part.offset, compressed.length), actual };
  const { corrections } = await job.pool.run(findCorrectionsTask, { ...batch, revision: revision.allowed });
  return corrections.length;
}

/** Tries both ways on the stream's first segment. */
async function isCheaperInflated(layer: Source, part: Part, revision: Revision, job: Job): Promise<boolean> {
  const { plain, compressed } = part.text!.segments[0];
  if (part.length > INCOMPRESSIBLE * part.plainBytes || plain.length === 0) return false;
  const correctionBytes = await firstCorrectionBytes(layer, part, revision, job);
  if (correctionBytes < NEGLIGIBLE_CORRECTIONS * compressed.length) return true;
  const window = { offset: 0, length: plain.length, controls: Float64Array.of(Action.Literal, plain.length, 0) };
  const coded = await MIXED_ENCODER.encode(window, new MemorySource(NO_BYTES), part.text!, job);
  return correctionBytes + coded.length < compressed.length;
}
