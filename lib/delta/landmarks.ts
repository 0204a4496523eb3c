import { MIB } from "../base/limits.ts";
import { read, type Source } from "../io/source.ts";
import { openArena } from "../kernels/codecs.ts";
import type { Job } from "../pool/job.ts";
import { task } from "../pool/task.ts";

export interface LandmarkRequest {
  bytes: Uint8Array;
  spacingBits: number;
}

/** Pairs of offset and hash, for positions picked by their content, about one in 2^`spacingBits`. */
export function findLandmarks({ bytes, spacingBits }: LandmarkRequest): Uint32Array {
  const arena = openArena();
  const text = arena.put(bytes);
  const out = arena.allocate(bytes.length);
  return new Uint32Array(arena.copy(out, arena.kernels.findLandmarks(text, bytes.length, spacingBits, out)).buffer);
}

export const findLandmarksTask = task("findLandmarks", findLandmarks);

export const LANDMARK_SCAN_BYTES = MIB;

/** The landmarks of a source, found on the pool a stretch at a time. Their offsets count from that of the stretch. */
export function landmarksOf(
  source: Source,
  spacingBits: number,
  job: Job,
): AsyncIterable<{ offset: number; landmarks: Uint32Array }> {
  const offsets = Array.from(
    { length: Math.ceil(source.size / LANDMARK_SCAN_BYTES) },
    (_, index) => index * LANDMARK_SCAN_BYTES,
  );
  return job.pool.map(offsets, async (offset) => {
    const bytes = read(source, offset, Math.min(LANDMARK_SCAN_BYTES, source.size - offset));
    return { offset, landmarks: await job.pool.run(findLandmarksTask, { bytes, spacingBits }) };
  });
}
