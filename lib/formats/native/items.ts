// A layer is a sequence of items, each a tag, a frame of the length that follows the tag, and a body. Folding the
// items gives the layer above. Old and new are spelled alike, so the delta carries unchanged frames for nothing.
import { GZIP_TRAILER_BYTES } from "../../containers/gzip.ts";
import type { Wrapper } from "../../containers/scan.ts";
import { ZLIB_TRAILER_BYTES } from "../../containers/zlib.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { crc32 } from "../../io/checksums.ts";
import { openArena } from "../../kernels/codecs.ts";
import { MIB } from "../../limits.ts";

/** What an item folds to never changes. A new transform gets a new tag. */
export enum Tag {
  Raw = 0,
  Stream = 1,
  ZipEntry = 2,
  ZipDirectory = 3,
  ZipEnd = 4,
  PngChunks = 5,
}

export const MAX_FRAME_BYTES = MIB;
/** A stream's trailer, by its number in a frame. */
export const TRAILERS: readonly Wrapper[] = ["none", "gzip", "zlib"];
export const TRAILER_BYTES: Record<Wrapper, number> = { none: 0, gzip: GZIP_TRAILER_BYTES, zlib: ZLIB_TRAILER_BYTES };

/** Works out a wrapper's trailer from the text, as it goes by. */
export class TrailerSum {
  readonly #wrapper: Wrapper;
  #sum: number;
  #length = 0;

  constructor(wrapper: Wrapper) {
    this.#wrapper = wrapper;
    this.#sum = wrapper === "zlib" ? 1 : 0;
  }

  update(text: Uint8Array): void {
    this.#length += text.length;
    if (this.#wrapper === "gzip") this.#sum = crc32(text, this.#sum);
    if (this.#wrapper !== "zlib") return;
    const arena = openArena(), start = arena.put(text);
    this.#sum = arena.kernels.adler32(this.#sum, start, start + text.length) >>> 0;
  }

  trailer(): Uint8Array {
    const out = new ByteWriter(TRAILER_BYTES[this.#wrapper]);
    if (this.#wrapper === "gzip") out.u32(this.#sum).u32(this.#length % 2 ** 32);
    if (this.#wrapper === "zlib") out.u32be(this.#sum);
    return out.view();
  }
}
