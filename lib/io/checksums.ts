import { host } from "../host/host.ts";
import type { Crc32 } from "../host/types.ts";
import { kernelCrc32, KernelSha256 } from "../kernels/hashes.ts";
import { chunksOf, type Source } from "./source.ts";

export const SHA256_BYTES = 32;

export class Sha256 {
  readonly #hash = host.hashes.sha256() ?? new KernelSha256();

  update(bytes: Uint8Array): this {
    this.#hash.update(bytes);
    return this;
  }

  digest(): Uint8Array {
    return new Uint8Array(this.#hash.digest());
  }
}

export function sha256Of(source: Source): Uint8Array {
  const hash = new Sha256();
  for (const chunk of chunksOf(source)) hash.update(chunk);
  return hash.digest();
}

let chosenCrc32: Crc32 | undefined;

/** Continues from `crc`, that of the bytes before. */
export function crc32(bytes: Uint8Array, crc = 0): number {
  chosenCrc32 ??= host.hashes.crc32() ?? kernelCrc32;
  // Node gives 0 for an empty array that has no memory behind it.
  return bytes.length === 0 ? crc : chosenCrc32(bytes, crc);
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
