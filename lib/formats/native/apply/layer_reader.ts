import { NO_BYTES } from "../../../base/bytes.ts";
import { corrupt, truncated } from "../../../base/errors.ts";
import { Cursor, MAX_VARINT_BYTES } from "../../../io/cursor.ts";
import { MAX_FRAME_BYTES, type Tag } from "../wire/items.ts";

const SLAB_BYTES = 16384;

/** Reads a layer's items from chunks that are each overwritten by the next, so everything is copied out. */
export class LayerReader {
  readonly #chunks: AsyncIterator<Uint8Array>;
  #chunk = NO_BYTES;
  #at = 0;
  /** Frames are cut from one buffer, since a buffer for each would cost more than reading them. */
  #slab = NO_BYTES;
  /** Bytes of the layer consumed so far. */
  offset = 0;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** The next item's tag and frame, or undefined at the end of the layer. */
  async readFrame(): Promise<{ tag: Tag; frame: Cursor } | undefined> {
    if (this.#at === this.#chunk.length && !await this.#refill()) return undefined;
    const tag = this.#takeByte();
    let length = 0;
    let byte = 128;
    for (let count = 0; byte >= 128; count++) {
      if (this.#at === this.#chunk.length && !await this.#refill()) throw truncated("the patch's content");
      byte = this.#takeByte();
      length += (byte & 127) * 128 ** count;
      if (length > MAX_FRAME_BYTES || count >= MAX_VARINT_BYTES) {
        throw corrupt("an item of the patch has too long a frame");
      }
    }
    if (length > this.#slab.length) this.#slab = new Uint8Array(Math.max(length, SLAB_BYTES));
    const bytes = this.#slab.subarray(0, length);
    this.#slab = this.#slab.subarray(length);
    await this.readInto(bytes);
    return { tag, frame: new Cursor(bytes, "an item of the patch") };
  }

  async readInto(target: Uint8Array): Promise<void> {
    for (let done = 0; done < target.length;) {
      if (this.#at === this.#chunk.length && !await this.#refill()) throw truncated("the patch's content");
      const length = Math.min(target.length - done, this.#chunk.length - this.#at);
      target.set(this.#chunk.subarray(this.#at, this.#at + length), done);
      this.#at += length;
      done += length;
      this.offset += length;
    }
  }

  #takeByte(): number {
    this.offset++;
    return this.#chunk[this.#at++];
  }

  async #refill(): Promise<boolean> {
    for (let next; !(next = await this.#chunks.next()).done;) {
      if (next.value.length === 0) continue;
      this.#chunk = next.value;
      this.#at = 0;
      return true;
    }
    return false;
  }
}
