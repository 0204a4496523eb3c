import { lastAtOrBefore } from "../../base/bytes.ts";
import { checkInside, type Source } from "../../io/source.ts";
import { endBitOf, ORIGIN, puffEndOf, type PuffExtent, type PuffLayout } from "./layout.ts";

/** A file as it reads with each extent replaced by its puff. It holds no bytes of its own. */
export class PuffedFile implements Source {
  readonly #file: Source;
  readonly #puffOf: (index: number) => Source;
  readonly layout: PuffLayout;
  readonly size: number;

  /** What `puffOf` gives for an extent is read at once and not kept. */
  constructor(file: Source, layout: PuffLayout, puffOf: (index: number) => Source) {
    this.#file = file;
    this.#puffOf = puffOf;
    this.layout = layout;
    this.size = layout.puffedBytes;
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    const { extents } = this.layout;
    const end = offset + target.length;
    let index = lastAtOrBefore(extents.length, offset, (at) => extents[at].puffOffset);
    for (let at = offset; at < end;) {
      const extent = index < 0 ? ORIGIN : extents[index];
      const next = extents.at(index + 1);
      const isInPuff = at < puffEndOf(extent);
      const stop = Math.min(end, isInPuff ? puffEndOf(extent) : next?.puffOffset ?? end);
      const part = stop - at === target.length ? target : target.subarray(at - offset, stop - offset);
      if (isInPuff) this.#puffOf(index).readInto(part, at - extent.puffOffset);
      else this.#readGap(part, at, extent, next);
      at = stop;
      if (at === next?.puffOffset) index++;
    }
  }

  /** A byte that is shared with an extent keeps only the other bits, moved down to bit 0. */
  #readGap(part: Uint8Array, offset: number, before: PuffExtent, after: PuffExtent | undefined): void {
    const skipped = offset - puffEndOf(before);
    this.#file.readInto(part, Math.floor(endBitOf(before) / 8) + skipped);
    if (offset + part.length === after?.puffOffset) part[part.length - 1] &= (1 << (after.bitOffset % 8 || 8)) - 1;
    if (skipped === 0) part[0] >>= endBitOf(before) % 8;
  }
}
