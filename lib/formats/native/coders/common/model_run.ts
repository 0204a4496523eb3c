import { DeltapuffError } from "../../../../base/errors.ts";
import { type Arena, openArena } from "../../../../kernels/codecs.ts";
import type { Address } from "../../../../kernels/modules.ts";
import { BUCKET_BYTES } from "../../../../kernels/wire/windows.ts";
import { MIN_TABLE_BITS } from "../../wire/windows.ts";

/** The size of a model's table for this many uses, as a power of two. */
export function tableBits(uses: number, maxBits: number): number {
  return Math.max(MIN_TABLE_BITS, Math.min(maxBits, 32 - Math.clz32(Math.min(uses, 2 ** 30))));
}

/** One run of the range coder with a fresh context model, in either direction. It owns the arena until it is done. */
export class ModelRun {
  readonly arena: Arena = openArena();
  readonly #start: Address;
  readonly #end: Address;

  /** Decodes the given bytes, or encodes into the given number of them. */
  constructor(bytes: Uint8Array | number, bucketBits: number) {
    const { arena } = this;
    const isEncoder = typeof bytes === "number";
    arena.kernels.openContextModel(arena.allocate(BUCKET_BYTES << bucketBits), bucketBits);
    this.#start = isEncoder ? arena.allocate(1 + bytes) + 1 : arena.put(bytes);
    this.#end = this.#start + (isEncoder ? bytes : bytes.length);
    arena.kernels.openCoder(isEncoder, this.#start, this.#end);
    arena.kernels.resetCounters();
    arena.kernels.resetNumbers();
  }

  /** Codes a number of either sign as its size and then, unless it is 0, its sign in the next field. */
  signed(field: number, value: number): number {
    const size = this.arena.kernels.codeNumber(field, Math.abs(value));
    return size !== 0 && this.arena.kernels.codeSymbol(field + 1, Number(value < 0)) !== 0 ? -size : size;
  }

  /** The encoder's bytes. */
  finish(): Uint8Array {
    const end = this.arena.kernels.closeEncoder();
    if (end > this.#end) throw new DeltapuffError("internal", "a coded window outgrew its buffer");
    return this.arena.copy(this.#start, end);
  }
}
