import { equalBytes, release } from "../base/bytes.ts";
import { checkChoice, DeltapuffError, invalidArgument, messageOf } from "../base/errors.ts";
import type { DiffRequest, EntryAccount } from "../formats/common/format.ts";
import { revisionFor } from "../formats/native/wire/revision.ts";
import { type Input, Inputs, isPath, labelOf, withContentOf } from "../io/input.ts";
import { openOutput, type Target } from "../io/output.ts";
import type { Scratch } from "../io/scratch.ts";
import { copyToSink, type Sink } from "../io/sink.ts";
import { bytesSource, read, readUpTo, type Source } from "../io/source.ts";
import { refuseHalfEdited } from "../io/stamp.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { type FileOptions, type Job, openJob, openScratch } from "../pool/job.ts";
import { APPLIERS, FORMAT_NAMES, isPatch } from "./appliers.ts";
import { diffJobs, diffMemory, type DiffOptions, type Format } from "./options.ts";

const WRITERS: Record<Format, () => Promise<{ writePatch(request: DiffRequest<DiffOptions>): Promise<void> }>> = {
  "native": () => import("../formats/native/diff/diff.ts"),
  "puffin": () => import("../formats/puffin/diff.ts"),
  "file-by-file": () => import("../formats/file_by_file/diff.ts"),
  "bsdiff": () => import("../formats/bsdiff/diff.ts"),
};

const FORMAT_ONLY_OPTIONS: [keyof DiffOptions, Format][] = [
  ["layout", "bsdiff"],
  ["patchAlgorithm", "puffin"],
  ["compress", "file-by-file"],
  ["modifiers", "file-by-file"],
];

/** What `diffFiles` made. */
export interface DiffResult {
  /** The format of the patch. */
  format: Format;
  /** The size of the old file. */
  oldBytes: number;
  /** The size of the new file. */
  newBytes: number;
  /** The size of the patch. */
  patchBytes: number;
}

/**
 * Makes a patch that rebuilds `newBytes` from `oldBytes`. Needs no permissions, and changes neither input.
 *
 * @example
 * ```ts
 * import { apply, diff } from "../../mod.ts";
 *
 * const before = new TextEncoder().encode("version one"), after = new TextEncoder().encode("version two");
 * const patch = await diff(before, after);
 * console.log(new TextDecoder().decode(await apply(before, patch))); // version two
 * ```
 */
export async function diff(oldBytes: Uint8Array, newBytes: Uint8Array, options: DiffOptions = {}): Promise<Uint8Array> {
  using scratch = openScratch(diffMemory(options));
  const oldFile = bytesSource("oldBytes", oldBytes);
  const newFile = bytesSource("newBytes", newBytes);
  refuseHalfEdited(oldFile, "the old file");
  refuseHalfEdited(newFile, "the new file");
  const patch = await makePatch(oldFile, newFile, scratch, options);
  return read(patch, 0, patch.size);
}

/**
 * Makes a patch between two files of any size, within the memory budget. Nothing reaches `patch` until the patch is
 * complete and verified. A stream given as `patch` is closed at the end, or aborted on failure.
 */
export async function diffFiles(
  oldFile: Input,
  newFile: Input,
  patch: Target,
  options: DiffOptions & FileOptions = {},
): Promise<DiffResult> {
  using output = openOutput(patch);
  using inputs = new Inputs(options.signal);
  using scratch = openScratch(diffMemory(options), spillFileOpener(options.tempDir ?? output.folder));
  const oldSource = await inputs.release(oldFile, "the old file", scratch);
  const newSource = await inputs.release(newFile, "the new file", scratch);
  await checkOrder(newSource, labelOf(newFile, "the new file"), patch);
  const made = await makePatch(oldSource, newSource, scratch, options);
  await copyToSink(made, output);
  options.signal?.throwIfAborted();
  await output.commit();
  return { format: formatOf(options), oldBytes: oldSource.size, newBytes: newSource.size, patchBytes: made.size };
}

/** In apply's order, OLD PATCH NEW, the patch would be written over the new release. */
async function checkOrder(newFile: Source, newLabel: string, target: Target): Promise<void> {
  if (!isPath(target) || await withContentOf(target, isPatch) !== false || !await isPatch(newFile)) return;
  throw invalidArgument(
    `${newLabel} is a patch and ${labelOf(target, "")} is not, so it would be lost; the order is OLD NEW PATCH`,
  );
}

/** Also refuses options that do not go with the format. */
export function formatOf(options: DiffOptions): Format {
  const format = checkChoice("format", options.format ?? "native", FORMAT_NAMES);
  for (const [option, owner] of FORMAT_ONLY_OPTIONS) {
    if (options[option] && format !== owner) {
      throw invalidArgument(`${option} is an option of the ${owner} format only`);
    }
  }
  if (revisionFor(options.oldestApplier) === 1 && options.patchAlgorithm === "zucchini") {
    throw invalidArgument("release 1.0 does not apply Zucchini deltas");
  }
  return format;
}

/** The patch, which lives as long as `scratch`. */
export async function makePatch(
  oldFile: Source,
  newFile: Source,
  scratch: Scratch,
  options: DiffOptions,
  accounts?: EntryAccount[],
): Promise<Source> {
  const format = formatOf(options);
  const inputBytes = oldFile.size + newFile.size;
  using job = openJob(options, { scratch, memoryBytes: diffMemory(options), jobs: diffJobs(options), inputBytes });
  const { writePatch } = await WRITERS[format]();
  const patch = scratch.spool();
  await writePatch({ oldFile, newFile, sink: patch, job, options, accounts });
  if (options.verify ?? true) await verify(format, oldFile, newFile, patch, job, options.signal);
  return patch;
}

export async function verify(
  format: Format,
  oldFile: Source,
  newFile: Source,
  patch: Source,
  job: Job,
  signal?: AbortSignal,
) {
  const { applyPatch } = await APPLIERS[format]();
  let offset = 0;
  const sink: Sink = {
    write(bytes) {
      const expected = readUpTo(newFile, offset, bytes.length);
      if (!equalBytes(bytes, expected)) throw new DeltapuffError("wrong-result", `it differs after byte ${offset}`);
      release(expected);
      offset += bytes.length;
      job.progress("verify", offset, newFile.size);
      return job.pool.breathe();
    },
  };
  try {
    await applyPatch({ oldFile, patch: StreamReader.of(patch, "the patch"), sink, job: { ...job, progress() {} } });
    if (offset !== newFile.size) throw new DeltapuffError("wrong-result", `it ends at byte ${offset}`);
  } catch (error) {
    signal?.throwIfAborted();
    if (!(error instanceof DeltapuffError) || ["io", "worker", "limit", "unsupported"].includes(error.code)) {
      throw error;
    }
    const message = `the patch failed its own check (${messageOf(error)}); did an input change meanwhile?`;
    throw new DeltapuffError("wrong-result", message, { cause: error });
  }
}
