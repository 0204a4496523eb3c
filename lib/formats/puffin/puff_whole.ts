// Puffs and huffs whole files, as the `puff` and `huff` commands and functions do.
import { checkLimit } from "../../base/limits.ts";
import { locateStreams } from "../../containers/locate.ts";
import { puffFile } from "../../deflate/puff/batch.ts";
import { Huffer } from "../../deflate/puff/huffer.ts";
import { type BitExtent, checkLayout, type PuffExtent, type PuffLayout } from "../../deflate/puff/layout.ts";
import type { Sink } from "../../io/sink.ts";
import { chunksOf, type Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";

/** Without `extents` it takes one for each Huffman block that can be huffed again, as Puffin does. */
export async function puffWhole(file: Source, sink: Sink, job: Job, extents?: BitExtent[]): Promise<PuffLayout> {
  extents ??= (await locateStreams(file, job)).flatMap((stream) => stream.blocks);
  const puffed = await puffFile(file, extents, job);
  await pour(puffed, sink, "write", job);
  return puffed.layout;
}

/** The extents are untrusted. Gives the layout that they turn out to have. */
export async function huffWhole(puffed: Source, extents: PuffExtent[], sink: Sink, job: Job): Promise<PuffLayout> {
  const layout = checkLayout(extents, puffed.size, job.limits);
  checkLimit(job.limits, "maxOutputBytes", layout.fileBytes, "the size of the result");
  await pour(puffed, new Huffer(layout, sink), "huff", job);
  return layout;
}

async function pour(source: Source, sink: Sink, stage: string, job: Job): Promise<void> {
  let done = 0;
  for (const chunk of chunksOf(source)) {
    await sink.write(chunk);
    await job.pool.breathe();
    done += chunk.length;
    job.progress(stage, done, source.size);
  }
}
