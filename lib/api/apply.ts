import { toHex } from "../base/bytes.ts";
import { DeltapuffError, invalidArgument } from "../base/errors.ts";
import { checkLimit, GIB } from "../base/limits.ts";
import { Sha256 } from "../io/checksums.ts";
import { type Input, Inputs, isPath, withContentOf } from "../io/input.ts";
import { openOutput, type Target } from "../io/output.ts";
import type { Scratch } from "../io/scratch.ts";
import { MemorySink, type Sink } from "../io/sink.ts";
import { bytesSource, type Source } from "../io/source.ts";
import { refuseHalfEdited } from "../io/stamp.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { chooseJobs, type FileOptions, openJob, openScratch } from "../pool/job.ts";
import { APPLIERS, detectFormat, isPatch, requireFormat } from "./appliers.ts";
import { APPLY_MEMORY_BYTES, type ApplyOptions, type Format } from "./options.ts";

/** What `applyFile` did. */
export interface ApplyResult {
  /** The format that the patch turned out to have. */
  format: Format;
  /** The size of the patch. */
  patchBytes: number;
  /** The size of the rebuilt file. */
  newBytes: number;
}

/** The byte API holds its result in memory, so it starts from a lower limit. */
const MAX_OUTPUT_BYTES_IN_MEMORY = 4 * GIB;

/**
 * Rebuilds the new file from the old one and a patch in any of the formats. Needs no permissions, and changes neither
 * input. `maxOutputBytes` defaults to 4 GiB here.
 */
export async function apply(oldBytes: Uint8Array, patch: Uint8Array, options: ApplyOptions = {}): Promise<Uint8Array> {
  using scratch = openScratch(APPLY_MEMORY_BYTES);
  const limits = { ...options.limits, maxOutputBytes: options.limits?.maxOutputBytes ?? MAX_OUTPUT_BYTES_IN_MEMORY };
  const sink = new MemorySink();
  const reader = StreamReader.of(bytesSource("patch", patch), "the patch");
  await rebuild(bytesSource("oldBytes", oldBytes), reader, sink, scratch, { ...options, limits });
  return sink.bytes();
}

/**
 * Rebuilds a file of any size in bounded memory, reading the patch as it arrives. A path as `newFile` is replaced only
 * once the result has passed its checks, and may be `oldFile`. A stream gets the bytes as they are made, and is closed
 * after the checks or aborted on failure.
 */
export async function applyFile(
  oldFile: Input,
  patch: Input,
  newFile: Target,
  options: ApplyOptions & FileOptions = {},
): Promise<ApplyResult> {
  using output = openOutput(newFile);
  using inputs = new Inputs(options.signal);
  using scratch = openScratch(APPLY_MEMORY_BYTES, spillFileOpener(options.tempDir ?? output.folder));
  const reader = inputs.reader(patch, "the patch");
  if (isPath(newFile) && !await detectFormat(reader) && await withContentOf(newFile, isPatch)) {
    throw invalidArgument("the patch and the new file are swapped; the order is OLD PATCH NEW");
  }
  const result = await rebuild(await inputs.source(oldFile, scratch), reader, output, scratch, options);
  // Windows cannot replace a file that is open, and the new file may be the old one.
  inputs[Symbol.dispose]();
  options.signal?.throwIfAborted();
  await output.commit();
  return result;
}

async function rebuild(
  oldFile: Source,
  patch: StreamReader,
  output: Sink,
  scratch: Scratch,
  options: ApplyOptions,
): Promise<ApplyResult> {
  const expected = options.expectSha256?.toLowerCase();
  if (expected !== undefined && !/^[0-9a-f]{64}$/.test(expected)) {
    throw invalidArgument(`the expected SHA-256 must be 64 hex digits, not ${options.expectSha256}`);
  }
  const chosenJobs = chooseJobs(options.jobs, "apply");
  if (!await detectFormat(patch) && await isPatch(oldFile)) {
    throw invalidArgument("the old file and the patch are swapped; the order is OLD PATCH NEW");
  }
  const format = await requireFormat(patch);
  // A worker would take a native apply well past 100 MB, so it has to be asked for.
  const jobs = format === "native" ? options.jobs ?? 1 : chosenJobs;
  using job = openJob(options, { scratch, memoryBytes: APPLY_MEMORY_BYTES, jobs });
  const { applyPatch } = await APPLIERS[format]();
  // A patch with a hash may be for such a file, since release 1.0 published them. Any other would give wrong bytes.
  if (format !== "native" && expected === undefined) refuseHalfEdited(oldFile, "the old file");
  const hash = expected === undefined ? undefined : new Sha256(oldFile.size);
  let newBytes = 0;
  const sink: Sink = {
    async write(bytes) {
      newBytes += bytes.length;
      checkLimit(job.limits, "maxOutputBytes", newBytes, "the size of the result");
      hash?.update(bytes);
      await output.write(bytes);
      await job.pool.breathe();
    },
  };
  try {
    await applyPatch({ oldFile, patch, sink, job });
  } catch (error) {
    if (error instanceof DeltapuffError && error.code === "wrong-old") refuseHalfEdited(oldFile, "the old file");
    throw error;
  }
  const actual = hash && toHex(hash.digest());
  if (actual !== expected) {
    throw new DeltapuffError("wrong-result", `the result's SHA-256 is ${actual}, not ${expected}`);
  }
  return { format, patchBytes: patch.offset, newBytes };
}
