import { KIB } from "../base/limits.ts";
import type { Scratch } from "./scratch.ts";
import { checkInside, JoinedSource, type Source } from "./source.ts";

const PAGE_BYTES = 64 * KIB;

/** Collects many short writes into scratch space a page at a time. All that was written can be read back at once. */
export class Tape implements Source {
  readonly #scratch: Scratch;
  readonly #kept = new JoinedSource();
  readonly #page = new Uint8Array(PAGE_BYTES);
  size = 0;

  constructor(scratch: Scratch) {
    this.#scratch = scratch;
  }

  write(bytes: Uint8Array): void {
    while (bytes.length > 0) {
      const filled = this.size - this.#kept.size;
      const length = Math.min(bytes.length, PAGE_BYTES - filled);
      this.#page.set(length === bytes.length ? bytes : bytes.subarray(0, length), filled);
      this.size += length;
      if (filled + length === PAGE_BYTES) this.#kept.append(this.#scratch.copy(this.#page));
      if (length === bytes.length) return;
      bytes = bytes.subarray(length);
    }
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    const keptBytes = Math.max(0, Math.min(target.length, this.#kept.size - offset));
    if (target.length === 0) return;
    if (keptBytes === target.length) return this.#kept.readInto(target, offset);
    if (keptBytes > 0) this.#kept.readInto(target.subarray(0, keptBytes), offset);
    const start = offset + keptBytes - this.#kept.size;
    target.set(this.#page.subarray(start, start + target.length - keptBytes), keptBytes);
  }
}
