import { corrupt } from "../base/errors.ts";
import { type ArenaKernels, KernelArena } from "./arena.ts";
import { CODECS_WASM } from "./generated/codecs.ts";
import { type Address, lazyModule } from "./modules.ts";
import { Status } from "./wire/status.ts";

/** A kernel's `bool` result. */
type Flag = 0 | 1;

/** The exports of assembly/codecs.ts, where each one's contract stands. */
export interface CodecKernels extends ArenaKernels {
  readonly MODEL: WebAssembly.Global;
  readonly SEGMENT: WebAssembly.Global;
  readonly TALLY: WebAssembly.Global;
  readonly EDIT_AREA_BYTES: WebAssembly.Global;

  useDeflate64(isUsed: boolean): void;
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
  openSegment(offset: number, resumesBlock: boolean, hintUse: number, work: Address): void;
  limitTrial(misses: number, until: number): void;
  examineBlock(sequences: Address, end: Address, text: Address): number;
  plansHeader(family: number, variant: number): Flag;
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
  findZlibStream(start: Address, end: Address, limit: Address, work: Address): Address;
  readonly ZLIB_TRIAL_BYTES: WebAssembly.Global;
  readonly ZLIB_WORK_BYTES: WebAssembly.Global;
  findLandmarks(text: Address, length: number, spacingBits: number, out: Address): Address;
  addBytes(target: Address, other: Address, length: number): void;
  subtractBytes(target: Address, other: Address, length: number): void;
}

/** How far the block writer may run past its limit. */
export const WRITER_OVERRUN_BYTES = 1024;

export type Arena = KernelArena<CodecKernels>;

const codecsModule = lazyModule("codecs", CODECS_WASM);
let arena: Arena | undefined;

/**
 * Frees everything allocated before, so the caller must be done with the arena before it awaits, yields or nests. Until
 * then, all streams are of the one dialect.
 */
export function openArena(isDeflate64 = false): Arena {
  arena ??= new KernelArena(codecsModule());
  arena.kernels.useDeflate64(isDeflate64);
  return arena.reset();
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
