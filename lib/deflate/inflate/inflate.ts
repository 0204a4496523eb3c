import { concat, NO_BYTES } from "../../base/bytes.ts";
import { truncated } from "../../base/errors.ts";
import { KIB, MIB } from "../../base/limits.ts";
import { type Arena, checked, openArena } from "../../kernels/codecs.ts";
import type { Address } from "../../kernels/modules.ts";
import { DEFLATE64_WINDOW_BYTES, WINDOW_BYTES } from "../../kernels/wire/deflate.ts";
import { Status } from "../../kernels/wire/status.ts";
import { task } from "../../pool/task.ts";

/** A piece ends at the first block boundary past this much text. */
const PIECE_BYTES = MIB;
/** The compressed bytes offered for one piece. Any stored block fits, so every piece makes progress. */
export const PIECE_INPUT_BYTES = 512 * KIB;
/** A block that goes on past this much text is cut in the middle: some PNG writers emit one block for a whole image. */
const MID_BLOCK_CUT_BYTES = 2 * MIB;
/** How far the parser may run past its text limit: one stored block, or one match of Deflate64. */
const OVERRUN_BYTES = 65 * KIB;
export const MAX_PIECE_BYTES = MID_BLOCK_CUT_BYTES + OVERRUN_BYTES;
/** No puffed block header is longer. */
const MAX_HEADER_BYTES = 512;

export const SEQUENCES_PER_INDEX = 64;

export interface Dialect {
  /** Zip's method 9, with a window of 64 KiB and longer matches. */
  isDeflate64?: boolean;
}

export function windowBytesOf({ isDeflate64 }: Dialect): number {
  return isDeflate64 ? DEFLATE64_WINDOW_BYTES : WINDOW_BYTES;
}

/** Where in a stream the parser is to go on. */
export interface Resume {
  /** The bit of the first input byte. */
  firstBit: number;
  /** The puffed header of the block that was cut, if one was. */
  openBlock?: Uint8Array;
}

export interface PieceRequest extends Resume, Dialect {
  input: Uint8Array;
  /** Up to a window of the text before this piece. */
  history: Uint8Array;
}

/** Text, and the parse that spelled it, in the form of kernels/assembly/deflate/sequence.ts. */
export interface ParsedText {
  plain: Uint8Array;
  sequences: Uint32Array;
  /** The text offset of every SEQUENCES_PER_INDEX-th sequence. */
  index: Int32Array;
}

export interface InflatedPiece extends ParsedText {
  /** Counted from bit 0 of the input. */
  endBit: number;
  openBlock?: Uint8Array;
  isLast: boolean;
}

/** Room for the parser to fill, after a copy of the history. */
export class ParserOutput {
  readonly history: Address;
  readonly text: Address;
  readonly sequences: Address;
  readonly sequencesLimit: Address;

  constructor(arena: Arena, textBytes: number, history = NO_BYTES) {
    // A match covers three bytes or more, but a block of one literal takes a sequence too.
    const sequenceBytes = 4 * (textBytes + 1);
    this.history = arena.put(history, textBytes + OVERRUN_BYTES);
    this.text = this.history + history.length;
    this.sequences = arena.allocate(sequenceBytes + Math.ceil(textBytes / 16) + KIB);
    this.sequencesLimit = this.sequences + sequenceBytes;
    arena.kernels.openParserOutput(this.history, this.text, this.text + textBytes, this.sequences, this.sequencesLimit);
  }

  copy(arena: Arena, textEnd: Address, sequencesEnd: Address): ParsedText {
    const sequences = new Uint32Array(arena.copy(this.sequences, sequencesEnd).buffer);
    const indexBytes = 4 * Math.ceil(sequences.length / SEQUENCES_PER_INDEX);
    const start = arena.allocate(indexBytes);
    arena.kernels.indexSequences(this.sequences, sequences.length, SEQUENCES_PER_INDEX, start);
    const index = new Int32Array(arena.copy(start, start + indexBytes).buffer);
    return { plain: arena.copy(this.text, textEnd), sequences, index };
  }
}

/** Sets the parser up for the rest of a block that was cut. */
export function reopenBlock(arena: Arena, header: Uint8Array): void {
  const start = arena.put(header);
  checked(arena.kernels.huffHeader(start, start + header.length));
  checked(arena.kernels.prepareTables());
}

