import { GZIP_SIGNATURE } from "../../deflate/wrappers/gzip.ts";
import { TrailerSum } from "../../deflate/wrappers/trailer.ts";
import { deflateStream } from "../../deflate/zlib/deflate_stream.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Sink } from "../../io/sink.ts";
import { chunksOf, type Source } from "../../io/source.ts";
import type { Effort, Job } from "../../pool/job.ts";

/** Level 9 crawls along a patch's runs of zeros, for a few percent. */
const LEVEL_BY_EFFORT: Record<Effort, number> = { fast: 4, default: 7, max: 9 };
const UNKNOWN_SYSTEM = 255;

/** Uses our own deflater, whose bytes are the same on every runtime. */
export async function writeGzip(patch: Source, sink: Sink, job: Job): Promise<void> {
  const sum = new TrailerSum("gzip");
  function* chunks(): Generator<Uint8Array> {
    let done = 0;
    for (const chunk of chunksOf(patch)) {
      sum.update(chunk);
      done += chunk.length;
      job.progress("compress", done, patch.size);
      yield chunk;
    }
  }
  // No flags, time or level hint.
  await sink.write(new ByteWriter().bytes(GZIP_SIGNATURE).u8(0).u32(0).u8(0).u8(UNKNOWN_SYSTEM).view());
  const settings = { level: LEVEL_BY_EFFORT[job.effort], strategy: 0, wrapped: false };
  for await (const output of deflateStream(job.pool, chunks(), settings)) await sink.write(output);
  await sink.write(sum.trailer());
}
