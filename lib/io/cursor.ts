import { corrupt, truncated } from "../base/errors.ts";

/** Enough for 2^53. */
export const MAX_VARINT_BYTES = 8;

/** The one bounds-checked reader of headers. Integers are little-endian unless the name ends in `be`. */
export class Cursor {
  readonly #bytes: Uint8Array;
  readonly #what: string;
  offset = 0;

  /** `what` names the bytes in errors, as in "the gzip header". */
  constructor(bytes: Uint8Array, what: string) {
    this.#bytes = bytes;
    this.#what = what;
  }

  get remaining(): number {
    return this.#bytes.length - this.offset;
  }

  /** Moves past `length` bytes and gives the offset where they start. */
  skip(length: number): number {
    if (!(length >= 0 && length <= this.remaining)) throw truncated(this.#what);
    this.offset += length;
    return this.offset - length;
  }

  /** A view, not a copy. */
  bytes(length: number): Uint8Array {
    return this.#bytes.subarray(this.skip(length), this.offset);
  }

  u8(): number {
    return this.#bytes[this.skip(1)];
  }

  u16(): number {
    const at = this.skip(2);
    return this.#bytes[at] | this.#bytes[at + 1] << 8;
  }

  u32(): number {
    const at = this.skip(4);
    const bytes = this.#bytes;
    return (bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24) >>> 0;
  }

  u64(): number {
    return this.#safe(this.u32() + this.u32() * 2 ** 32);
  }

  u16be(): number {
    const at = this.skip(2);
    return this.#bytes[at] << 8 | this.#bytes[at + 1];
  }

  u32be(): number {
    return this.u16be() * 2 ** 16 + this.u16be();
  }

  u64be(): number {
    return this.#safe(this.u32be() * 2 ** 32 + this.u32be());
  }

  /** Unsigned LEB128. */
  varint(): number {
    let value = 0;
    let scale = 1;
    for (let count = 0; count < MAX_VARINT_BYTES; count++, scale *= 128) {
      const byte = this.u8();
      value += (byte & 127) * scale;
      if (byte < 128) return this.#safe(value);
    }
    return this.#safe(Infinity);
  }

  /** A zigzag varint: 0, -1, 1, -2 and so on. */
  signedVarint(): number {
    const value = this.varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  expectU32(signature: number, record: string): void {
    if (this.u32() !== signature) throw corrupt(`${this.#what} has no ${record} at byte ${this.offset - 4}`);
  }

  #safe(value: number): number {
    if (!Number.isSafeInteger(value)) {
      throw corrupt(`${this.#what} has an impossible number before byte ${this.offset}`);
    }
    return value;
  }
}
