// Encodes a window by context mixing, on the pool.
import { KIB, MIB } from "../../../../base/limits.ts";
import type { DeltaCosts } from "../../../../delta/match.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Source } from "../../../../io/source.ts";
import type { Effort, Job } from "../../../../pool/job.ts";
import { RecordId } from "../../wire/records.ts";
import { Action } from "../../wire/windows.ts";
import type { Window, WindowEncoder } from "../common/coder.ts";
import { CONTROL_FIELDS, type Controls, encodeControlsTask, hasRepeats } from "../common/controls.ts";
import { tableBits } from "../common/model_run.ts";
import { condenseNew, condenseOld, encodeTextTask, type WindowShape } from "./text.ts";

export const NATIVE_COSTS: DeltaCosts = {
  literal: 4,
  predictedLiteral: 2,
  equal: 0.15,
  mismatch: 6,
  repeatedMismatch: 3,
  control: 34,
  seekBit: 1,
  anchoredSeeks: true,
  minEqualRun: 256,
};

/**
 * `work` is in literals, or what takes as long to decode. Every window learns its model anew, so fewer are smaller,
 * and more are quicker on several cores. The next two are totals, shared out among the window's runs of literals.
 * Tables past 2^16 buckets gain 1%.
 */
export const WINDOW_BY_EFFORT: Record<
  Effort,
  { work: number; contextBytes: number; learnBytes: number; bucketBits: number }
> = {
  fast: { work: 384 * KIB, contextBytes: 128 * KIB, learnBytes: 0, bucketBits: 14 },
  default: { work: 768 * KIB, contextBytes: 512 * KIB, learnBytes: 48 * KIB, bucketBits: 16 },
  max: { work: 2048 * KIB, contextBytes: 2 * MIB, learnBytes: 2 * MIB, bucketBits: 18 },
};
const MIN_CONTEXT_BYTES = 32;
const MAX_CONTEXT_BYTES = 32 * KIB;
const BUCKETS_PER_CODED_BYTE = 8;
/**
 * Tables this large stay in the processor's cache, and decode in 0.7 of the time of the default's largest. That costs a
 * window of literals up to 7%, but one that is nearly all edits up to 4%, since edits have few contexts.
 */
const CACHED_BUCKET_BITS = 14;
const MOSTLY_EDITS = { minBytes: 64 * KIB, bytesPerLiteral: 8, literalsPerBucket: 8 };

export const MIXED_ENCODER: WindowEncoder = {
  idOf: (controls) => hasRepeats(controls) ? RecordId.RepeatingWindow : RecordId.CodedWindow,
  costs: NATIVE_COSTS,
  maxWork: (effort) => WINDOW_BY_EFFORT[effort].work,
  encode: encodeWindow,
};

async function encodeWindow(
  { offset, controls }: Window,
  oldBytes: Source,
  newBytes: Source,
  job: Job,
): Promise<Uint8Array> {
  const shape = shapeOf(controls, job.effort);
  const old = condenseOld(shape, oldBytes);
  const actual = condenseNew(shape, old, newBytes, offset);
  const [text, coded] = await Promise.all([
    job.pool.run(encodeTextTask, { ...shape, controls: controls.slice(), old, actual }),
    job.pool.run(encodeControlsTask, controls.slice()),
  ]);
  return new ByteWriter().varint(controls.length / CONTROL_FIELDS).varint(shape.contextBytes).varint(shape.learnBytes)
    .u8(shape.bucketBits)
    .varint(coded.length).bytes(coded).bytes(text).view();
}

function shapeOf(controls: Controls, effort: Effort): WindowShape {
  let runs = 0;
  let literalBytes = 0;
  let editedBytes = 0;
  for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
    if (controls[at] === Action.Edit) editedBytes += controls[at + 1];
    if (controls[at] !== Action.Literal) continue;
    runs++;
    literalBytes += controls[at + 1];
  }
  const share = (total: number) => Math.min(MAX_CONTEXT_BYTES, Math.floor(total / Math.max(runs, 1)));
  const totals = WINDOW_BY_EFFORT[effort];
  const learnBytes = share(totals.learnBytes);
  const contextBytes = Math.max(MIN_CONTEXT_BYTES, share(totals.contextBytes));
  const bucketBits = bucketBitsFor(literalBytes + runs * learnBytes, editedBytes, effort);
  return { controls, contextBytes, learnBytes, bucketBits };
}

/** `literalBytes` includes those that are only learned. */
function bucketBitsFor(literalBytes: number, editedBytes: number, effort: Effort): number {
  const maxBits = WINDOW_BY_EFFORT[effort].bucketBits;
  const { minBytes, bytesPerLiteral, literalsPerBucket } = MOSTLY_EDITS;
  if (effort === "max" || editedBytes < Math.max(minBytes, bytesPerLiteral * literalBytes)) {
    return tableBits(BUCKETS_PER_CODED_BYTE * (literalBytes + editedBytes), maxBits);
  }
  return Math.max(CACHED_BUCKET_BITS, tableBits(literalBytes / literalsPerBucket, maxBits));
}
