import { corrupt } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import type { Source } from "../../io/source.ts";

/** Seven bits a byte, for 32 bits. */
export const MAX_NUMBER_BYTES = 5;
const PAGE_BYTES = 16 * KIB;

/** Reads one of an element's buffers in order. It holds a page at a time, where a `Cursor` needs all the bytes. */
export class BufferReader {
  readonly #source: Source;
  #page: Uint8Array;
  #pageOffset: number;
  #unreadBytes: number;

  constructor(source: Source) {
    this.#source = source;
    this.#page = new Uint8Array(Math.min(PAGE_BYTES, source.size));
    this.#pageOffset = this.#page.length;
    this.#unreadBytes = source.size;
  }

  get atEnd(): boolean {
    return this.#unreadBytes === 0;
  }

  byte(): number {
    if (this.#pageOffset === this.#page.length) this.#loadPage();
    const byte = this.#page[this.#pageOffset];
    this.#pageOffset++;
    this.#unreadBytes--;
    return byte;
  }

  number(): number {
    let value = 0;
    let scale = 1;
    for (let count = 0; count < MAX_NUMBER_BYTES; count++) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
      scale *= 128;
    }
    throw corrupt("the Zucchini delta holds an impossibly large number");
  }

  signedNumber(): number {
    const zigzag = this.number();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  #loadPage(): void {
    if (this.atEnd) throw corrupt("a buffer of the Zucchini delta ends too soon");
    this.#page = this.#page.subarray(0, this.#unreadBytes);
    this.#source.readInto(this.#page, this.#source.size - this.#unreadBytes);
    this.#pageOffset = 0;
  }
}
