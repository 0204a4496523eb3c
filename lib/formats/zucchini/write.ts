import { ascii } from "../../base/bytes.ts";
import { unsupported } from "../../base/errors.ts";
import { GIB } from "../../base/limits.ts";
import type { DeltaCosts } from "../../delta/match.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { copyToSink, type Sink } from "../../io/sink.ts";
import { JoinedSource, MemorySource, type Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { BROTLI_QUALITY, inBrotli } from "../bsdiff/bsdf2.ts";
import type { MatchBatches } from "../bsdiff/write_delta.ts";
import { BufferWriter } from "./buffer_writer.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { BUFFER_ORDER, MAGIC, RAW_TYPE, RAW_VERSION } from "./format.ts";

/**
 * What a delta costs after brotli. A copy is three short numbers, so it is cheaper than in bsdiff: at 32 bits the patch
 * of a tar.gz was over a tenth larger, and those of zip files within 1%.
 */
export const ZUCCHINI_COSTS: DeltaCosts = {
  literal: 7,
  predictedLiteral: 4,
  equal: 0.03,
  mismatch: 14,
  repeatedMismatch: 9,
  control: 18,
  seekBit: 1,
};

/** Android's. An applier takes no major version but its own. */
const MAJOR_VERSION = 1;
const MINOR_VERSION = 0;
/** A seek is a signed 32-bit number. */
const MAX_FILE_BYTES = 2 * GIB - 1;

/** Writes a whole delta, of one raw element. */
export async function writeZucchini(
  oldFile: Source,
  newFile: Source,
  matches: MatchBatches,
  sink: Sink,
  job: Job,
): Promise<void> {
  if (Math.max(oldFile.size, newFile.size) > MAX_FILE_BYTES) {
    throw unsupported("a Zucchini delta cannot hold a file that puffs to 2 GiB or more; use the bsdiff algorithm");
  }
  // Zucchini refuses an element with no old or no new bytes. So an empty new file is a delta of no elements.
  const elementCount = newFile.size > 0 ? 1 : 0;
  if (elementCount > 0 && oldFile.size === 0) {
    throw unsupported("a Zucchini delta cannot start from an empty file; use the bsdiff algorithm");
  }
  const header = new ByteWriter().bytes(MAGIC).u16(MAJOR_VERSION).u16(MINOR_VERSION);
  for (const file of [oldFile, newFile]) {
    const { size, crc32 } = await fingerprintOf(file, job);
    header.u32(size).u32(crc32);
  }
  const plain = new JoinedSource().append(sourceOf(header.u32(elementCount)));
  if (elementCount > 0) plain.append(await spellElement(oldFile, newFile, matches, job));

  let doneBytes = 0;
  const advance = (bytes: number): void => {
    doneBytes += bytes;
    job.progress("encode", doneBytes, plain.size);
  };
  advance(0);
  const { packed } = await inBrotli(plain, BROTLI_QUALITY[job.effort], job, advance);
  await copyToSink(packed, sink);
}

async function spellElement(oldFile: Source, newFile: Source, matches: MatchBatches, job: Job): Promise<Source> {
  const writer = new BufferWriter(oldFile, newFile, job);
  for await (const batch of matches) {
    for (const match of batch) await writer.writeCopy(match);
  }
  const buffers = await writer.finish();
  const header = new ByteWriter().u32(0).u32(oldFile.size).u32(0).u32(newFile.size);
  const element = new JoinedSource().append(sourceOf(header.bytes(ascii(RAW_TYPE)).u16(RAW_VERSION)));
  for (const name of BUFFER_ORDER) {
    element.append(sourceOf(new ByteWriter().u32(buffers[name].size))).append(buffers[name]);
  }
  const noReferencesOrPools = new ByteWriter().u32(0).u32(0);
  return element.append(sourceOf(noReferencesOrPools));
}

function sourceOf(writer: ByteWriter): Source {
  return new MemorySource(writer.view());
}
