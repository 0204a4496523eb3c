// Codes the segments of a batch in turn, each as often as it takes to choose its settings.
import { equalBytes } from "../../base/bytes.ts";
import { DeltapuffError } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { checked, type CodecKernels } from "../../kernels/codecs.ts";
import { TALLY_STRUCT } from "../../kernels/generated/codecs.ts";
import { type Address, readStruct, type Struct } from "../../kernels/modules.ts";
import { HintUse } from "../../kernels/wire/prediction.ts";
import { Status } from "../../kernels/wire/status.ts";
import { ParserOutput, reopenBlock, type Resume } from "../inflate/inflate.ts";
import { setModel } from "../zlib/parse_model.ts";
import { BatchCoder, type BatchSegment, type SegmentBatch, type SegmentSettings } from "./corrections.ts";
import type { Encoder } from "./encoders.ts";

/** A model that fits still misses at a flush or a cut. Past this many misses in a segment, a better one is sought. */
const TOLERATED_MISSES = 2;
const BYTES_PER_TOLERATED_MISS = 32 * KIB;
const NO_LIMIT = 2 ** 31 - 1;

export interface ActualSegment extends Resume {
  compressedBytes: number;
  isCut: boolean;
}

export interface ActualBatch extends SegmentBatch {
  /** Each segment's bytes, end to end. */
  compressed: Uint8Array;
  actual: ActualSegment[];
}

export interface Attempt extends Struct<typeof TALLY_STRUCT> {
  encoder: Encoder;
  settings: SegmentSettings;
  /** Infinity if it was given up. */
  bits: number;
}

/** When an attempt is given up. */
export interface AttemptLimits {
  /** After the block that takes either count of misses past this. */
  maxMisses?: number;
  /** The same for the hints alone. */
  maxHintMisses?: number;
  /** At the very token that takes the model's misses past this. */
  maxModelMisses?: number;
  /** After the stretch or block that ends past this offset from the start of the history. */
  until?: number;
}

interface ParsedBlock {
  sequences: Address;
  sequencesEnd: Address;
  /** Where its text starts and ends, from the start of the history. */
  start: number;
  end: number;
  isLast: boolean;
}

export interface ExaminedBlock extends ParsedBlock {
  tokenCount: number;
  /** Whether the segment has only a part of it. */
  isPartial: boolean;
}

export class Attempts {
  readonly kernels: CodecKernels;
  readonly #coder: BatchCoder;
  readonly #parse: ParserOutput;
  readonly #corrections: Address;
  readonly #capacity: number;
  readonly #usesRuns: boolean;
  #input: Address;
  segment!: BatchSegment;
  actual!: ActualSegment;

