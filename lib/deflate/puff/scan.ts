// Finds the blocks of deflate streams, without inflating them.
import { MIB } from "../../base/limits.ts";
import { crc32 } from "../../io/checksums.ts";
import { type Arena, openArena } from "../../kernels/codecs.ts";
import type { Address } from "../../kernels/modules.ts";
import { Status } from "../../kernels/wire/status.ts";
import { task } from "../../pool/task.ts";
import { reopenBlock, type Resume } from "../inflate/inflate.ts";
import type { MeasuredExtent } from "./layout.ts";
import { BlockParser } from "./puff.ts";

/** A puff is held whole by every applier, so a block with more bytes, literals or matches than this stays as it is. */
export const MAX_BLOCK_BYTES = 4 * MIB;

/** A Huffman block whose puff gives its bits back. */
export interface PuffableBlock extends MeasuredExtent {
  /** Whether every release of Puffin can read it. */
  isSafe: boolean;
  /** The CRC-32 of the bytes that are wholly its own. */
  crc32: number;
}

export interface ScanRequest extends Resume {
  /** Raw deflate streams, end to end. The resume point is that of the first. */
  input: Uint8Array;
  lengths: number[];
}

/** Bits are counted from the first byte that was given for the stream. */
export interface StreamScan {
  blocks: PuffableBlock[];
  /** "open" if the stream goes on after `endBit`, where a later scan can resume. */
  state: "complete" | "open" | "damaged";
  endBit: number;
  openBlock?: Uint8Array;
}

export function scanStreams({ input, lengths, firstBit, openBlock }: ScanRequest): StreamScan[] {
  const arena = openArena();
  const start = arena.put(input);
  const parser = new BlockParser(arena, Math.min(MAX_BLOCK_BYTES, 8 * input.length));
  const scanner = new Scanner(arena, parser, arena.allocate(parser.maxPuffBytes));
  let offset = 0;
  return lengths.map((length, index) => {
    offset += length;
    return scanner.scan(start + offset - length, length, index === 0 ? { firstBit, openBlock } : { firstBit: 0 });
  });
}

class Scanner {
  constructor(readonly arena: Arena, readonly parser: BlockParser, readonly puff: Address) {}

  scan(start: Address, length: number, { firstBit, openBlock }: Resume): StreamScan {
    const { arena, parser, puff } = this;
    const { kernels } = arena;
    const blocks: PuffableBlock[] = [];
    kernels.openParserInput(start, length, firstBit);
    if (openBlock) reopenBlock(arena, openBlock);
    for (let isResumed = openBlock !== undefined;; isResumed = false) {
      const bitOffset = kernels.parsedBits();
      const header = isResumed ? Status.Done : kernels.parseHeader();
      if (header !== Status.Done) return { blocks, state: header < 0 ? "damaged" : "open", endBit: bitOffset };
      let body = parser.parseBody();
      const isOversized = isResumed || body === Status.OutputFull;
      while (body === Status.OutputFull) body = parser.parseBody();
      const endBit = kernels.parsedBits();
      if (body < 0) return { blocks, state: "damaged", endBit };
      if (body === Status.NeedsInput) {
        const mayFitLater = !isOversized && (bitOffset > firstBit || length < MAX_BLOCK_BYTES);
        if (mayFitLater) return { blocks, state: "open", endBit: bitOffset };
        return { blocks, state: "open", endBit, openBlock: arena.copy(puff, kernels.puffHeader(puff)) };
      }
      const block = isOversized || kernels.isStoredBlock() ? undefined : this.#measure(start, bitOffset, endBit);
      if (block) blocks.push(block);
      if (kernels.isFinalBlock()) return { blocks, state: "complete", endBit };
    }
  }

  #measure(start: Address, bitOffset: number, endBit: number): PuffableBlock | undefined {
    const { arena, parser, puff } = this;
    const { kernels } = arena;
    const puffLength = parser.puffTo(puff) - puff;
    if (!kernels.isPuffExact()) return undefined;
    const sequencesEnd = kernels.parsedSequencesEnd();
    const spareBits = -endBit & 7;
    return {
      bitOffset,
      bitLength: endBit - bitOffset,
      puffLength,
      isSafe: kernels.isSafeForPuffin(parser.output.sequences, sequencesEnd, kernels.parsedTextEnd(), spareBits) === 1,
      crc32: crc32(arena.view(start + Math.ceil(bitOffset / 8), start + Math.floor(endBit / 8))),
    };
  }
}

export const scanStreamsTask = task("scanStreams", scanStreams);
