import { corrupt } from "../../base/errors.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Sink } from "../../io/sink.ts";
import type { PuffExtent, PuffLayout } from "./layout.ts";
import { huffExtent } from "./puff.ts";

/** Takes exactly the bytes of a puffed file with a checked layout, in any chunks, and writes the file. */
export class Huffer implements Sink {
  readonly #layout: PuffLayout;
  readonly #sink: Sink;
  readonly #output = new ByteWriter();
  /** The start of a puff that the next chunk goes on with. It grows with what arrives, not with what is claimed. */
  readonly #pending = new ByteWriter();
  #index = 0;
  #bitOffset = 0;
  /** The bits so far of the byte that `bitOffset` is in. */
  #partialByte = 0;

  constructor(layout: PuffLayout, sink: Sink) {
    this.#layout = layout;
    this.#sink = sink;
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      const extent = this.#layout.extents.at(this.#index);
      const rest = bytes.subarray(at);
      const gapBits = (extent?.bitOffset ?? 8 * this.#layout.fileBytes) - this.#bitOffset;
      if (gapBits > 0) at += this.#takeGap(rest, gapBits);
      else if (extent) at += this.#takePuff(rest, extent);
      else throw corrupt("the puffed file is longer than stated");
    }
    if (this.#output.length > 0) await this.#sink.write(this.#output.view());
    this.#output.length = 0;
  }

  #takeGap(bytes: Uint8Array, gapBits: number): number {
    const firstBit = this.#bitOffset % 8;
    const bitCount = Math.min(8 - firstBit, gapBits);
    if (bitCount === 8) {
      const length = Math.min(bytes.length, Math.floor(gapBits / 8));
      this.#output.bytes(bytes.subarray(0, length));
      this.#bitOffset += 8 * length;
      return length;
    }
    if (bytes[0] >> bitCount !== 0) throw corrupt(`the byte beside an extent, at bit ${this.#bitOffset}, overflows`);
    this.#append(Uint8Array.of(bytes[0] << firstBit), bitCount);
    return 1;
  }

  #takePuff(bytes: Uint8Array, { puffLength, bitLength }: PuffExtent): number {
    const part = bytes.subarray(0, puffLength - this.#pending.length);
    const puff = part.length === puffLength ? part : this.#pending.bytes(part).view();
    if (puff.length === puffLength) {
      this.#append(huffExtent(puff, this.#bitOffset % 8, bitLength), bitLength);
      this.#pending.length = 0;
      this.#index++;
    }
    return part.length;
  }

  /** `bytes` hold the bits in their final places, with zeros around them. */
  #append(bytes: Uint8Array, bitCount: number): void {
    bytes[0] |= this.#partialByte;
    this.#bitOffset += bitCount;
    this.#output.bytes(bytes);
    this.#partialByte = 0;
    if (this.#bitOffset % 8 === 0) return;
    this.#partialByte = bytes[bytes.length - 1];
    this.#output.length--;
  }
}
