// Rebuilds deflate segments from their text and the corrections to a predicted parse. The encoder runs the same code.
import { corrupt } from "../../base/errors.ts";
import { type Arena, checked, openArena, WRITER_OVERRUN_BYTES } from "../../kernels/codecs.ts";
import { SEGMENT_STRUCT } from "../../kernels/generated/codecs.ts";
import { type Address, writeStruct } from "../../kernels/modules.ts";
import { Family, HintUse, LOOKBACK_BYTES, MAX_BATCH_OUTPUT_BYTES, Setting } from "../../kernels/wire/prediction.ts";
import { Status } from "../../kernels/wire/status.ts";
import { task } from "../../pool/task.ts";
import type { Dialect } from "../inflate/inflate.ts";
import { setModel } from "../zlib/parse_model.ts";
import { HINT_SPAN_BYTES, type SegmentShape } from "./hints.ts";
import { codeModel, familyOf, FIRST_MODEL, type LevelledModel } from "./levels.ts";

export interface BatchSegment extends SegmentShape {
  startsStream: boolean;
  endsStream: boolean;
  spanCount: number;
}

/** Segments that share one run of the range coder, so that what it learns on one entry serves the next. */
export interface SegmentBatch extends Dialect {
  /** The segments' texts end to end, after up to LOOKBACK_BYTES of what precedes the first. No other has a history. */
  text: Uint8Array;
  segments: BatchSegment[];
  /** From a `HintPacker`. */
  spans: Uint8Array;
  sequences: Uint8Array;
}

export interface SegmentSettings extends LevelledModel {
  hintUse: HintUse;
  firstBit: number;
  resumesBlock: boolean;
}

/** How much of its stream's text comes with a segment that starts at this offset. */
export function lookbackBytes(streamOffset: number): number {
  return Math.min(streamOffset, LOOKBACK_BYTES);
}

/** A batch laid out in the kernels' memory, with the range coder open, going through its segments in order. */
export class BatchCoder {
  readonly arena: Arena;
  readonly #isDeflate64: boolean;
  readonly output: Address;
  readonly #sequences: Address;
  readonly #work: Address;
  #previous = FIRST_MODEL;
  #spans: Address;
  /** Where the current segment's history starts, and where its bits go. */
  history: Address;
  segmentOutput: Address;

  constructor({ text, segments, spans, sequences, isDeflate64 = false }: SegmentBatch) {
    const arena = openArena(isDeflate64);
    this.arena = arena;
    this.#isDeflate64 = isDeflate64;
    const longest = segments.reduce((most, { textBytes }) => Math.max(most, textBytes), 0);
    this.history = arena.put(text) + lookbackBytes(segments[0].streamOffset) - segments[0].historyBytes;
    this.#spans = arena.put(spans);
    this.#sequences = arena.put(sequences);
    this.#work = arena.allocate(4 * longest + 16);
    this.output = this.segmentOutput = arena.allocate(MAX_BATCH_OUTPUT_BYTES + WRITER_OVERRUN_BYTES);
    arena.kernels.resetCounters();
  }

  /** Codes the segment's settings, which the decoder leaves out, and gets ready for its blocks. */
  open(segment: BatchSegment, wanted?: SegmentSettings): SegmentSettings {
    const { kernels } = this.arena;
    const { level, model, variant } = codeModel(kernels, wanted ?? this.#previous, this.#previous);
    const hintUse = kernels.codeSetting(Setting.HintUse, wanted?.hintUse ?? 0);
    const wantedResumption = wanted ? 2 * wanted.firstBit + Number(wanted.resumesBlock) : 0;
    const resumption = segment.startsStream ? 0 : kernels.codeSetting(Setting.Resumption, wantedResumption);
    setModel(this.arena, model);
    const family = familyOf(level);
    const lacksDialect = this.#isDeflate64 && (family !== Family.Zlib || hintUse > HintUse.All);
    if (!kernels.isModelValid() || lacksDialect || hintUse > HintUse.LinedRuns || resumption > 15) {
      throw corrupt("a stream's settings are invalid");
    }

    const settings = { level, model, variant, hintUse, firstBit: resumption >> 1, resumesBlock: resumption % 2 === 1 };
    const start = this.history + segment.historyBytes;
    const end = start + segment.textBytes;
    const place = { history: this.history, start, end, endsStream: Number(segment.endsStream) };
    writeStruct(kernels.memory, kernels.SEGMENT.value, SEGMENT_STRUCT, { ...place, family, variant });
    kernels.openHints(this.history, end, this.#spans, segment.spanCount, this.#sequences);
    kernels.openSegment(segment.streamOffset, settings.resumesBlock, hintUse, this.#work);
    kernels.openWriter(this.segmentOutput, this.output + MAX_BATCH_OUTPUT_BYTES, settings.firstBit);
    return settings;
  }

  /** Codes the bits after a stream's last block, and moves on. Returns the bits written, from bit 0 of the first byte. */
  close(segment: BatchSegment, settings: SegmentSettings, padding = 0): number {
    const { kernels } = this.arena;
    if (segment.endsStream) kernels.padToByte(kernels.codeSetting(Setting.Padding, padding));
    this.#previous = settings;
    this.history += segment.historyBytes + segment.textBytes;
    this.#spans += segment.spanCount * HINT_SPAN_BYTES;
    this.segmentOutput += Math.ceil(kernels.writtenBits() / 8);
    return kernels.writtenBits();
  }
}

export interface RebuiltBatch {
  /** Each segment's bits, from a byte of its own. */
  output: Uint8Array;
  bitCounts: number[];
}

export function rebuildSegments(batch: SegmentBatch & { corrections: Uint8Array }): RebuiltBatch {
  const coder = new BatchCoder(batch);
  const { arena } = coder;
  const start = arena.put(batch.corrections);
  arena.kernels.openCoder(false, start, start + batch.corrections.length);
  const bitCounts = batch.segments.map((segment) => {
    const settings = coder.open(segment);
    while (checked(arena.kernels.codeBlock(0, 0, false, false)) !== Status.Done);
    return coder.close(segment, settings);
  });
  return { output: arena.copy(coder.output, coder.segmentOutput), bitCounts };
}

export const rebuildSegmentsTask = task("rebuildSegments", rebuildSegments);
