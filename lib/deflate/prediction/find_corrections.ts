// The encoding side of prediction: finds the model and use of hints that make each segment's corrections smallest.
import { equalBytes } from "../../base/bytes.ts";
import { DeltapuffError } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { checked, type CodecKernels } from "../../kernels/codecs.ts";
import { TALLY_STRUCT } from "../../kernels/generated/codecs.ts";
import { type Address, readStruct, type Struct } from "../../kernels/modules.ts";
import { Hash, HintUse, ZLIB_BLOCK_TOKENS } from "../../kernels/wire/prediction.ts";
import { Status } from "../../kernels/wire/status.ts";
import { task } from "../../pool/task.ts";
import { ParserOutput, reopenBlock, type Resume } from "../inflate/inflate.ts";
import { setModel } from "../zlib/parse_model.ts";
import { BatchCoder, type BatchSegment, type SegmentBatch, type SegmentSettings } from "./corrections.ts";
import { type Encoder, ENCODERS } from "./encoders.ts";

/** Enough tokens to tell neighbouring levels apart, as the sample starts at a token that the last model missed. */
const SAMPLE_TOKENS = 3000;
/** A model that misses more than this share of its sample only resembles the encoder. */
const CLOSE_FIT = 1 / 500;
/** A model that fits still misses at a flush or a cut. Past this many misses in a segment, a better one is sought. */
const TOLERATED_MISSES = 2;
const BYTES_PER_TOLERATED_MISS = 32 * KIB;
const MAX_MODEL_CHANGES = 3;

export interface ActualSegment extends Resume {
  compressedBytes: number;
  isCut: boolean;
}

/** An encoder by its place in ENCODERS, and whether it is only the nearest thing to the real one. */
export interface Fit {
  index: number;
  isRough: boolean;
}

export interface CorrectionRequest extends SegmentBatch {
  /** What fitted earlier in the first segment's stream. */
  fit?: Fit;
  /** Each segment's bytes, end to end. */
  compressed: Uint8Array;
  actual: ActualSegment[];
}

export interface SegmentReport {
  encoder: string;
  correctionBits: number;
  /** How many tokens the encoder was told by. */
  modelledTokens: number;
}

export interface CorrectionResult {
  corrections: Uint8Array;
  /** The most that any segment asks of the old parse. */
  hintUse: HintUse;
  reports: SegmentReport[];
  /** What fitted the last segment. */
  fit: Fit;
}

interface Attempt {
  encoder: Encoder;
  settings: SegmentSettings;
  /** Infinity if it was given up. */
  bits: number;
  modelMisses: number;
  hintMisses: number;
  firstModelMiss: number;
}

export function findCorrections(request: CorrectionRequest): CorrectionResult {
  return new CorrectionFinder(request).run();
}

class CorrectionFinder {
  readonly #request: CorrectionRequest;
  readonly #coder: BatchCoder;
  readonly #kernels: CodecKernels;
  readonly #parse: ParserOutput;
  #input: Address;
  #segment!: BatchSegment;
  #actual!: ActualSegment;
  #encoder: Encoder;
  #isRough: boolean;

  constructor(request: CorrectionRequest) {
    this.#request = request;
    this.#encoder = ENCODERS[request.fit?.index ?? 0];
    this.#isRough = request.fit?.isRough ?? false;
    this.#coder = new BatchCoder(request);
    const { arena } = this.#coder;
    this.#kernels = arena.kernels;
    this.#input = arena.put(request.compressed);
    this.#parse = new ParserOutput(arena, request.text.length + 1);
  }

