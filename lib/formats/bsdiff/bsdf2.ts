import { MIB } from "../../base/limits.ts";
import { copyToSink, type Sink } from "../../io/sink.ts";
import { read, type Source } from "../../io/source.ts";
import type { Effort, Job } from "../../pool/job.ts";
import { packBrotliStream, packBrotliTask, packsAlike } from "./brotli.ts";
import { inBzip2 } from "./bzip2_section.ts";
import { bsdf2Header, type Codec } from "./header.ts";
import { type MatchBatches, writeDelta } from "./write_delta.ts";

/** Qualities 10 and 11 search for the cheapest parse, at a twentieth of the speed. Below 5 there are no contexts. */
export const BROTLI_QUALITY: Record<Effort, number> = { fast: 5, default: 11, max: 11 };
/**
 * Differences are mostly zeros, on which the search is at its slowest and gains least: on 5 MB it took 20 times as
 * long as quality 9, for a patch 5 to 7% smaller. So at default effort a larger section than this goes without.
 */
const MAX_SEARCHED_DIFFERENCES_BYTES = 2 * MIB;
const UNSEARCHED_QUALITY = 9;
/** bzip2 is several times slower to decode, so a section must save this share of the whole delta by it. */
const MIN_BZIP2_SAVING: Record<Effort, number> = { fast: Infinity, default: 0.03, max: 0 };
/** Less is not worth loading a second decoder. */
const MIN_BZIP2_SAVING_BYTES = 256;
/** It saved about a tenth of a section at best, so it is not tried where it would have to save more than this. */
const MAX_BZIP2_SAVING = 1 / 6;
/** A section over this share of the memory budget is streamed on this thread instead of being moved to a worker. */
const MAX_HELD_SHARE = 1 / 16;

interface Section {
  plain: Source;
  packed: Source;
  codec: Codec;
}

/** Writes a whole BSDF2 patch. A section must be one stream, so the three are all that can run side by side. */
export async function writeBsdf2(
  oldFile: Source,
  newFile: Source,
  matches: MatchBatches,
  sink: Sink,
  job: Job,
): Promise<void> {
  const spools = { controls: job.scratch.spool(), differences: job.scratch.spool(), extras: job.scratch.spool() };
  await writeDelta(oldFile, newFile, matches, spools);
  const slowestFirst = [spools.extras, spools.differences, spools.controls];
  const plainBytes = sizeOf(slowestFirst);
  let doneBytes = 0;
  const advance = (bytes: number): void => {
    doneBytes += bytes;
    job.progress("encode", doneBytes, plainBytes);
  };
  const qualityFor = (plain: Source): number =>
    job.effort === "default" && plain === spools.differences && plain.size > MAX_SEARCHED_DIFFERENCES_BYTES
      ? UNSEARCHED_QUALITY
      : BROTLI_QUALITY[job.effort];
  advance(0);
  const sections = await Promise.all(slowestFirst.map((plain) => inBrotli(plain, qualityFor(plain), job, advance)));
  const neededSaving = MIN_BZIP2_SAVING[job.effort] * sizeOf(sections.map(({ packed }) => packed));
  const [extras, differences, controls] = await Promise.all(
    sections.map((section) => orInBzip2(section, Math.max(neededSaving, MIN_BZIP2_SAVING_BYTES), job)),
  );
  await sink.write(bsdf2Header({
    codecs: { controls: controls.codec, differences: differences.codec, extras: extras.codec },
    controlBytes: controls.packed.size,
    differenceBytes: differences.packed.size,
    newBytes: newFile.size,
  }));
  for (const { packed } of [controls, differences, extras]) await copyToSink(packed, sink);
}

export async function inBrotli(
  plain: Source,
  quality: number,
  job: Job,
  advance: (bytes: number) => void,
): Promise<Section> {
  // On this thread, a task would keep a signal waiting for seconds.
  if (mayHold(plain, job) && !job.pool.isInline && packsAlike(plain.size)) {
    const packed = await job.pool.run(packBrotliTask, { bytes: read(plain, 0, plain.size), quality });
    advance(plain.size);
    return { plain, packed: job.scratch.adopt(packed), codec: "brotli" };
  }
  const packed = job.scratch.spool();
  const onRead = (bytes: number): Promise<void> => {
    advance(bytes);
    return job.pool.breathe();
  };
  for await (const chunk of packBrotliStream(plain, quality, onRead)) await packed.write(chunk);
  return { plain, packed, codec: "brotli" };
}

async function orInBzip2(section: Section, neededSaving: number, job: Job): Promise<Section> {
  const { plain, packed: { size } } = section;
  if (neededSaving > size * MAX_BZIP2_SAVING || !mayHold(plain, job)) return section;
  const packed = await inBzip2(plain, plain.size, job);
  return size - packed.size >= neededSaving ? { plain, packed, codec: "bzip2" } : section;
}

function mayHold(plain: Source, job: Job): boolean {
  return plain.size <= job.memoryBytes * MAX_HELD_SHARE;
}

function sizeOf(sources: Source[]): number {
  return sources.reduce((sum, source) => sum + source.size, 0);
}
