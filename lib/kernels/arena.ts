import { bytesOf } from "../base/bytes.ts";
import { DeltapuffError } from "../base/errors.ts";
import { type Address, WASM_PAGE_BYTES } from "./modules.ts";

export interface ArenaKernels {
  readonly memory: WebAssembly.Memory;
  readonly HEAP_START: WebAssembly.Global;
}

/** Kernels load and store whole vectors, so every area is followed by this many bytes that belong to no other. */
const SLACK_BYTES = 32;
/** Addresses come back from the kernels as signed 32-bit numbers. */
const MAX_ARENA_BYTES = 2 ** 31;

/** An instance of a module of kernels, and a bump allocator over its memory. */
export class KernelArena<Kernels extends ArenaKernels> {
  readonly kernels: Kernels;
  readonly #start: Address;
  #heap: Uint8Array;
  #top: Address;

  constructor(module: WebAssembly.Module) {
    this.kernels = new WebAssembly.Instance(module).exports as unknown as Kernels;
    this.#start = this.#top = this.kernels.HEAP_START.value;
    this.#heap = new Uint8Array(this.kernels.memory.buffer);
  }

  reset(): this {
    this.#top = this.#start;
    return this;
  }

  /** The area holds whatever was there before. Pages that stay untouched cost no memory. */
  allocate(byteLength: number): Address {
    const address = Math.ceil(this.#top / 64) * 64;
    const top = address + byteLength + SLACK_BYTES;
    if (!(top <= MAX_ARENA_BYTES)) throw new DeltapuffError("limit", "one piece of the input needs over 2 GiB");
    if (top > this.#heap.length) {
      this.kernels.memory.grow(Math.ceil((top - this.#heap.length) / WASM_PAGE_BYTES));
      this.#heap = new Uint8Array(this.kernels.memory.buffer);
    }
    this.#top = top;
    return address;
  }

  /** Copies an array in, with room for `extraBytes` after it. */
  put(array: ArrayBufferView, extraBytes = 0): Address {
    const address = this.allocate(array.byteLength + extraBytes);
    this.#heap.set(bytesOf(array), address);
    return address;
  }

  /** Valid until the next allocation. */
  view(start: Address, end: Address): Uint8Array {
    return this.#heap.subarray(start, end);
  }

  copy(start: Address, end: Address): Uint8Array<ArrayBuffer> {
    return this.#heap.slice(start, end) as Uint8Array<ArrayBuffer>;
  }
}
