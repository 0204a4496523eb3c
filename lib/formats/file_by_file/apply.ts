import { endOf } from "../../base/bytes.ts";
import { corrupt, DeltapuffError } from "../../base/errors.ts";
import { checkLimit, expansionAllowance } from "../../base/limits.ts";
import type { Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { applyEndsley } from "../bsdiff/endsley.ts";
import type { ApplyRequest } from "../common/format.ts";
import { buildBlob } from "./blob.ts";
import { type Header, readHeader, totalLength } from "./header.ts";
import { Recompressor, shareableBytes } from "./recompressor.ts";
import { deflateSpanTask } from "./span.ts";
import { unwrap } from "./wrapping.ts";

/** Deflate spends at least two bits on 258 bytes. */
const MAX_DEFLATE_RATIO = 1032;
const DEFLATED_BYTES_PER_MS = 40_000;

export async function applyPatch({ oldFile, patch: outer, sink, job }: ApplyRequest): Promise<void> {
  const { patch } = await unwrap(outer);
  const header = await readHeader(patch, job.limits);
  checkSizes(header, oldFile, job);
  const oldBlob = await oldBlobOf(oldFile, header, job);
  // Only now: inflating in a worker too would save little time, for several megabytes.
  job.pool.expectWork(shareableBytes(header.newRanges) / DEFLATED_BYTES_PER_MS, deflateSpanTask);
  const deltaEnd = patch.offset + header.deltaBytes;
  const recompressor = new Recompressor(header.newRanges, header.newBlobBytes, sink, job.pool);
  await applyEndsley(oldBlob, patch, recompressor, job, header.newBlobBytes);
  if (patch.offset !== deltaEnd) throw corrupt("the patch's delta is not as long as its header states");
  if (!await patch.atEnd()) throw corrupt("the patch is followed by other bytes");
  await recompressor.finish();
}

/** Refuses what can be refused from the header alone, before anything is inflated. */
function checkSizes(
  { oldBlobBytes, oldRanges, newRanges, newBlobBytes }: Header,
  oldFile: Source,
  { limits }: Job,
): void {
  const deflatedBytes = totalLength(newRanges);
  const inflatedBytes = totalLength(oldRanges);
  const leastOutputBytes = newBlobBytes - deflatedBytes + Math.floor(deflatedBytes / MAX_DEFLATE_RATIO);
  checkLimit(limits, "maxOutputBytes", leastOutputBytes, "the least size of the result");
  checkLimit(limits, "maxExpandedBytes", deflatedBytes, "the size of the text to recompress");
  const lastRange = oldRanges.at(-1);
  const textBytes = oldBlobBytes - (oldFile.size - inflatedBytes);
  if (lastRange && endOf(lastRange) > oldFile.size) throw wrongOld("it is too short");
  if (textBytes < 0 || textBytes > inflatedBytes * MAX_DEFLATE_RATIO) throw wrongOld("it has another size");
  checkLimit(limits, "maxExpandedBytes", textBytes, "the size of the old text to inflate");
  if (textBytes <= expansionAllowance(limits, oldFile.size)) return;
  checkLimit(limits, "maxExpansionRatio", Math.ceil(textBytes / oldFile.size), "the expansion of the old file");
}

async function oldBlobOf(oldFile: Source, { oldRanges, oldBlobBytes }: Header, job: Job): Promise<Source> {
  const blob = await buildBlob(oldFile, oldRanges, job, oldBlobBytes);
  const damaged = blob?.plainSizes.indexOf(undefined) ?? -1;
  if (damaged >= 0) throw wrongOld(`it has no deflate stream at byte ${oldRanges[damaged].offset}`);
  if (blob?.bytes.size !== oldBlobBytes) throw wrongOld("it inflates to another size");
  return blob.bytes;
}

function wrongOld(cause: string): DeltapuffError {
  return new DeltapuffError("wrong-old", `the patch is for another old file, or damaged: ${cause}`);
}
