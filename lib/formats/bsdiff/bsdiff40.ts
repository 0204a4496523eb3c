// BSDIFF40: the three sections, each one bzip2 stream.
import { copyToSink, type Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { BLOCK_BYTES } from "./bzip2_encoder.ts";
import { inBzip2 } from "./bzip2_section.ts";
import { bsdiff40Header } from "./header.ts";
import { type MatchBatches, writeDelta } from "./write_delta.ts";

/**
 * What is read at once. Each piece ends a block, and a block takes many times its size of differences, which are mostly
 * zeros. So a piece of a few blocks gives a smaller patch than a piece of one.
 */
const PIECE_BYTES = 4 * BLOCK_BYTES;

/** Writes a whole BSDIFF40 patch. */
export async function writeBsdiff40(
  oldFile: Source,
  newFile: Source,
  matches: MatchBatches,
  sink: Sink,
  job: Job,
): Promise<void> {
  const plain = { controls: job.scratch.spool(), differences: job.scratch.spool(), extras: job.scratch.spool() };
  await writeDelta(oldFile, newFile, matches, plain);
  const plainBytes = plain.controls.size + plain.differences.size + plain.extras.size;
  let doneBytes = 0;
  const advance = (bytes: number): void => {
    doneBytes += bytes;
    job.progress("encode", doneBytes, plainBytes);
  };
  advance(0);
  const controls = await inBzip2(plain.controls, PIECE_BYTES, job, advance);
  const differences = await inBzip2(plain.differences, PIECE_BYTES, job, advance);
  const extras = await inBzip2(plain.extras, PIECE_BYTES, job, advance);
  const sizes = { controlBytes: controls.size, differenceBytes: differences.size, newBytes: newFile.size };
  await sink.write(bsdiff40Header(sizes));
  for (const section of [controls, differences, extras]) await copyToSink(section, sink);
}
