import { corrupt, DeltapuffError, unsupported } from "../../base/errors.ts";
import { checkLimit, MIB } from "../../base/limits.ts";
import { Huffer } from "../../deflate/puff/huffer.ts";
import { PuffedFile } from "../../deflate/puff/puffed_file.ts";
import { applyBody } from "../bsdiff/apply.ts";
import { readBsdiffHeader } from "../bsdiff/header.ts";
import type { ApplyRequest } from "../common/format.ts";
import { readPuffinHeader, TYPE_BSDIFF, TYPE_ZUCCHINI } from "./header.ts";
import { PuffCache } from "./puff_cache.ts";

/** An old file whose puffs take no more than this is held whole. */
const MAX_WHOLE_CACHE_BYTES = 8 * MIB;
/** For a larger one, twice as much saves little time: the puffs in use then lie in the scratch space. */
const PARTIAL_CACHE_BYTES = 4 * MIB;

export async function applyPatch(request: ApplyRequest, cacheBytes?: number): Promise<void> {
  const { oldFile, patch, sink, job } = request;
  const { type, oldLayout, newLayout } = await readPuffinHeader(patch, job.limits);
  if (type !== TYPE_BSDIFF && type !== TYPE_ZUCCHINI) {
    throw unsupported(`the Puffin patch holds a delta of type ${type}; only 0 (bsdiff) and 1 (Zucchini) are supported`);
  }
  checkLimit(job.limits, "maxOutputBytes", newLayout.fileBytes, "the size of the result");
  if (oldFile.size !== oldLayout.fileBytes) {
    const message = `the old file has ${oldFile.size} bytes, but the patch is for one of ${oldLayout.fileBytes}`;
    throw new DeltapuffError("wrong-old", message);
  }
  const puffBytes = oldLayout.extents.reduce((sum, { puffLength }) => sum + puffLength, 0);
  cacheBytes ??= puffBytes <= MAX_WHOLE_CACHE_BYTES ? MAX_WHOLE_CACHE_BYTES : PARTIAL_CACHE_BYTES;
  const cache = new PuffCache(oldFile, oldLayout.extents, cacheBytes, job.scratch);
  const puffedOld = new PuffedFile(oldFile, oldLayout, (index) => cache.puffOf(index));
  const applyDelta = type === TYPE_BSDIFF ? applyBsdiff : (await import("../zucchini/apply.ts")).applyZucchini;
  await applyDelta({ oldFile: puffedOld, patch, sink: new Huffer(newLayout, sink), job }, newLayout.puffedBytes);
}

async function applyBsdiff(request: ApplyRequest, newBytes: number): Promise<void> {
  const delta = await readBsdiffHeader(request.patch);
  if (delta.newBytes !== newBytes) {
    throw corrupt(`the patch's delta makes ${delta.newBytes} bytes, but its header states ${newBytes}`);
  }
  // Puffin does not truncate the file that it writes a patch to, and its bspatch stops at the end of each stream.
  await applyBody(delta, request, { mayHaveTail: true });
}
