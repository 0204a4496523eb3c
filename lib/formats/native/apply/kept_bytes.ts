import { endOf } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import type { Scratch } from "../../../io/scratch.ts";
import { SliceSource, type Source } from "../../../io/source.ts";
import { Tape } from "../../../io/tape.ts";
import type { KeptPages } from "../coders/common/kept_pages.ts";

/** Takes the deepest layer as it is played, and keeps the pages that repeats read. */
export class KeptBytes {
  readonly #pages: KeptPages;
  readonly #tape: Tape;
  /** Where each range that has begun starts on the tape. */
  readonly #tapeOffsets: number[] = [];
  /** The first range that is not yet whole. */
  #index = 0;
  /** The bytes of the layer so far. */
  offset = 0;

  constructor(pages: KeptPages, scratch: Scratch) {
    this.#pages = pages;
    this.#tape = new Tape(scratch);
  }

  pass(bytes: Uint8Array): void {
    const { ranges } = this.#pages;
    const start = this.offset;
    this.offset += bytes.length;
    for (; this.#index < ranges.length && ranges[this.#index].offset < this.offset; this.#index++) {
      const range = ranges[this.#index];
      this.#tapeOffsets[this.#index] ??= this.#tape.size;
      this.#tape.write(bytes.subarray(Math.max(0, range.offset - start), endOf(range) - start));
      if (endOf(range) > this.offset) return;
    }
  }

  /** The bytes of a repeat that starts here. They must all be kept, and lie before it. */
  repeated(distance: number, length: number): Source {
    const offset = this.offset - distance;
    const index = this.#pages.indexAt(offset);
    const range = this.#pages.ranges[index];
    if (length > distance || !range || offset + length > endOf(range)) {
      throw corrupt("a control of the patch repeats bytes that are not kept");
    }
    return new SliceSource(this.#tape, this.#tapeOffsets[index] + offset - range.offset, length);
  }
}
