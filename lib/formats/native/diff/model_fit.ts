// How well a stream's encoder is known.
import type { Part } from "../../../containers/part.ts";
import type { Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { Revision } from "../wire/revision.ts";
import { firstCorrectionBytes } from "./trial.ts";

/** Of the compressed size. zlib and its like stay below a fifth of this, and 7-Zip takes ten times as much. */
const MODELLED_CORRECTIONS = 0.005;
/** What any stream's corrections take. */
const FIXED_CORRECTION_BYTES = 16;

/** Goes by the first segment of an inflated part of `layer`. */
export async function isModelled(layer: Source, part: Part, revision: Revision, job: Job): Promise<boolean> {
  const allowedBytes = FIXED_CORRECTION_BYTES + MODELLED_CORRECTIONS * part.text!.segments[0].compressed.length;
  return await firstCorrectionBytes(layer, part, revision, job) < allowedBytes;
}
