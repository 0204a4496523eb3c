// As much of protobuf's wire format as Puffin's header needs. A library takes longer to load than most patches to apply.
import { corrupt } from "../../base/errors.ts";
import { ByteWriter } from "../../io/byte_writer.ts";

/** A tag is a field's number times 8, plus one of these. */
const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;
const START_GROUP = 3;
const END_GROUP = 4;
const FIXED_32 = 5;
const WIRE_TYPES = 8;
/** Enough for 64 bits. */
const MAX_VARINT_BYTES = 10;

export function varintTag(field: number): number {
  return field * WIRE_TYPES + VARINT;
}

export function messageTag(field: number): number {
  return field * WIRE_TYPES + LENGTH_DELIMITED;
}

export class MessageWriter {
  readonly #bytes = new ByteWriter();

  number(tag: number, value: number): this {
    this.#bytes.varint(tag).varint(value);
    return this;
  }

  message(tag: number, message: MessageWriter): this {
    const bytes = message.view();
    this.#bytes.varint(tag).varint(bytes.length).bytes(bytes);
    return this;
  }

  view(): Uint8Array {
    return this.#bytes.view();
  }
}

/** A message is fields in any order, each a tag, which is read as a number, and then a value. */
export class MessageReader {
  readonly #bytes: Uint8Array;
  readonly #end: number;
  #offset: number;

  constructor(bytes: Uint8Array, offset = 0, end: number = bytes.length) {
    this.#bytes = bytes;
    this.#offset = offset;
    this.#end = end;
  }

  get atEnd(): boolean {
    return this.#offset === this.#end;
  }

  number(): number {
    const value = this.#varint();
    if (value > Number.MAX_SAFE_INTEGER) throw corrupt("the patch's header holds an impossibly large number");
    return value;
  }

  message(): MessageReader {
    const offset = this.#skip(this.#varint());
    return new MessageReader(this.#bytes, offset, this.#offset);
  }

  /** Passes over the value of an unknown field. That of a group is all fields up to the group's end. */
  skipValue(tag: number): void {
    for (let openGroups = 0;; tag = this.number()) {
      if (tag < WIRE_TYPES) throw corrupt("the patch's header has a field without a number");
      const wireType = tag % WIRE_TYPES;
      if (wireType === VARINT) this.#varint();
      else if (wireType === FIXED_64) this.#skip(8);
      else if (wireType === FIXED_32) this.#skip(4);
      else if (wireType === LENGTH_DELIMITED) this.#skip(this.#varint());
      else if (wireType === START_GROUP) openGroups++;
      else if (wireType === END_GROUP && openGroups > 0) openGroups--;
      else throw corrupt("the patch's header has a field of an impossible type");
      if (openGroups === 0) return;
    }
  }

  /** Inexact past 2^53. */
  #varint(): number {
    let value = 0;
    let scale = 1;
    for (let count = 0; count < MAX_VARINT_BYTES; count++, scale *= 128) {
      const byte = this.#bytes[this.#skip(1)];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw corrupt("the patch's header holds an impossibly long number");
  }

  /** Gives the offset of the skipped bytes. */
  #skip(length: number): number {
    if (length > this.#end - this.#offset) throw corrupt("a field of the patch's header runs past its message");
    this.#offset += length;
    return this.#offset - length;
  }
}
