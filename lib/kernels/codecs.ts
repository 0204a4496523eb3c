import { corrupt, DeltapuffError } from "../errors.ts";
import { bytesOf } from "../io/bytes.ts";
import { compiledModules } from "./modules.ts";
import { Status } from "./status.ts";

/** An offset into the kernels' memory. */
export type Address = number;
/** A kernel's `bool` result. */
type Flag = 0 | 1;

/** The exports of assembly/codecs.ts, where each one's contract stands. */
export interface CodecKernels {
  readonly memory: WebAssembly.Memory;
  readonly HEAP_START: WebAssembly.Global;
  readonly MODEL: WebAssembly.Global;
  readonly TALLY: WebAssembly.Global;
  readonly EDIT_AREA_BYTES: WebAssembly.Global;

  openParserInput(start: Address, byteLength: number, firstBit: number): void;
  openParserOutput(history: Address, text: Address, textEnd: Address, sequences: Address, sequencesEnd: Address): void;
  parseHeader(): Status;
  prepareTables(): Status;
  inflateBody(): Status;
  parseBody(): Status;
  parsedBits(): number;
  parsedTextEnd(): Address;
  parsedSequencesEnd(): Address;
  isFinalBlock(): Flag;
  isStoredBlock(): Flag;
  indexSequences(sequences: Address, count: number, step: number, index: Address): void;

  openWriter(start: Address, limit: Address, firstBit: number): void;
  padToByte(padding: number): void;
  writtenBits(): number;

  puffHeader(out: Address): Address;
  huffHeader(start: Address, limit: Address): number;
  puffBlock(sequences: Address, end: Address, literals: Address, out: Address): Address;
  huffBlock(start: Address, limit: Address, sequences: Address, literals: Address): number;
  isPuffExact(): Flag;
  isSafeForPuffin(sequences: Address, end: Address, literalsEnd: Address, spareBits: number): Flag;

  openText(start: Address, end: Address, isStreamStart: boolean): void;
  setBlindSpot(at: Address): void;
  deferToken(at: Address, token: number): void;
  deferredTokenAt(at: Address): number;
  openDeflater(start: Address, at: Address, skipped: Address): void;
  expectSequences(start: Address, end: Address): void;
  deflateBlock(limit: Address, isLast: boolean): Status;
  deflatedEnd(): Address;
  adler32(checksum: number, start: Address, end: Address): number;

  openCoder(isEncoder: boolean, bytes: Address, end: Address): void;
  encodedBits(): number;
  closeEncoder(): Address;
  resetCounters(): void;
  markCounters(): void;
  rewindCounters(): void;

  isModelValid(): Flag;
  openHints(start: Address, end: Address, spans: Address, spanCount: number, oldSequences: Address): void;
  blockTokenLimit(): number;
  codeSetting(group: number, value: number): number;
  openSegment(
    history: Address,
    start: Address,
    end: Address,
    offset: number,
    isLast: boolean,
    resumesBlock: boolean,
    hintUse: number,
    work: Address,
  ): void;
  codeBlock(actual: Address, actualEnd: Address, isLastBlock: boolean, isCut: boolean): Status;
  countMisses(
    history: Address,
    start: Address,
    end: Address,
    parse: Address,
    parseEnd: Address,
    from: Address,
    maxTokens: number,
    maxMisses: number,
  ): number;

  openContextModel(area: Address, bits: number): void;
  resetNumbers(): void;
  codeSymbol(field: number, value: number): number;
  codeNumber(field: number, value: number): number;
  openLiterals(start: Address, actual: Address, area: Address, bits: number): void;
  leaveMatch(): void;
  indexBytes(start: Address, end: Address): void;
  learnBytes(start: Address, end: Address): void;
  codeLiterals(start: Address, end: Address): void;
  openEdits(area: Address): void;
  codeEdits(start: Address, end: Address, actualOffset: number, followsCopy: boolean, precedesCopy: boolean): void;

  findSignature(start: Address, end: Address, signature: number): Address;
  findLandmarks(text: Address, length: number, spacingBits: number, out: Address): Address;
  addBytes(target: Address, other: Address, length: number): void;
  subtractBytes(target: Address, other: Address, length: number): void;
}

export const WASM_PAGE_BYTES = 65536;
/** Kernels load and store whole vectors, so every area is followed by this many bytes that belong to no other. */
const SLACK_BYTES = 32;
/** Addresses come back from the kernels as signed 32-bit numbers. */
const MAX_ARENA_BYTES = 2 ** 31;
/** How far the block writer may run past its limit. */
export const WRITER_OVERRUN_BYTES = 1024;

/** This thread's kernel instance, and a bump allocator over its memory. */
export class Arena {
  readonly kernels = new WebAssembly.Instance(compiledModules().codecs).exports as unknown as CodecKernels;
  readonly #start: Address = this.kernels.HEAP_START.value;
  #heap = new Uint8Array(this.kernels.memory.buffer);
  #top = this.#start;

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

let arena: Arena | undefined;

/** Frees everything allocated before, so the caller must be done with the arena before it awaits, yields or nests. */
export function openArena(): Arena {
  return (arena ??= new Arena()).reset();
}

const FAILURES: Partial<Record<Status, string>> = {
  [Status.BadBlockType]: "a deflate block has the reserved type 3",
  [Status.BadStoredLength]: "a stored block's length does not match its complement",
  [Status.BadCodeLengths]: "a deflate block's code lengths are invalid",
  [Status.BadSymbol]: "a deflate block uses a code that stands for no symbol",
  [Status.BadDistance]: "a deflate match reaches back before the start of its stream",
  [Status.BadPuff]: "a puffed block is malformed",
  [Status.MissingCode]: "a block uses a symbol that its table has no code for",
  [Status.TooLong]: "a block comes out longer than stated",
  [Status.BadCorrections]: "the corrections to a parse do not fit its text",
  [Status.BadControls]: "the controls of a window do not fit it",
};

/** Turns a failure into a typed error, and passes any other result on. */
export function checked(result: number): number {
  if (result < 0) throw corrupt(FAILURES[result as Status] ?? `a kernel failed with status ${result}`);
  return result;
}
