import { host } from "../host/host.ts";
import type { RunningHash } from "../host/types.ts";
import { crc32, KernelSha256 } from "../kernels/hashes.ts";
import { chunksOf, type Source } from "./source.ts";

export { crc32 };

export const SHA256_BYTES = 32;

export class Sha256 {
  readonly #hash: RunningHash;

  /** `expectedBytes` is about how much the caller will hash in all, which decides whether the host's is worth loading. */
  constructor(expectedBytes = Infinity) {
    this.#hash = host.sha256(expectedBytes) ?? new KernelSha256();
  }

  update(bytes: Uint8Array): this {
    this.#hash.update(bytes);
    return this;
  }

  digest(): Uint8Array {
    return new Uint8Array(this.#hash.digest());
  }
}

export function sha256Of(source: Source, expectedBytes: number = source.size): Uint8Array {
  const hash = new Sha256(expectedBytes);
  for (const chunk of chunksOf(source)) hash.update(chunk);
  return hash.digest();
}

/** Shared by all calls, which come once for each entry of an archive. */
const strip = new Uint8Array(64 * 1024);

export function crc32Of(source: Source, offset = 0, length: number = source.size - offset): number {
  let crc = 0;
  for (const end = offset + length; offset < end; offset += strip.length) {
    const bytes = strip.subarray(0, end - offset);
    source.readInto(bytes, offset);
    crc = crc32(bytes, crc);
  }
  return crc;
}
