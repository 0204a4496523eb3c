// Lists a file's deflate streams at every level of nesting, with what made them, for `inspect`.
import { NO_BYTES } from "../../../base/bytes.ts";
import type { Part } from "../../../containers/part.ts";
import { divineRanges } from "../../../deflate/zlib/divine.ts";
import type { DeflateSettings } from "../../../deflate/zlib/parse_model.ts";
import { MemorySource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { WHOLE_FILE } from "../../common/accounts.ts";
import { Revision } from "../wire/revision.ts";
import { BatchEncoder, BatchPlanner } from "./batches.ts";
import { expand } from "./expand.ts";
import { type StreamReport, StreamReports } from "./stream_reports.ts";
import type { Level } from "./tree.ts";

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
  const { levels, reports } = await predictAll(file, job);
  const streams: SurveyedStream[] = [];
  for (const [depth, { layer, parts }] of levels.entries()) {
    const inflated = parts.filter(({ text }) => text);
    const divined = await divineRanges(layer, inflated, job.pool);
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

/**
 * The encoders that `surveyStreams` names, by `keyOf`. A diff cannot tell them as well: where it follows the old parse,
 * any encoder fits.
 */
export async function surveyEncoders(file: Source, job: Job): Promise<Map<string, string>> {
  const { levels, reports } = await predictAll(file, job);
  const encoders = new Map<string, string>();
  for (const [depth, { parts }] of levels.entries()) {
    for (const part of parts) if (part.text) encoders.set(keyOf(depth, part), reports.of(part.text)!.encoder);
  }
  return encoders;
}

/** Tells a stream from the others in its file, whichever of them are opened. */
export function keyOf(depth: number, { name, length, plainBytes }: Part): string {
  return `${depth} ${length} ${plainBytes} ${name}`;
}

async function predictAll(file: Source, job: Job): Promise<{ levels: Level[]; reports: StreamReports }> {
  const nothing = new MemorySource(NO_BYTES);
  const reports = new StreamReports();
  const { fresh } = await expand(
    nothing,
    file,
    { listsMembers: false, inflatesAll: true, revision: new Revision() },
    job,
  );
  const batches = new BatchPlanner(fresh.layers, nothing).advance(fresh.deepest.size);
  const encoder = new BatchEncoder(job, new Revision(), reports.add);
  for await (const _ of job.pool.map(batches, (batch) => encoder.encode(batch)));
  return { levels: fresh.levels, reports };
}