  /** With `usesRuns`, an attempt that asks for clean hints gets them as runs. */
  constructor(batch: ActualBatch, usesRuns: boolean) {
    this.#usesRuns = usesRuns;
    this.#coder = new BatchCoder(batch);
    const { arena } = this.#coder;
    this.kernels = arena.kernels;
    this.#input = arena.put(batch.compressed);
    this.#parse = new ParserOutput(arena, batch.text.length + 1);
    // Corrections to a stream of nonsense can be several times its size.
    this.#capacity = 16 * batch.compressed.length + 64 * batch.segments.length;
    this.#corrections = arena.allocate(1 + this.#capacity) + 1;
    this.kernels.openCoder(true, this.#corrections, this.#corrections + this.#capacity);
  }

  get toleratedMisses(): number {
    return TOLERATED_MISSES + this.segment.textBytes / BYTES_PER_TOLERATED_MISS;
  }

  startSegment(segment: BatchSegment, actual: ActualSegment): void {
    this.segment = segment;
    this.actual = actual;
    this.kernels.markCounters();
  }

  /** Codes the segment in place of the attempt before. */
  attempt(encoder: Encoder, wantedUse: HintUse, limits: AttemptLimits = {}): Attempt {
    const { kernels } = this;
    const hintUse = wantedUse === HintUse.Clean && this.#usesRuns ? HintUse.CleanRuns : wantedUse;
    const { maxMisses = Infinity, maxHintMisses = maxMisses, maxModelMisses = NO_LIMIT, until = NO_LIMIT } = limits;
    const { level, model, variant } = encoder;
    const { firstBit, openBlock, isCut } = this.actual;
    const settings = { level, model, variant, hintUse, firstBit, resumesBlock: openBlock !== undefined };
    kernels.rewindCounters();
    this.#coder.open(this.segment, settings);
    kernels.limitTrial(maxModelMisses, until);
    let tally!: Struct<typeof TALLY_STRUCT>;
    let bits = Infinity;
    for (const { sequences, sequencesEnd, end, isLast } of this.parseBlocks()) {
      const status = kernels.codeBlock(sequences, sequencesEnd, isLast, isCut);
      tally = readStruct(kernels.memory, kernels.TALLY.value, TALLY_STRUCT);
      if (tally.modelMisses > maxModelMisses || status === Status.WrongGuess) break;
      checked(status);
      if (tally.modelMisses > maxMisses || tally.hintMisses > maxHintMisses) break;
      if (status === Status.Done) bits = kernels.encodedBits();
      if (end > until) break;
    }
    return { encoder, settings, bits, ...tally };
  }

  /** Parses the real segment. */
  *parseBlocks(): Generator<ParsedBlock> {
    const { kernels } = this;
    const { compressedBytes, firstBit, openBlock, isCut } = this.actual;
    const parse = this.#parse;
    // Only the sequences are wanted, so the history that matches copy from need not be the real one.
    const text = parse.text + this.segment.historyBytes;
    const textEnd = text + this.segment.textBytes;
    kernels.openParserInput(this.#input, compressedBytes, firstBit);
    kernels.openParserOutput(parse.text, text, textEnd + Number(!isCut), parse.sequences, parse.sequencesLimit);
    if (openBlock) reopenBlock(this.#coder.arena, openBlock);
    let isLast = false;
    for (let isOpen = openBlock !== undefined; !isLast; isOpen = false) {
      const sequences = kernels.parsedSequencesEnd();
      const start = kernels.parsedTextEnd() - parse.text;
      if (!isOpen && checked(kernels.parseHeader()) !== Status.Done) {
        throw new DeltapuffError("io", "an input changed while it was read");
      }
      checked(kernels.inflateBody());
      // The shortest block has ten bits, so none fits in what is left of the last byte.
      isLast = isCut || 8 * compressedBytes - kernels.parsedBits() < 8;
      const end = kernels.parsedTextEnd() - parse.text;
      yield { sequences, sequencesEnd: kernels.parsedSequencesEnd(), start, end, isLast };
    }
  }

  /**
   * The segment's first Huffman block with any text, if that is dynamic, and a whole one if there is any. The kernels'
   * `plansHeader` then asks about it.
   */
  examineFirstBlock(): ExaminedBlock | undefined {
    const { openBlock, isCut } = this.actual;
    for (const block of this.parseBlocks()) {
      const { sequences, sequencesEnd, start, end, isLast } = block;
      const isPartial = isCut || (openBlock !== undefined && start === this.segment.historyBytes);
      if (start === end || this.kernels.isStoredBlock() || (isPartial && !isLast)) continue;
      const tokenCount = this.kernels.examineBlock(sequences, sequencesEnd, this.#coder.history + start);
      return tokenCount > 0 ? { ...block, tokenCount, isPartial } : undefined;
    }
  }

  /** Gives what counts a model's misses, up to `maxMisses`, in the `maxTokens` tokens from `offset` on. */
  sample(offset: number, maxTokens: number): (encoder: Encoder, maxMisses: number) => number {
    const { history, arena } = this.#coder;
    const start = history + this.segment.historyBytes;
    const end = start + this.segment.textBytes;
    const { sequences } = this.#parse;
    const { sequencesEnd } = [...this.parseBlocks()].at(-1)!;
    return ({ model }, maxMisses) => {
      setModel(arena, model);
      return this.kernels.countMisses(
        history,
        start,
        end,
        sequences,
        sequencesEnd,
        history + offset,
        maxTokens,
        maxMisses,
      );
    };
  }

  /** Keeps the last attempt, which has rebuilt the segment as the decoder will. Its bits must be the real ones. */
  keep({ settings }: Attempt): void {
    const { arena, segmentOutput } = this.#coder;
    const { compressedBytes, firstBit } = this.actual;
    const real = arena.view(this.#input, this.#input + compressedBytes);
    const last = compressedBytes - 1;
    const usedBits = this.kernels.writtenBits() % 8 || 8;
    const bitCount = this.#coder.close(this.segment, settings, real[last] >> usedBits);
    real[0] &= 255 << firstBit;
    real[last] &= 255 >> (-bitCount & 7);
    if (!equalBytes(real, arena.view(segmentOutput, this.#coder.segmentOutput))) {
      throw new DeltapuffError("internal", "a deflate stream did not rebuild from its corrections");
    }
    this.#input += compressedBytes;
  }

  /** The corrections of all the segments. */
  finish(): Uint8Array {
    const end = this.kernels.closeEncoder();
    if (end > this.#corrections + this.#capacity) {
      throw new DeltapuffError("internal", "the corrections to a parse outgrew their buffer");
    }
    return this.#coder.arena.copy(this.#corrections, end);
  }
}
