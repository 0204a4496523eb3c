import { release, viewOf } from "../base/bytes.ts";

/** Builds bytes in a growing buffer: the mirror of `Cursor`. */
export class ByteWriter {
  #bytes: Uint8Array;
  #view: DataView;
  length = 0;

  /**
   * With `freesOutgrown`, growing empties every earlier view, instead of leaving its buffer to the collector. It grows to
   * at least `minGrownBytes`.
   */
  constructor(capacity = 64, readonly freesOutgrown = false, readonly minGrownBytes = 0) {
    this.#bytes = new Uint8Array(capacity);
    this.#view = viewOf(this.#bytes);
  }

  /** Appends `length` bytes for the caller to fill before the next call. */
  reserve(length: number): Uint8Array {
    const offset = this.#advance(length);
    return this.#bytes.subarray(offset, this.length);
  }

  bytes(bytes: Uint8Array): this {
    const offset = this.#advance(bytes.length);
    this.#bytes.set(bytes, offset);
    return this;
  }

  u8(value: number): this {
    const offset = this.#advance(1);
    this.#bytes[offset] = value;
    return this;
  }

  u16(value: number): this {
    const offset = this.#advance(2);
    this.#view.setUint16(offset, value, true);
    return this;
  }

  u32(value: number): this {
    const offset = this.#advance(4);
    this.#view.setUint32(offset, value, true);
    return this;
  }

  u64(value: number): this {
    return this.u32(value % 2 ** 32).u32(Math.floor(value / 2 ** 32));
  }

  u32be(value: number): this {
    const offset = this.#advance(4);
    this.#view.setUint32(offset, value);
    return this;
  }

  u64be(value: number): this {
    return this.u32be(Math.floor(value / 2 ** 32)).u32be(value % 2 ** 32);
  }

  varint(value: number): this {
    for (; value >= 128; value = Math.floor(value / 128)) this.u8(value % 128 + 128);
    return this.u8(value);
  }

  signedVarint(value: number): this {
    return this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  /** What was written: a view, which later writes may leave behind. */
  view(start = 0, end: number = this.length): Uint8Array {
    return this.#bytes.subarray(start, end);
  }

  #advance(length: number): number {
    if (this.length + length > this.#bytes.length) {
      const grown = new Uint8Array(Math.max(this.length + length, this.#bytes.length * 2, this.minGrownBytes));
      grown.set(this.view());
      if (this.freesOutgrown) release(this.#bytes);
      this.#bytes = grown;
      this.#view = viewOf(grown);
    }
    this.length += length;
    return this.length - length;
  }
}
