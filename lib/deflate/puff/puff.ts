// Puffs and huffs one extent: whole deflate blocks that start at any bit. docs/interop.md has the spelling.
import { corrupt } from "../../base/errors.ts";
import { KIB, MIB } from "../../base/limits.ts";
import { type Arena, checked, openArena, WRITER_OVERRUN_BYTES } from "../../kernels/codecs.ts";
import { Status } from "../../kernels/wire/status.ts";
import { ParserOutput } from "../inflate/inflate.ts";

/** The parser counts bits in 32-bit integers. */
export const MAX_EXTENT_BYTES = 255 * MIB;
/** The densest token is a match of two bits, which is puffed as four bytes. */
export const MAX_PUFF_BYTES_PER_BIT = 2;
/** The sparsest is a match of 48 bits, which is puffed as three. */
export const MAX_BITS_PER_PUFF_BYTE = 16;
/** A puffed header has five bits for a stored block's padding. A sixth or seventh spills into the block's type. */
const FLAGS_OFFSET = 2;
const TYPE_MASK = 0x60;

/** Room to parse blocks one after the other, each over the last, keeping their literals but no text. */
export class BlockParser {
  readonly #arena: Arena;
  readonly #maxTokens: number;
  readonly output: ParserOutput;
  /** The most that the puff of one parsed block can take. */
  readonly maxPuffBytes: number;

  /** A body stops with `OutputFull` past `maxTokens` literals or as many matches. */
  constructor(arena: Arena, maxTokens: number) {
    this.#arena = arena;
    this.#maxTokens = maxTokens;
    this.output = new ParserOutput(arena, maxTokens + 1);
    this.maxPuffBytes = 10 * maxTokens + 65 * KIB;
  }

  parseBody(): Status {
    const { kernels } = this.#arena;
    const { text, sequences, sequencesLimit } = this.output;
    kernels.openParserOutput(text, text, text + this.#maxTokens + 1, sequences, sequencesLimit);
    return kernels.parseBody();
  }

  /** Spells the block just parsed at `out`, and gives the end. */
  puffTo(out: number): number {
    const { kernels } = this.#arena;
    return kernels.puffBlock(this.output.sequences, kernels.parsedSequencesEnd(), this.output.text, out);
  }
}

export interface Puff {
  bytes: Uint8Array;
  /** Whether huffing gives the extent's bits back. */
  isExact: boolean;
}

/** Puffs the extent whose bits start at `firstBit` of `input`, which is the bytes that it touches. */
export function puffExtent(input: Uint8Array, firstBit: number, bitLength: number, maxPuffBytes: number): Puff {
  const arena = openArena();
  const { kernels } = arena;
  const endBit = firstBit + bitLength;
  kernels.openParserInput(arena.put(input), input.length, firstBit);
  const parser = new BlockParser(arena, Math.min(maxPuffBytes, bitLength));
  const start = arena.allocate(maxPuffBytes + parser.maxPuffBytes);
  let end = start;
  let isExact = true;
  // An extent that is given in whole bytes takes in the padding after its last block.
  do {
    const isWhole = checked(kernels.parseHeader()) === Status.Done && checked(parser.parseBody()) === Status.Done;
    if (!isWhole || kernels.parsedBits() > endBit) throw corrupt("an extent does not end where a deflate block does");
    const flags = end + FLAGS_OFFSET;
    end = parser.puffTo(end);
    if (end - start > maxPuffBytes) throw corrupt(`an extent's puff is longer than ${maxPuffBytes} bytes`);
    const losesPadding = kernels.isStoredBlock() === 1 && (arena.view(flags, end)[0] & TYPE_MASK) !== 0;
    isExact &&= kernels.isPuffExact() === 1 && !losesPadding;
  } while (Math.ceil(kernels.parsedBits() / 8) < input.length);
  const padding = input[input.length - 1] >> kernels.parsedBits() % 8 & (1 << endBit - kernels.parsedBits()) - 1;
  return { bytes: arena.copy(start, end), isExact: isExact && padding === 0 };
}

/** The bytes that the extent touches, with zeros for the bits around it: a view that the next kernel call spoils. */
export function huffExtent(puff: Uint8Array, firstBit: number, bitLength: number): Uint8Array {
  const arena = openArena();
  const { kernels } = arena;
  const endBit = firstBit + bitLength;
  const byteLength = Math.ceil(endBit / 8);
  const start = arena.put(puff);
  const limit = start + puff.length;
  const sequences = arena.allocate(2 * puff.length);
  const literals = arena.allocate(puff.length);
  const out = arena.allocate(byteLength + WRITER_OVERRUN_BYTES);
  kernels.openWriter(out, out + byteLength, firstBit);
  for (let at = start; at < limit;) at += checked(kernels.huffBlock(at, limit, sequences, literals));
  if (kernels.writtenBits() > endBit || Math.ceil(kernels.writtenBits() / 8) < byteLength) {
    throw corrupt(`a puff gives ${kernels.writtenBits() - firstBit} bits for an extent of ${bitLength}`);
  }
  return arena.view(out, out + byteLength);
}
