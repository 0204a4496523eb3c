import { endOf, lastAtOrBefore, type Range } from "../../../../base/bytes.ts";
import { corrupt } from "../../../../base/errors.ts";
import { checkLimit, type Limits } from "../../../../base/limits.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import { KEPT_PAGE_BYTES } from "../../wire/windows.ts";

/** The parts of the deepest layer that later windows repeat. A patch lists them first, so that an applier keeps no more. */
export class KeptPages {
  /** They ascend and do not touch. */
  readonly ranges: Range[] = [];

  static of(pages: Iterable<number>): KeptPages {
    const kept = new KeptPages();
    for (const page of Float64Array.from(pages).sort()) kept.#add(page, 1);
    return kept;
  }

  /** Runs of pages: each is how many pages lie before it since the last, and how many more than one it has. */
  static decode(payload: Cursor, limits: Limits): KeptPages {
    const kept = new KeptPages();
    for (let end = 0; payload.remaining > 0;) {
      const first = end + payload.varint();
      end = first + payload.varint() + 1;
      if (!Number.isSafeInteger(end * KEPT_PAGE_BYTES)) throw corrupt("the patch keeps impossible pages");
      kept.#add(first, end - first);
      checkLimit(limits, "maxEntries", kept.ranges.length, "the number of ranges that the patch repeats");
    }
    return kept;
  }

  encode(): Uint8Array {
    const out = new ByteWriter();
    let end = 0;
    for (const range of this.ranges) {
      out.varint((range.offset - end) / KEPT_PAGE_BYTES).varint(range.length / KEPT_PAGE_BYTES - 1);
      end = endOf(range);
    }
    return out.view();
  }

  /** The index of the last range that starts at or before `offset`, or -1. */
  indexAt(offset: number): number {
    return lastAtOrBefore(this.ranges.length, offset, (index) => this.ranges[index].offset);
  }

  overlap(range: Range): boolean {
    const index = this.indexAt(endOf(range) - 1);
    return index >= 0 && endOf(this.ranges[index]) > range.offset;
  }

  #add(firstPage: number, pageCount: number): void {
    const range = { offset: firstPage * KEPT_PAGE_BYTES, length: pageCount * KEPT_PAGE_BYTES };
    const last = this.ranges.at(-1);
    if (last && endOf(last) === range.offset) last.length += range.length;
    else this.ranges.push(range);
  }
}
