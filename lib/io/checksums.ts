import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { chunksOf, type Source } from "./source.ts";

export const SHA256_BYTES = 32;

export class Sha256 {
  readonly #hash = createHash("sha256");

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

export { crc32 };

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
