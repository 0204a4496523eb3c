import { checkInside, type Source } from "../../io/source.ts";
import { KIB } from "../../limits.ts";

/** Reading a page of a file costs little more than the two system calls that any read costs. */
const PAGE_BYTES = 8 * KIB;
const SLOTS = 256;

/** Serves short reads from pages. A delta makes hundreds of thousands of them, mostly close to each other. */
export class CachedSource implements Source {
  readonly #source: Source;
  readonly #pages = new Uint8Array(SLOTS * PAGE_BYTES);
  readonly #pageBySlot = new Float64Array(SLOTS).fill(-1);
  readonly size: number;

  constructor(source: Source) {
    this.#source = source;
    this.size = source.size;
  }

  readInto(target: Uint8Array, offset: number): void {
    if (target.length >= PAGE_BYTES) return this.#source.readInto(target, offset);
    checkInside(this, offset, target.length);
    for (let done = 0; done < target.length;) {
      const inPage = (offset + done) % PAGE_BYTES, length = Math.min(target.length - done, PAGE_BYTES - inPage);
      const start = this.#load((offset + done - inPage) / PAGE_BYTES) + inPage;
      target.set(this.#pages.subarray(start, start + length), done);
      done += length;
    }
  }

  /** Gives where the page is held. */
  #load(page: number): number {
    const slot = page % SLOTS, start = slot * PAGE_BYTES, offset = page * PAGE_BYTES;
    if (this.#pageBySlot[slot] !== page) {
      this.#source.readInto(this.#pages.subarray(start, start + Math.min(PAGE_BYTES, this.size - offset)), offset);
      this.#pageBySlot[slot] = page;
    }
    return start;
  }
}
