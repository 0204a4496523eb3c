import { KIB } from "../../limits.ts";
import { packBrotli } from "./brotli.ts";
import { packBzip2 } from "./bzip2_encoder.ts";
import type { Codec } from "./header.ts";

/** bzip2 is slower to load and to decode, so it must save this much, and a byte for each KiB that it decodes to. */
const MIN_BZIP2_SAVING_BYTES = 256;
/** It was never seen to save more than this share, so it is not tried where it would have to. */
const MAX_BZIP2_SAVING = 1 / 6;

export interface PackRequest {
  bytes: Uint8Array;
  quality: number;
  mayUseBzip2: boolean;
}

export function packSection({ bytes, quality, mayUseBzip2 }: PackRequest): { codec: Codec; packed: Uint8Array } {
  const brotli = packBrotli(bytes, quality), neededSaving = MIN_BZIP2_SAVING_BYTES + bytes.length / KIB;
  const bzip2 = mayUseBzip2 && neededSaving < brotli.length * MAX_BZIP2_SAVING ? packBzip2(bytes) : brotli;
  return bzip2.length + neededSaving <= brotli.length
    ? { codec: "bzip2", packed: bzip2 }
    : { codec: "brotli", packed: brotli };
}
