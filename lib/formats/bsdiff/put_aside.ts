import { corrupt } from "../../base/errors.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../pool/job.ts";

/** Moves the patch's next bytes to scratch space, up to its end or `maxBytes`. */
export async function putAside(patch: StreamReader, maxBytes: number, job: Job): Promise<Source> {
  const kept = job.scratch.spool();
  while (kept.size < maxBytes && !await patch.atEnd()) {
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

export function sectionTooLong(): Error {
  return corrupt("a section of the patch is too long for the size of its result");
}
