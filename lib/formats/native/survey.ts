// Lists a file's deflate streams at every level of nesting, with what made them, for `inspect`.
import { divineRanges } from "../../deflate/divine.ts";
import type { DeflateSettings } from "../../deflate/parse_model.ts";
import { NO_BYTES } from "../../io/bytes.ts";
import { MemorySource, type Source } from "../../io/source.ts";
import type { Job } from "../../job.ts";
import { WHOLE_FILE } from "../accounts.ts";
import { expand } from "./expand.ts";
import { type StreamReport, StreamReports } from "./stream_reports.ts";
import { BatchEncoder, Unfolder } from "./unfold.ts";

/** `correctionBytes` is what the stream's parse costs with no old file to go by. */
export interface SurveyedStream extends StreamReport {
  name: string;
  /** How many layers lie above it. */
  depth: number;
  compressedBytes: number;
  plainBytes: number;
  /** If stock zlib gives exactly this stream. */
  settings?: DeflateSettings;
}

export async function surveyStreams(file: Source, job: Job): Promise<SurveyedStream[]> {
  const nothing = new MemorySource(NO_BYTES), reports = new StreamReports(), streams: SurveyedStream[] = [];
  const { fresh } = await expand(nothing, file, { listsMembers: false, inflatesAll: true }, job);
  const batches = new Unfolder(fresh.layers, nothing).advance(fresh.deepest.size);
  const encoder = new BatchEncoder(job, reports.add);
  for await (const _ of job.pool.map(batches, (batch) => encoder.encode(batch)));
  for (const [depth, { layer, parts }] of fresh.levels.entries()) {
    const inflated = [...parts.values()].filter(({ text }) => text),
      divined = await divineRanges(layer, inflated, job.pool);
    inflated.forEach(({ name, length, plainBytes, text }, index) => {
      const settings = divined[index] && { settings: divined[index].settings };
      streams.push({
        name: name || WHOLE_FILE,
        depth,
        compressedBytes: length,
        plainBytes,
        ...reports.of(text!)!,
        ...settings,
      });
    });
  }
  return streams;
}
