// Finding out what a patch is worth.
import { requireFormat } from "../api/appliers.ts";
import { verify } from "../api/diff.ts";
import { diffJobs, diffMemory, type DiffOptions } from "../api/options.ts";
import { DeltapuffError, isBadData } from "../base/errors.ts";
import { resolveLimits } from "../base/limits.ts";
import { readHeader } from "../formats/native/wire/header.ts";
import { oldestApplierOf } from "../formats/native/wire/revision.ts";
import type { Scratch } from "../io/scratch.ts";
import type { Source } from "../io/source.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { openJob } from "../pool/job.ts";
import { FIRST_APPLIER } from "./manifest.ts";

const FIRST_ZUCCHINI_APPLIER = "1.1";

/** Whether these bytes, whatever they are, are a patch that makes exactly the new file of the old one. */
export async function rebuilds(
  patch: Source,
  oldFile: Source,
  newFile: Source,
  scratch: Scratch,
  options: DiffOptions,
): Promise<boolean> {
  const inputBytes = oldFile.size + newFile.size;
  using job = openJob(options, { scratch, memoryBytes: diffMemory(options), jobs: diffJobs(options), inputBytes });
  try {
    await verify(
      await requireFormat(StreamReader.of(patch, "the patch")),
      oldFile,
      newFile,
      patch,
      job,
      options.signal,
    );
    return true;
  } catch (error) {
    options.signal?.throwIfAborted();
    if (isBadData(error) || (error instanceof DeltapuffError && error.code === "wrong-result")) return false;
    throw error;
  }
}

/** The first release of deltapuff that applies a sound patch. */
export async function oldestApplierFor(patch: Source, options: DiffOptions): Promise<string> {
  const reader = StreamReader.of(patch, "the patch");
  const format = await requireFormat(reader);
  if (format === "native") return oldestApplierOf((await readHeader(reader)).revision);
  if (format !== "puffin") return FIRST_APPLIER;
  const { readPuffinHeader, TYPE_ZUCCHINI } = await import("../formats/puffin/header.ts");
  const { type } = await readPuffinHeader(reader, resolveLimits(options.limits));
  return type === TYPE_ZUCCHINI ? FIRST_ZUCCHINI_APPLIER : FIRST_APPLIER;
}
