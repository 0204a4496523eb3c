import { NO_BYTES } from "../../../base/bytes.ts";
import { corrupt, truncated } from "../../../base/errors.ts";
import { Cursor, MAX_VARINT_BYTES } from "../../../io/cursor.ts";
import { MAX_FRAME_BYTES, type Tag } from "../wire/items.ts";

const SLAB_BYTES = 16384;

export interface Item {
  tag: Tag;
  frame: Cursor;
}

/** Reads a layer's items from chunks that are each overwritten by the next, so frames are copied out. */
export class LayerReader {
  readonly #chunks: AsyncIterator<Uint8Array>;
  #chunk = NO_BYTES;
  #at = 0;
  /** Frames are cut from one buffer, since a buffer for each would cost more than reading them. */
  #slab = NO_BYTES;
  #slabUsed = 0;
  /** Bytes of the layer consumed so far. */
  offset = 0;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** The next item's tag and frame, or undefined at the end of the layer. */
  async readFrame(): Promise<Item | undefined> {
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
    const bytes = this.#cutFromSlab(length);
    await this.readInto(bytes);
    return itemOf(tag, bytes);
  }

  /** The same without waiting, for a short frame that lies in the chunk. Otherwise undefined. */
  frameAtHand(): Item | undefined {
    const chunk = this.#chunk;
    const at = this.#at;
    const hasTwoLengthBytes = chunk[at + 1] >= 128;
    const start = at + (hasTwoLengthBytes ? 3 : 2);
    if (start > chunk.length || chunk[start - 1] >= 128) return undefined;
    const length = hasTwoLengthBytes ? chunk[at + 1] - 128 + 128 * chunk[at + 2] : chunk[at + 1];
    if (start + length > chunk.length) return undefined;
    this.#advance(start - at);
    const bytes = this.#cutFromSlab(length);
    bytes.set(this.bytesAtHand(length)!);
    return itemOf(chunk[at], bytes);
  }

  /** The next bytes if they lie in the chunk, as a view of it. */
  bytesAtHand(length: number): Uint8Array | undefined {
    if (this.#at + length > this.#chunk.length) return undefined;
    this.#advance(length);
    return this.#chunk.subarray(this.#at - length, this.#at);
  }

  async readInto(target: Uint8Array): Promise<void> {
    for (let done = 0; done < target.length;) {
      if (this.#at === this.#chunk.length && !await this.#refill()) throw truncated("the patch's content");
      const length = Math.min(target.length - done, this.#chunk.length - this.#at);
      target.set(this.bytesAtHand(length)!, done);
      done += length;
    }
  }

  #advance(length: number): void {
    this.#at += length;
    this.offset += length;
  }

  #cutFromSlab(length: number): Uint8Array {
    if (this.#slabUsed + length > this.#slab.length) {
      this.#slab = new Uint8Array(Math.max(length, SLAB_BYTES));
      this.#slabUsed = 0;
    }
    this.#slabUsed += length;
    return this.#slab.subarray(this.#slabUsed - length, this.#slabUsed);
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

function itemOf(tag: Tag, frame: Uint8Array): Item {
  return { tag, frame: new Cursor(frame, "an item of the patch") };
}
