// What a coder of windows provides. Its two halves are apart, since a client ships only one.
import type { Range } from "../../../../base/bytes.ts";
import type { DeltaCosts } from "../../../../delta/match.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import type { Source } from "../../../../io/source.ts";
import type { Effort, Job } from "../../../../pool/job.ts";
import type { RecordId } from "../../wire/records.ts";
import type { Controls } from "./controls.ts";

/** A stretch of the deepest layer, and how the delta covers it. */
export interface Window extends Range {
  controls: Controls;
}

export interface WindowEncoder {
  /** The id of a window's record. */
  idOf(controls: Controls): RecordId;
  /** What the delta engine is to minimise. */
  readonly costs: DeltaCosts;
  /** How much work one window takes at most, counted in literals or what takes as long to decode. */
  maxWork(effort: Effort): number;
  /** The payload of the window's record. */
  encode(window: Window, oldBytes: Source, newBytes: Source, job: Job): Promise<Uint8Array>;
}

export interface DecodedWindow {
  controls: Controls;
  /** The bytes that the controls give, end to end, as far as the coder has them. */
  text: Uint8Array;
  /** What the control at index `at` of the array takes of `text`. If that is not all, it is read from its source. */
  textBytesOf(at: number): number;
}

export interface Decoding {
  /** Still being opened while the first windows start. */
  oldBytes: Promise<Source>;
  job: Job;
  /** To be called before the work of decoding. Throws if the window is too large, or its tables are for its size. */
  admit(controls: Controls, buckets: number): void;
}

export type WindowDecoder = (payload: Cursor, decoding: Decoding) => Promise<DecodedWindow>;
