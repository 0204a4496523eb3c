import { endOf, type Range } from "../../base/bytes.ts";
import { checkChoice } from "../../base/errors.ts";
import { locateStreams } from "../../containers/locate.ts";
import { puffBatchTask, puffFile } from "../../deflate/puff/batch.ts";
import { type BitExtent, puffedOffsetOf } from "../../deflate/puff/layout.ts";
import { scanStreamsTask } from "../../deflate/puff/scan.ts";
import { findMatches, recording } from "../../delta/find_matches.ts";
import type { Match } from "../../delta/match.ts";
import type { Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { writeBsdf2 } from "../bsdiff/bsdf2.ts";
import { COSTS } from "../bsdiff/diff.ts";
import type { DiffRequest } from "../common/format.ts";
import { writeZucchini, ZUCCHINI_COSTS } from "../zucchini/write.ts";
import { puffinHeader, TYPE_BSDIFF, TYPE_ZUCCHINI } from "./header.ts";
import { chooseExtents, type Side } from "./plan.ts";

/** Puffin's own command line can dictate the extents of either file. They are then used as they are. */
export interface PuffinDiffOptions {
  patchAlgorithm?: string;
  oldExtents?: BitExtent[];
  newExtents?: BitExtent[];
}

const ALGORITHMS = {
  bsdiff: { type: TYPE_BSDIFF, costs: COSTS, writeDelta: writeBsdf2 },
  zucchini: { type: TYPE_ZUCCHINI, costs: ZUCCHINI_COSTS, writeDelta: writeZucchini },
};

export async function writePatch(
  { oldFile, newFile, sink, job, options, accounts }: DiffRequest<PuffinDiffOptions>,
): Promise<void> {
  const { oldExtents, newExtents } = options;
  const algorithm = checkChoice("patchAlgorithm", options.patchAlgorithm ?? "bsdiff", ["bsdiff", "zucchini"]);
  const { type, costs, writeDelta } = ALGORITHMS[algorithm];
  job.pool.warmUp(scanStreamsTask, puffBatchTask);
  const [before, after] = await Promise.all([scan(oldFile, oldExtents, job), scan(newFile, newExtents, job)]);
  const [oldChoice, newChoice] = await chooseExtents(before, after, job);
  const oldBytes = await puffFile(oldFile, oldExtents ?? oldChoice, job);
  const newBytes = await puffFile(newFile, newExtents ?? newChoice, job);
  await sink.write(puffinHeader(oldBytes.layout, newBytes.layout, type));
  const matches: Match[] = [];
  const batches = recording(findMatches(oldBytes, newBytes, costs, job), accounts && matches);
  await writeDelta(oldBytes, newBytes, batches, sink, job);
  if (!accounts) return;

  const { accountForEntries } = await import("../common/accounts.ts");
  const toPuffed = (range: Range): Range => {
    const offset = puffedOffsetOf(newBytes.layout, range.offset);
    return { offset, length: puffedOffsetOf(newBytes.layout, endOf(range)) - offset };
  };
  const delta = { oldBytes, newBytes, matches };
  for (const account of await accountForEntries({ oldFile, newFile, job }, delta, toPuffed)) accounts.push(account);
}

async function scan(file: Source, dictated: BitExtent[] | undefined, job: Job): Promise<Side> {
  return { file, blocks: dictated ? [] : (await locateStreams(file, job)).flatMap((stream) => stream.blocks) };
}
