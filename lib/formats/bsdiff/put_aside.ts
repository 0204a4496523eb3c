import { corrupt } from "../../base/errors.ts";
import { MIB } from "../../base/limits.ts";
import type { Source } from "../../io/source.ts";
import type { Chunks, StreamReader } from "../../io/stream_reader.ts";
import { STEP_OUTPUT_BYTES } from "../../kernels/wire/unpacking.ts";
import type { Job } from "../../pool/job.ts";

/** Bounds the temporary space. A longer section keeps a decoder of its own. */
const MAX_AHEAD_BYTES = 64 * MIB;

/** Moves the patch's next bytes to scratch space, up to its end or `maxBytes`. */
export async function putAside(patch: StreamReader, maxBytes: number, job: Job): Promise<Source> {
  const kept = job.scratch.spool();
  while (kept.size < maxBytes && (await patch.peekAfresh(1)).length > 0) {
    await kept.write(await patch.readSome(maxBytes - kept.size));
    await job.pool.breathe();
  }
  return kept;
}

/** Like `putAside`, for a section that runs to the end of the patch. */
export async function putRestAside(patch: StreamReader, maxBytes: number, job: Job): Promise<Source> {
  const kept = await putAside(patch, maxBytes, job);
  if (!await patch.atEnd()) throw sectionTooLong();
  return kept;
}

/** A `SectionDecoder`'s chunks, on the same terms, but with the first MAX_AHEAD_BYTES taken now and put aside. */
export async function unpackAhead(chunks: AsyncGenerator<Uint8Array>, job: Job): Promise<Chunks> {
  const kept = job.scratch.spool();
  while (kept.size < MAX_AHEAD_BYTES) {
    const next = await chunks.next();
    if (next.done) break;
    await kept.write(next.value);
    await job.pool.breathe();
  }
  return (async function* () {
    const buffers = [new Uint8Array(STEP_OUTPUT_BYTES), new Uint8Array(STEP_OUTPUT_BYTES)];
    for (let offset = 0; offset < kept.size; offset += STEP_OUTPUT_BYTES) {
      const chunk = buffers.reverse()[0].subarray(0, kept.size - offset);
      kept.readInto(chunk, offset);
      yield chunk;
    }
    yield* chunks;
  })();
}

export function sectionTooLong(): Error {
  return corrupt("a section of the patch is too long for the size of its result");
}
