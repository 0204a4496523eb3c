import { openArena } from "../kernels/codecs.ts";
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
