// The encoding side of prediction: finds the model and use of hints that make each segment's corrections smallest.
import { KIB } from "../../base/limits.ts";
import { FAMILIES_REVISION, HintUse, RUNS_REVISION } from "../../kernels/wire/prediction.ts";
import { task } from "../../pool/task.ts";
import { type ActualBatch, Attempts } from "./attempts.ts";
import { ENCODERS, FAMILY_ENCODERS } from "./encoders.ts";
import { FamilyFitter } from "./fit_family.ts";
import { ZlibFitter } from "./fit_zlib.ts";
import { followLines } from "./follow_lines.ts";

/** An encoder by its place in ENCODERS, and whether it is only the nearest thing to the real one. */
export interface Fit {
  index: number;
  isRough: boolean;
  /** The place in FAMILY_ENCODERS of one that goes before it, or -1. */
  familyIndex: number;
}

export interface CorrectionRequest extends ActualBatch {
  /** The highest revision of the format that may be used. */
  revision: number;
  /** What fitted earlier in the first segment's stream. */
  fit?: Fit;
}

export interface SegmentReport {
  encoder: string;
  correctionBits: number;
  /** How many tokens the encoder was told by. */
  modelledTokens: number;
}

export interface CorrectionResult {
  corrections: Uint8Array;
  /** The highest revision that they use. */
  revision: number;
  /** The most that any segment asks of the old parse. */
  hintUse: HintUse;
  reports: SegmentReport[];
  /** What fitted the last segment. */
  fit: Fit;
}

const FIRST_FIT: Fit = { index: 0, isRough: false, familyIndex: -1 };
/** A smaller batch takes a few milliseconds anyway, and so had better stay readable by the first release. */
const MIN_BYTES_FOR_RUNS = 256 * KIB;

/** The spans that a batch must have for a segment's use of them. */
const SPANS_FOR: Record<HintUse, HintUse> = {
  [HintUse.None]: HintUse.None,
  [HintUse.Clean]: HintUse.Clean,
  [HintUse.All]: HintUse.All,
  [HintUse.CleanRuns]: HintUse.Clean,
  [HintUse.LinedRuns]: HintUse.All,
};

export function findCorrections(request: CorrectionRequest): CorrectionResult {
  const { index, isRough, familyIndex } = request.fit ?? FIRST_FIT;
  const usesRuns = request.revision >= RUNS_REVISION && !request.isDeflate64 && request.spans.length > 0 &&
    request.text.length >= MIN_BYTES_FOR_RUNS;
  const attempts = new Attempts(request, usesRuns);
  const zlib = new ZlibFitter(attempts, ENCODERS[index], isRough);
  const maySearch = request.revision >= FAMILIES_REVISION && !request.isDeflate64 && (!isRough || familyIndex >= 0);
  const families = new FamilyFitter(attempts, FAMILY_ENCODERS[familyIndex], maySearch);
  const reports: SegmentReport[] = [];
  let hintUse = HintUse.None;
  let revision = 1;
  for (const [number, segment] of request.segments.entries()) {
    attempts.startSegment(segment, request.actual[number]);
    const bitsBefore = attempts.kernels.encodedBits();
    const attempt = followLines(attempts, families.codeSegment(() => zlib.codeSegment()));
    if (families.encoder) revision = FAMILIES_REVISION;
    if (attempt.settings.hintUse >= HintUse.CleanRuns) revision = Math.max(revision, RUNS_REVISION);
    attempts.keep(attempt);
    hintUse = Math.max(hintUse, SPANS_FOR[attempt.settings.hintUse]);
    reports.push({
      encoder: families.encoder?.name ?? zlib.encoderName,
      correctionBits: attempts.kernels.encodedBits() - bitsBefore,
      modelledTokens: attempt.modelledTokens,
    });
  }
  const fit = {
    index: ENCODERS.indexOf(zlib.encoder),
    isRough: zlib.isRough,
    familyIndex: families.encoder ? FAMILY_ENCODERS.indexOf(families.encoder) : -1,
  };
  return { corrections: attempts.finish(), revision, hintUse, reports, fit };
}

export const findCorrectionsTask = task("findCorrections", findCorrections);
