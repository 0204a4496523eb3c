import { createHash } from "node:crypto";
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

export { crc32 } from "node:zlib";
