// CRC-32, and SHA-256 for where the host has none, or would take longer to load its own.
import { viewOf } from "../base/bytes.ts";
import type { RunningHash } from "../host/types.ts";
import { HASHES_WASM } from "./generated/hashes.ts";
import { lazyModule } from "./modules.ts";

/** The exports of assembly/hashes.ts, where each one's contract stands. */
interface HashKernels {
  readonly memory: WebAssembly.Memory;
  readonly INPUT: WebAssembly.Global;
  readonly INPUT_BYTES: WebAssembly.Global;
  readonly SHA256_STATE: WebAssembly.Global;
  sha256Blocks(length: number): void;
  crc32(crc: number, length: number): number;
}

const BLOCK_BYTES = 64;
/** FIPS 180-4, 5.3.3. */
const INITIAL_STATE = [0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19];
/** The padding is a set bit, zeros, and the length in bits (FIPS 180-4, 5.1.1). */
const FIRST_PADDING_BYTE = 0x80;
const LENGTH_FIELD_BYTES = 8;

const hashesModule = lazyModule("hashes", HASHES_WASM);
let instance: ReturnType<typeof instantiate> | undefined;

function instantiate() {
  const kernels = new WebAssembly.Instance(hashesModule()).exports as unknown as HashKernels;
  const { buffer } = kernels.memory;
  const input = new Uint8Array(buffer, kernels.INPUT.value, kernels.INPUT_BYTES.value);
  return { kernels, input, state: new Uint32Array(buffer, kernels.SHA256_STATE.value, INITIAL_STATE.length) };
}

/** One instance serves every hash, since none leaves anything in it between calls. */
function shared() {
  instance ??= instantiate();
  return instance;
}

/** Continues from `crc`, that of the bytes before. */
export function crc32(bytes: Uint8Array, crc = 0): number {
  const { kernels, input } = shared();
  for (let offset = 0; offset < bytes.length; offset += input.length) {
    const strip = bytes.length <= input.length ? bytes : bytes.subarray(offset, offset + input.length);
    input.set(strip);
    crc = kernels.crc32(crc, strip.length);
  }
  return crc >>> 0;
}

export class KernelSha256 implements RunningHash {
  readonly #state = Uint32Array.from(INITIAL_STATE);
  /** Holds the bytes after the last whole block. */
  readonly #partBlock = new Uint8Array(BLOCK_BYTES);
  #size = 0;

  update(bytes: Uint8Array): void {
    const { kernels, input, state } = shared();
    state.set(this.#state);
    for (let offset = 0; offset < bytes.length;) {
      const heldBytes = this.#size % BLOCK_BYTES;
      const strip = bytes.subarray(offset, offset + input.length - heldBytes);
      const end = heldBytes + strip.length;
      const blocksEnd = end - end % BLOCK_BYTES;
      input.set(this.#partBlock);
      input.set(strip, heldBytes);
      kernels.sha256Blocks(blocksEnd);
      this.#partBlock.set(input.subarray(blocksEnd, end));
      this.#size += strip.length;
      offset += strip.length;
    }
    this.#state.set(state);
  }

  digest(): Uint8Array {
    const zeroCount = BLOCK_BYTES - 1 - (this.#size + LENGTH_FIELD_BYTES) % BLOCK_BYTES;
    const padding = new Uint8Array(1 + zeroCount + LENGTH_FIELD_BYTES);
    padding[0] = FIRST_PADDING_BYTE;
    viewOf(padding).setBigUint64(1 + zeroCount, 8n * BigInt(this.#size));
    this.update(padding);
    const digest = new Uint8Array(this.#state.byteLength);
    this.#state.forEach((word, index) => viewOf(digest).setUint32(4 * index, word));
    return digest;
  }
}
