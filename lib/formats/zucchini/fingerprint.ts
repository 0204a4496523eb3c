import { crc32 } from "../../io/checksums.ts";
import { chunksOf, type Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import type { Fingerprint } from "./format.ts";

/** Unlike `crc32Of` it can be stopped, since reading a puffed file puffs all of it. */
export async function fingerprintOf(source: Source, job: Job): Promise<Fingerprint> {
  let crc = 0;
  for (const chunk of chunksOf(source)) {
    crc = crc32(chunk, crc);
    await job.pool.breathe();
  }
  return { size: source.size, crc32: crc };
}
