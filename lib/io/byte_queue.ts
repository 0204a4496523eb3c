import { ByteWriter } from "./byte_writer.ts";

/** Bytes that are taken in the order in which they were written. */
export class ByteQueue {
  readonly #bytes = new ByteWriter(64, true);
  #taken = 0;

  /** Where to write more. */
  tail(): ByteWriter {
    const bytes = this.#bytes;
    if (2 * this.#taken > bytes.length) {
      bytes.view().copyWithin(0, this.#taken);
      bytes.length -= this.#taken;
      this.#taken = 0;
    }
    return bytes;
  }

  /** A view, which lasts until `tail` is called. */
  take(length: number): Uint8Array {
    this.#taken += length;
    return this.#bytes.view(this.#taken - length, this.#taken);
  }
}