/** Inflates the next piece of a stream: whole blocks, unless not even one fits the piece or the input. */
export function inflatePiece({ input, history, firstBit, openBlock, isDeflate64 }: PieceRequest): InflatedPiece {
  const arena = openArena(isDeflate64);
  const { kernels } = arena;
  kernels.openParserInput(arena.put(input), input.length, firstBit);
  const output = new ParserOutput(arena, MID_BLOCK_CUT_BYTES, history);
  if (openBlock) reopenBlock(arena, openBlock);

  let endBit = firstBit;
  let textEnd = output.text;
  let sequencesEnd = output.sequences;
  let isLast = false;
  let cutBlock: Uint8Array | undefined;
  for (
    let isOpen = openBlock !== undefined;
    !isLast && !cutBlock && textEnd - output.text < PIECE_BYTES;
    isOpen = false
  ) {
    if (!isOpen && checked(kernels.parseHeader()) !== Status.Done) break;
    if (checked(kernels.inflateBody()) === Status.Done) isLast = kernels.isFinalBlock() === 1;
    else if (endBit > firstBit) break;
    else {
      const header = arena.allocate(MAX_HEADER_BYTES);
      cutBlock = arena.copy(header, kernels.puffHeader(header));
    }
    endBit = kernels.parsedBits();
    textEnd = kernels.parsedTextEnd();
    sequencesEnd = kernels.parsedSequencesEnd();
  }
  if (endBit === firstBit) throw truncated("a deflate stream");
  return { ...output.copy(arena, textEnd, sequencesEnd), endBit, openBlock: cutBlock, isLast };
}

/** Whether the first bytes of something could be those of a deflate stream. Quick, and throws nothing. */
export function startsLikeDeflate(head: Uint8Array): boolean {
  const arena = openArena();
  const { kernels } = arena;
  kernels.openParserInput(arena.put(head), head.length, 0);
  new ParserOutput(arena, WINDOW_BYTES);
  let status = Status.Done;
  do {
    status = kernels.parseHeader();
    if (status === Status.Done) status = kernels.inflateBody();
  } while (status === Status.Done && !kernels.isFinalBlock());
  return status >= Status.Done;
}

/** The last window of `history` followed by `text`, in a buffer of their own. */
export function slideWindow(history: Uint8Array, text: Uint8Array, windowBytes = WINDOW_BYTES): Uint8Array {
  const kept = Math.max(0, Math.min(history.length, windowBytes - text.length));
  return concat([history.subarray(history.length - kept), text.subarray(-windowBytes)]);
}

export interface BatchRequest extends Dialect {
  /** Whole raw deflate streams, end to end. */
  input: Uint8Array;
  compressedSizes: number[];
  plainSizes: number[];
}

export interface InflatedBatch extends ParsedText {
  /** Whether each stream inflated and had exactly its stated sizes. One that did not adds nothing to the text. */
  isValid: boolean[];
}

/** Inflates small streams of known sizes in one call. */
export function inflateBatch({ input, compressedSizes, plainSizes, isDeflate64 }: BatchRequest): InflatedBatch {
  const arena = openArena(isDeflate64);
  const { kernels } = arena;
  let start = arena.put(input);
  const output = new ParserOutput(arena, plainSizes.reduce((sum, size) => sum + size, 1));
  let { text, sequences } = output;
  const isValid = compressedSizes.map((compressedSize, index) => {
    const textEnd = text + plainSizes[index];
    kernels.openParserInput(start, compressedSize, 0);
    kernels.openParserOutput(text, text, textEnd + 1, sequences, output.sequencesLimit);
    start += compressedSize;
    do {
      if (kernels.parseHeader() !== Status.Done || kernels.inflateBody() !== Status.Done) return false;
    } while (!kernels.isFinalBlock());
    if (kernels.parsedTextEnd() !== textEnd || Math.ceil(kernels.parsedBits() / 8) !== compressedSize) return false;
    text = textEnd;
    sequences = kernels.parsedSequencesEnd();
    return true;
  });
  return { ...output.copy(arena, text, sequences), isValid };
}

export const inflatePieceTask = task("inflatePiece", inflatePiece);
export const inflateBatchTask = task("inflateBatch", inflateBatch);
