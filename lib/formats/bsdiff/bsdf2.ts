import { copyToSink, type Sink } from "../../io/sink.ts";
import { read, type Source } from "../../io/source.ts";
import type { Effort, Job } from "../../job.ts";
import { packBrotliStream } from "./brotli.ts";
import { bsdf2Header, type Codec } from "./header.ts";
import { type MatchBatches, writeDelta } from "./write_delta.ts";

/** Qualities 10 and 11 search for the cheapest parse, at a twentieth of the speed. Below 5 there are no contexts. */
const BROTLI_QUALITY: Record<Effort, number> = { fast: 5, default: 11, max: 11 };
/** A section over this share of the memory budget is streamed on this thread instead of being moved to a worker. */
const MAX_HELD_SHARE = 1 / 16;

/** Writes a whole BSDF2 patch. A section must be one stream, so the three are all that can run side by side. */
export async function writeBsdf2(
  oldFile: Source,
  newFile: Source,
  matches: MatchBatches,
  sink: Sink,
  job: Job,
): Promise<void> {
  const plain = { extras: job.scratch.spool(), differences: job.scratch.spool(), controls: job.scratch.spool() };
  await writeDelta(oldFile, newFile, matches, plain);
  const totalBytes = plain.extras.size + plain.differences.size + plain.controls.size;
  let doneBytes = 0;
  const advance = (bytes: number): void => job.progress("encode", doneBytes += bytes, totalBytes);
  advance(0);
  // The slowest start first. On the extras brotli is better nearly always.
  const [differences, extras, controls] = await Promise.all([
    pack(plain.differences, job.effort !== "fast", job, advance),
    pack(plain.extras, job.effort === "max", job, advance),
    pack(plain.controls, job.effort !== "fast", job, advance),
  ]);
  await sink.write(bsdf2Header({
    codecs: { controls: controls.codec, differences: differences.codec, extras: extras.codec },
    controlBytes: controls.packed.size,
    differenceBytes: differences.packed.size,
    newBytes: newFile.size,
  }));
  for (const { packed } of [controls, differences, extras]) await copyToSink(packed, sink);
}

async function pack(
  section: Source,
  mayUseBzip2: boolean,
  job: Job,
  advance: (bytes: number) => void,
): Promise<{ codec: Codec; packed: Source }> {
  const quality = BROTLI_QUALITY[job.effort];
  if (section.size <= job.memoryBytes * MAX_HELD_SHARE) {
    const bytes = read(section, 0, section.size);
    const { codec, packed } = await job.pool.run("bsdiff", "packSection", { bytes, quality, mayUseBzip2 });
    advance(section.size);
    return { codec, packed: job.scratch.adopt(packed) };
  }
  const packed = job.scratch.spool();
  const onRead = (bytes: number): Promise<void> => {
    advance(bytes);
    return job.pool.breathe();
  };
  for await (const chunk of packBrotliStream(section, quality, onRead)) await packed.write(chunk);
  return { codec: "brotli", packed };
}
