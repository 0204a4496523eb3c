// An instance of the dex kernels with its memory, lent to one job at a time.
import { KIB, MIB } from "../../base/limits.ts";
import { DEX_WASM } from "../../kernels/generated/dex.ts";
import { type Address, lazyModule, WASM_PAGE_BYTES } from "../../kernels/modules.ts";
import type { Kind } from "../../kernels/wire/dex.ts";

/** The exports of kernels/assembly/dex.ts, where each one's contract stands. */
export interface DexKernels {
  readonly memory: WebAssembly.Memory;
  readonly HEAP_START: WebAssembly.Global;

  openDictionary(area: Address, count: number, seed: number): void;
  labelLimit(): number;
  resetTables(slotArea: Address, labelLimit: number): void;
  startSection(
    isClosing: boolean,
    isExcerpt: boolean,
    kind: Kind,
    count: number,
    offset: number,
    table: Address,
    labels: Address,
  ): void;
  convertItems(start: Address, end: Address, target: Address): number;
  sourceReached(): Address;
  targetReached(): Address;
  openTrace(area: Address): void;
  traceEnd(): Address;
  adler32(checksum: number, start: Address, end: Address): number;
  sha1Blocks(state: Address, start: Address, end: Address): void;
}

/** See kernels/assembly/dex/tables.ts. */
export const TABLE_BYTES_PER_ITEM = 12;
/** How much is converted in one call, unless an item is longer. Input and output then stay in the processor's cache. */
export const STRIP_BYTES = 64 * KIB;
/** See kernels/assembly/dex/cursor.ts. */
export const SLACK_BYTES = 256;
export const MAX_GROWTH = 4;

const dexModule = lazyModule("dex", DEX_WASM);

/** Its memory cannot shrink, so it is used again, unless it has grown past this. */
const MAX_SPARE_BYTES = 32 * MIB;
let spare: Workspace | undefined;

export class Workspace implements Disposable {
  readonly kernels = new WebAssembly.Instance(dexModule()).exports as unknown as DexKernels;
  /** Setting it back frees what was allocated since. */
  top: Address = 0;

  static borrow(): Workspace {
    const workspace = spare ?? new Workspace();
    spare = undefined;
    workspace.top = workspace.kernels.HEAP_START.value;
    workspace.kernels.openTrace(0);
    return workspace;
  }

  /** The area holds whatever was there before, and is followed by slack. */
  allocate(byteLength: number): Address {
    const { memory } = this.kernels;
    const address = Math.ceil(this.top / 16) * 16;
    this.top = address + byteLength + SLACK_BYTES;
    const missing = this.top - memory.buffer.byteLength;
    if (missing > 0) memory.grow(Math.ceil(missing / WASM_PAGE_BYTES));
    return address;
  }

  /** Valid until the next allocation. */
  view(start: Address, end: Address): Uint8Array {
    return new Uint8Array(this.kernels.memory.buffer, start, end - start);
  }

  /** Valid until the next allocation. */
  words(start: Address, count: number): Uint32Array {
    return new Uint32Array(this.kernels.memory.buffer, start, count);
  }

  [Symbol.dispose](): void {
    if (this.kernels.memory.buffer.byteLength <= MAX_SPARE_BYTES) spare = this;
  }
}