  run(): CorrectionResult {
    const { arena } = this.#coder;
    const { segments, actual, compressed } = this.#request;
    // Corrections to a stream of nonsense can be several times its size.
    const capacity = 16 * compressed.length + 64 * segments.length;
    const start = arena.allocate(1 + capacity) + 1;
    this.#kernels.openCoder(true, start, start + capacity);
    let hintUse = HintUse.None;
    const reports = segments.map((segment, index) => {
      this.#segment = segment;
      this.#actual = actual[index];
      const bitsBefore = this.#kernels.encodedBits();
      const { settings } = this.#codeSegment();
      const encoder = this.#encoderName();
      this.#closeAndCheck(settings);
      hintUse = Math.max(hintUse, settings.hintUse);
      return {
        encoder,
        correctionBits: this.#kernels.encodedBits() - bitsBefore,
        modelledTokens: this.#tally().modelledTokens,
      };
    });
    const end = this.#kernels.closeEncoder();
    if (end > start + capacity) throw new DeltapuffError("internal", "the corrections to a parse outgrew their buffer");
    const fit = { index: ENCODERS.indexOf(this.#encoder), isRough: this.#isRough };
    return { corrections: arena.copy(start, end), hintUse, reports, fit };
  }

  /** Leaves the coder just after the attempt that it returns. */
  #codeSegment(): Attempt {
    const hasHints = this.#segment.spanCount > 0;
    const tolerated = TOLERATED_MISSES + this.#segment.textBytes / BYTES_PER_TOLERATED_MISS;
    this.#kernels.markCounters();
    const mayBeAnother = this.#isRough && this.#segment.startsStream;
    let use = HintUse.Clean;
    for (let changes = 0; !this.#isRough && changes <= MAX_MODEL_CHANGES;) {
      const attempt = this.#attempt(use, tolerated);
      if (attempt.modelMisses === 0 && attempt.bits < Infinity) return attempt;
      if (attempt.modelMisses < attempt.hintMisses / 2) {
        // The model is right where the old parse is wrong: the old stream came from another encoder.
        use = HintUse.None;
        continue;
      }
      changes++;
      if (this.#refit(attempt.firstModelMiss, Infinity)) continue;
      if (attempt.bits === Infinity) break;
      return attempt;
    }

    const attempt = this.#attempt(use === HintUse.Clean && (hasHints || this.#isRough) ? HintUse.All : use, Infinity);
    // In an archive of mixed origin, this entry may be from an encoder that is known exactly.
    if (!mayBeAnother || attempt.modelMisses <= tolerated || !this.#refit(attempt.firstModelMiss, 1)) return attempt;
    const refitted = this.#attempt(HintUse.None, attempt.modelMisses);
    if (refitted.bits < attempt.bits) return refitted;
    this.#encoder = attempt.encoder;
    this.#isRough = true;
    return this.#attempt(attempt.settings.hintUse, Infinity);
  }

  /** Codes the segment from the mark on, giving up after a block that takes either count of misses past `maxMisses`. */
  #attempt(hintUse: HintUse, maxMisses: number): Attempt {
    const kernels = this.#kernels;
    const encoder = this.#encoder;
    const { firstBit, openBlock } = this.#actual;
    kernels.rewindCounters();
    const settings = {
      level: encoder.level,
      model: encoder.model,
      hintUse,
      firstBit,
      resumesBlock: openBlock !== undefined,
    };
    this.#coder.open(this.#segment, settings);
    let isWhole = false;
    for (const [start, end, isLast] of this.#parseBlocks()) {
      isWhole = checked(kernels.codeBlock(start, end, isLast, this.#actual.isCut)) === Status.Done;
      const { modelMisses, hintMisses } = this.#tally();
      if (hintMisses > maxMisses) isWhole = false;
      if (Math.max(modelMisses, hintMisses) > maxMisses) break;
    }
    const { modelMisses, hintMisses, firstModelMiss } = this.#tally();
    const bits = isWhole && modelMisses <= maxMisses ? kernels.encodedBits() : Infinity;
    return { encoder, settings, bits, modelMisses, hintMisses, firstModelMiss };
  }

  #tally(): Struct<typeof TALLY_STRUCT> {
    return readStruct(this.#kernels.memory, this.#kernels.TALLY.value, TALLY_STRUCT);
  }

  /** Parses the real segment, and yields each block's sequences and whether it is the last. */
  *#parseBlocks(): Generator<[Address, Address, boolean]> {
    const kernels = this.#kernels;
    const { compressedBytes, firstBit, openBlock, isCut } = this.#actual;
    const parse = this.#parse;
    // Only the sequences are wanted, so the history that matches copy from need not be the real one.
    const text = parse.text + this.#segment.historyBytes;
    const textEnd = text + this.#segment.textBytes;
    kernels.openParserInput(this.#input, compressedBytes, firstBit);
    kernels.openParserOutput(parse.text, text, textEnd + Number(!isCut), parse.sequences, parse.sequencesLimit);
    if (openBlock) reopenBlock(this.#coder.arena, openBlock);
    let isLast = false;
    for (let isOpen = openBlock !== undefined; !isLast; isOpen = false) {
      const start = kernels.parsedSequencesEnd();
      if (!isOpen && checked(kernels.parseHeader()) !== Status.Done) {
        throw new DeltapuffError("io", "an input changed while it was read");
      }
      checked(kernels.inflateBody());
      // The shortest block has ten bits, so none fits in what is left of the last byte.
      isLast = isCut || 8 * compressedBytes - kernels.parsedBits() < 8;
      yield [start, kernels.parsedSequencesEnd(), isLast];
    }
  }

  /** Takes the encoder that misses least from `offset` on, if it misses under `maxMisses`. Returns whether it changed. */
  #refit(offset: number, maxMisses: number): boolean {
    const { history, arena } = this.#coder;
    const start = history + this.#segment.historyBytes;
    const end = start + this.#segment.textBytes;
    const before = this.#encoder;
    const parseEnd = [...this.#parseBlocks()].at(-1)![1];
    let fewest = Math.min(maxMisses, SAMPLE_TOKENS);
    for (const encoder of [before, ...ENCODERS]) {
      setModel(arena, encoder.model);
      const misses = this.#kernels.countMisses(
        history,
        start,
        end,
        this.#parse.sequences,
        parseEnd,
        history + offset,
        SAMPLE_TOKENS,
        fewest,
      );
      if (misses >= fewest) continue;
      fewest = misses;
      this.#encoder = encoder;
      this.#isRough = misses > SAMPLE_TOKENS * CLOSE_FIT;
      if (misses === 0) break;
    }
    return this.#encoder !== before;
  }

  #encoderName(): string {
    const { name, model } = this.#encoder;
    const blockTokens = this.#kernels.blockTokenLimit();
    if (this.#isRough) return `like ${name}`;
    if (model.hash !== Hash.Zlib || model.hashBits !== 15 || blockTokens === ZLIB_BLOCK_TOKENS) return name;
    return name.replace("zlib", blockTokens === 0 ? "pigz" : "GNU gzip or Info-ZIP");
  }

  /** The coder has rebuilt the segment as the decoder will. Its bits must be the real ones. */
  #closeAndCheck(settings: SegmentSettings): void {
    const { arena, segmentOutput } = this.#coder;
    const { compressedBytes, firstBit } = this.#actual;
    const real = arena.view(this.#input, this.#input + compressedBytes);
    const last = compressedBytes - 1;
    const usedBits = this.#kernels.writtenBits() % 8 || 8;
    const bitCount = this.#coder.close(this.#segment, settings, real[last] >> usedBits);
    real[0] &= 255 << firstBit;
    real[last] &= 255 >> (-bitCount & 7);
    if (!equalBytes(real, arena.view(segmentOutput, this.#coder.segmentOutput))) {
      throw new DeltapuffError("internal", "a deflate stream did not rebuild from its corrections");
    }
    this.#input += compressedBytes;
  }
}

export const findCorrectionsTask = task("findCorrections", findCorrections);
