import { release } from "../base/bytes.ts";
import { KIB, MIB } from "../base/limits.ts";
import { host } from "../host/host.ts";
import type { RunningHash } from "../host/types.ts";
import { crc32, KernelSha256 } from "../kernels/hashes.ts";
import { chunksOf, read, type Source } from "./source.ts";

export { crc32 };

export const SHA256_BYTES = 32;
const MIN_WEB_CRYPTO_BYTES = 64 * KIB;
/** Twice this, before any other work, is less than an apply takes later. */
const MAX_WEB_CRYPTO_BYTES = 20 * MIB;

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

/**
 * The same, through Web Crypto where that can take the source. It loads at once and is several times as fast as the
 * kernel, but takes the bytes in one piece and copies them. Pages that are not served securely lack it.
 */
export async function quickSha256Of(source: Source, expectedBytes: number): Promise<Uint8Array> {
  const { subtle } = crypto;
  if (!subtle || source.size > MAX_WEB_CRYPTO_BYTES || source.size < MIN_WEB_CRYPTO_BYTES) {
    return sha256Of(source, expectedBytes);
  }
  const bytes = read(source, 0, source.size);
  const digest = await subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>);
  release(bytes);
  return new Uint8Array(digest);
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
