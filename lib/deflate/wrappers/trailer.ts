import { ByteWriter } from "../../io/byte_writer.ts";
import { crc32 } from "../../io/checksums.ts";
import { openArena } from "../../kernels/codecs.ts";
import { GZIP_TRAILER_BYTES } from "./gzip.ts";
import { ZLIB_TRAILER_BYTES } from "./zlib.ts";

/** What lies around a deflate stream. */
export type Wrapper = "none" | "gzip" | "zlib";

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
    const arena = openArena();
    const start = arena.put(text);
    this.#sum = arena.kernels.adler32(this.#sum, start, start + text.length) >>> 0;
  }

  trailer(): Uint8Array {
    const out = new ByteWriter(TRAILER_BYTES[this.#wrapper]);
    if (this.#wrapper === "gzip") out.u32(this.#sum).u32(this.#length % 2 ** 32);
    if (this.#wrapper === "zlib") out.u32be(this.#sum);
    return out.view();
  }
}
