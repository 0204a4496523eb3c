import type { PatchFields } from "./formats/format.ts";
import { detectFormat, FORMATS } from "./formats/formats.ts";
import type { SurveyedStream } from "./formats/native/survey.ts";
import { spillFileOpener } from "./io/files.ts";
import { type Input, Inputs } from "./io/input.ts";
import { StreamReader } from "./io/stream_reader.ts";
import { resolveLimits } from "./limits.ts";
import {
  diffJobs,
  diffMemory,
  type FileOptions,
  type Format,
  openJob,
  openScratch,
  type RunOptions,
} from "./options.ts";

export type Inspection =
  | { kind: "patch"; bytes: number; format: Format; fields: PatchFields }
  | { kind: "file"; bytes: number; streams: SurveyedStream[] };

/** A patch's header, or any other file's deflate streams. */
export async function inspect(file: Input, options: RunOptions & FileOptions = {}): Promise<Inspection> {
  const memoryBytes = diffMemory(options);
  using inputs = new Inputs(options.signal);
  using scratch = openScratch(memoryBytes, spillFileOpener(options.tempDir));
  const source = await inputs.release(file, "the file", scratch), bytes = source.size;
  const patch = StreamReader.of(source, "the patch"), format = await detectFormat(patch);
  if (format !== undefined) {
    const { describePatch } = await FORMATS[format].describe();
    return { kind: "patch", bytes, format, fields: await describePatch(patch, resolveLimits(options.limits)) };
  }
  using job = openJob(options, { scratch, memoryBytes, jobs: diffJobs(options), inputBytes: bytes });
  const { surveyStreams } = await import("./formats/native/survey.ts");
  return { kind: "file", bytes, streams: await surveyStreams(source, job) };
}
