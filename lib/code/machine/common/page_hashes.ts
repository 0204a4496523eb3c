import type { Range } from "../../../base/bytes.ts";
import { Sha256, SHA256_BYTES } from "../../../io/checksums.ts";
import type { Region } from "./region.ts";

export function hashedRangeOf({ offset, hashedGap, hashedBytes }: Region): Range {
  return { offset: offset - hashedGap - hashedBytes, length: hashedBytes };
}

export function hashBytesFor(hashedBytes: number, pageBits: number): number {
  return SHA256_BYTES * Math.ceil(hashedBytes / 2 ** pageBits);
}

/** Computes what a region of page hashes should hold, from the bytes that it covers. */
export class PageHasher {
  readonly #region: Region;
  readonly #hashes: Uint8Array;
  #page: Sha256;
  #doneBytes = 0;

  constructor(region: Region) {
    this.#region = region;
    this.#page = new Sha256(region.hashedBytes);
    this.#hashes = new Uint8Array(region.length);
  }

  update(bytes: Uint8Array): void {
    const { pageBits, hashedBytes } = this.#region;
    for (let taken = 0; taken < bytes.length;) {
      const index = this.#doneBytes >>> pageBits;
      const pageEnd = Math.min((index + 1) << pageBits, hashedBytes);
      const part = bytes.subarray(taken, taken + pageEnd - this.#doneBytes);
      this.#page.update(part);
      taken += part.length;
      this.#doneBytes += part.length;
      if (this.#doneBytes < pageEnd) return;
      this.#hashes.set(this.#page.digest(), index * SHA256_BYTES);
      this.#page = new Sha256(hashedBytes);
    }
  }

  /** Turns right hashes into zeros, and back. `bytes` lie at `position` in the region. */
  xor(bytes: Uint8Array, position: number): Uint8Array {
    return bytes.map((byte, at) => byte ^ this.#hashes[position + at]);
  }
}
