import { NO_BYTES } from "../base/bytes.ts";
import { type ArenaKernels, KernelArena } from "./arena.ts";
import type { Address } from "./modules.ts";
import { type Step, STEP_INPUT_BYTES } from "./wire/unpacking.ts";

/** The exports that assembly/brotli.ts and assembly/bzip2.ts share. */
export interface UnpackerKernels extends ArenaKernels {
  readonly WORK_BYTES: WebAssembly.Global;
  readonly bitOffset: WebAssembly.Global;
  readonly outputStart: WebAssembly.Global;
  readonly outputEnd: WebAssembly.Global;

  seekInput(start: Address, firstBit: number): void;
  openStream(work: Address): Step;
  step(): Step;
}

/** The unread input is moved to the front of its area once it has come this far. */
const SLIDE_BYTES = STEP_INPUT_BYTES / 4;
const INPUT_BYTES = SLIDE_BYTES + STEP_INPUT_BYTES;
/** A step may look this far beyond the bits that it takes. */
const PEEK_BYTES = 4;

/** An instance of a decoder with its input. It decodes one stream at a time, and can be used again. */
export class Unpacker<Kernels extends UnpackerKernels = UnpackerKernels> {
  readonly arena: KernelArena<Kernels>;
  readonly #input: Address;
  readonly #work: Address;
  #inputBytes = 0;
  #bitOffset = 0;
  #isOpen = false;

  constructor(module: WebAssembly.Module) {
    this.arena = new KernelArena(module);
    // The second term is for a step that starts at the very end of the last input.
    this.#input = this.arena.allocate(INPUT_BYTES + STEP_INPUT_BYTES);
    this.#work = this.arena.allocate(this.arena.kernels.WORK_BYTES.value);
  }

  reset(): void {
    this.#inputBytes = 0;
    this.#bitOffset = 0;
    this.#isOpen = false;
  }

  /** Negative once a step has run past the input. A byte of which any bit was read counts as read. */
  get unreadBytes(): number {
    return this.#inputBytes - Math.ceil(this.#bitOffset / 8);
  }

  /** While this holds, only the end of the input may keep the caller from adding more before a step. */
  get needsInput(): boolean {
    return this.unreadBytes < STEP_INPUT_BYTES;
  }

  /** Gives how many of the bytes it had room for. */
  addInput(bytes: Uint8Array): number {
    const area = this.arena.view(this.#input, this.#input + INPUT_BYTES + PEEK_BYTES);
    const readBytes = Math.floor(this.#bitOffset / 8);
    if (readBytes >= SLIDE_BYTES) {
      area.copyWithin(0, readBytes, this.#inputBytes);
      this.#inputBytes -= readBytes;
      this.#bitOffset %= 8;
    }
    const part = bytes.subarray(0, INPUT_BYTES - this.#inputBytes);
    area.set(part, this.#inputBytes);
    this.#inputBytes += part.length;
    area.fill(0, this.#inputBytes, this.#inputBytes + PEEK_BYTES);
    return part.length;
  }

  /** The output is valid until the next step. All of the result means nothing if `unreadBytes` is then negative. */
  step(): { status: Step; output: Uint8Array } {
    const { kernels } = this.arena;
    kernels.seekInput(this.#input, this.#bitOffset);
    const status = this.#isOpen ? kernels.step() : kernels.openStream(this.#work);
    const output = this.#isOpen ? this.arena.view(kernels.outputStart.value, kernels.outputEnd.value) : NO_BYTES;
    this.#bitOffset = kernels.bitOffset.value;
    this.#isOpen = true;
    return { status, output };
  }
}
