import { openArena } from "../kernels/codecs.ts";

export interface LandmarkRequest {
  bytes: Uint8Array;
  spacingBits: number;
}

/** Pairs of offset and hash, for positions picked by their content, about one in 2^`spacingBits`. */
export function findLandmarks({ bytes, spacingBits }: LandmarkRequest): Uint32Array {
  const arena = openArena(), text = arena.put(bytes), out = arena.allocate(bytes.length);
  return new Uint32Array(arena.copy(out, arena.kernels.findLandmarks(text, bytes.length, spacingBits, out)).buffer);
}
