import { type Limits, resolveLimits } from "../base/limits.ts";
import type { PatchFields } from "../formats/common/format.ts";
import type { SurveyedStream } from "../formats/native/diff/survey.ts";
import { type Input, Inputs } from "../io/input.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { type FileOptions, openJob, openScratch, type RunOptions } from "../pool/job.ts";
import { detectFormat } from "./appliers.ts";
import { diffJobs, diffMemory, type Format } from "./options.ts";

const DESCRIBERS: Record<
  Format,
  () => Promise<{ describePatch(patch: StreamReader, limits: Limits): Promise<PatchFields> }>
> = {
  "native": () => import("../formats/native/apply/describe.ts"),
  "puffin": () => import("../formats/puffin/describe.ts"),
  "file-by-file": () => import("../formats/file_by_file/describe.ts"),
  "bsdiff": () => import("../formats/bsdiff/describe.ts"),
};

export type Inspection =
  | { kind: "patch"; bytes: number; format: Format; fields: PatchFields }
  | { kind: "file"; bytes: number; streams: SurveyedStream[] };

/** A patch's header, or any other file's deflate streams. */
export async function inspect(file: Input, options: RunOptions & FileOptions = {}): Promise<Inspection> {
  const memoryBytes = diffMemory(options);
  using inputs = new Inputs(options.signal);
  using scratch = openScratch(memoryBytes, spillFileOpener(options.tempDir));
  const source = await inputs.release(file, "the file", scratch);
  const bytes = source.size;
  const patch = StreamReader.of(source, "the patch");
  const format = await detectFormat(patch);
  if (format !== undefined) {
    const { describePatch } = await DESCRIBERS[format]();
    return { kind: "patch", bytes, format, fields: await describePatch(patch, resolveLimits(options.limits)) };
  }
  using job = openJob(options, { scratch, memoryBytes, jobs: diffJobs(options), inputBytes: bytes });
  const { surveyStreams } = await import("../formats/native/diff/survey.ts");
  return { kind: "file", bytes, streams: await surveyStreams(source, job) };
}
