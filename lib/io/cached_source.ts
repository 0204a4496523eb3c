import { copyBytes } from "../base/bytes.ts";
import { KIB } from "../base/limits.ts";
import { checkInside, type Source } from "./source.ts";

const MAX_CACHED_READ_BYTES = 4 * KIB;
const PAGE_BYTES = 16 * KIB;
const PAGES = 32;

/**
 * Reads a file by the page, because headers and short copies come by the thousand and lie close together. The file may
 * grow, but what it holds must not change.
 */
export class CachedSource implements Source {
  readonly #file: Source;
  /** For each slot, the offset in the file at which its bytes end. */
  readonly #pageEnds = new Float64Array(PAGES);
  readonly #pages: Uint8Array[] = new Array(PAGES);

  constructor(file: Source) {
    this.#file = file;
  }

  get size(): number {
    return this.#file.size;
  }

  readInto(target: Uint8Array, offset: number): void {
    if (target.length > MAX_CACHED_READ_BYTES) return this.#file.readInto(target, offset);
    checkInside(this, offset, target.length);
    for (let done = 0; done < target.length;) {
      const inPage = (offset + done) % PAGE_BYTES;
      const length = Math.min(target.length - done, PAGE_BYTES - inPage);
      copyBytes(this.#load(offset + done - inPage, inPage + length), inPage, length, target, done);
      done += length;
    }
  }

  /** The page at `offset`, with at least `length` bytes of it read. */
  #load(offset: number, length: number): Uint8Array {
    const slot = offset / PAGE_BYTES % PAGES;
    const cached = this.#pageEnds[slot] - offset;
    const page = this.#pages[slot] ??= new Uint8Array(PAGE_BYTES);
    if (cached >= length && cached <= PAGE_BYTES) return page;
    const end = Math.min(this.size, offset + PAGE_BYTES);
    this.#pageEnds[slot] = 0;
    this.#file.readInto(page.subarray(0, end - offset), offset);
    this.#pageEnds[slot] = end;
    return page;
  }
}
