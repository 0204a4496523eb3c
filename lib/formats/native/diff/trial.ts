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

/** Tries both ways on the stream's first segment. */
async function isCheaperInflated(
  layer: Source,
  { offset, length, text, plainBytes }: Part,
  revision: Revision,
  job: Job,
): Promise<boolean> {
  if (length > INCOMPRESSIBLE * plainBytes) return false;
  const { segments, isDeflate64 } = text!;
  const { plain, compressed, isCut } = segments[0];
  const nothing = new MemorySource(NO_BYTES);
  if (plain.length === 0) return false;
  const builder = new BatchBuilder(nothing, { hintUse: HintUse.None, isDeflate64 }, plain.length);
  text!.readInto(builder.reserve(0, plain.length), 0);
  builder.add(
    { streamOffset: 0, textBytes: plain.length, startsStream: true, endsStream: segments.length === 1 },
    new Origins(),
    0,
  );
  const actual = [{ firstBit: 0, isCut, compressedBytes: compressed.length }];
  const request = { ...builder.build(), compressed: read(layer, offset, compressed.length), actual };
  const { corrections } = await job.pool.run(findCorrectionsTask, { ...request, revision: revision.allowed });
  if (corrections.length < NEGLIGIBLE_CORRECTIONS * compressed.length) return true;
  const window = { offset: 0, length: plain.length, controls: Float64Array.of(Action.Literal, plain.length, 0) };
  return corrections.length + (await MIXED_ENCODER.encode(window, nothing, text!, job)).length < compressed.length;
}
