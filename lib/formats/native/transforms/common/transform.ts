// The half of a transform that a client ships: finding its units in the old file by their plans, and folding its items.
import { corrupt } from "../../../../base/errors.ts";
import type { SegmentBatch } from "../../../../deflate/prediction/corrections.ts";
import type { Origin } from "../../../../deflate/prediction/hints.ts";
import type { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Cursor } from "../../../../io/cursor.ts";
import type { Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import type { Tag } from "../../wire/items.ts";
import type { UnitKind } from "../../wire/plans.ts";
import type { Unit } from "./layer.ts";
import type { PlanReader } from "./plan.ts";

export interface Transform {
  readUnit(kind: UnitKind, offset: number, plan: PlanReader): Unit;
  /** Does for all its units of a plan what takes time, before they are spelled. */
  prepare?(units: Unit[], layer: Source, job: Job): Promise<void>;
  /** By tag, what folds its items. It is asked once for each layer, so the folders may share state. */
  folders(fold: Fold): Partial<Record<Tag, ItemFolder>>;
}

/** Reads one item's body from the fold, and says what is to be written for it. */
export type ItemFolder = (frame: Cursor) => Steps | void;

/** Output is planned in steps, so that the pool can rebuild streams ahead. A folder only passes them on. */
export type Steps = AsyncGenerator<FoldStep>;

/** A layer that is being read, and the plan of the output that it folds to. */
export interface Fold {
  readonly job: Job;
  /** Plans bytes that the layer does not have. */
  addBytes(bytes: Uint8Array): void;
  /** Passes on the layer's next bytes in one piece. The view lasts until the next call. */
  readBytes(length: number): Promise<Uint8Array>;
  /** The same without waiting, or undefined if they are not all there yet. */
  readBytesAtHand(length: number): Uint8Array | undefined;
  /** The same for any number of them. */
  passBytes(length: number, onBytes?: (bytes: Uint8Array) => void): Steps;
  /** Takes the layer's next bytes, and plans nothing for them. */
  readInto(target: Uint8Array): Promise<void>;
  /** Plans what was made of such bytes, with the origins that their item states. */
  addRespelled(bytes: Source, origins: Origin[]): Steps;
  /** Throws if the layer that the fold gives may not be this large. */
  checkSize(bytes: number): void;
  /** Deflates the layer's next bytes as one stream, by the patch's corrections. */
  foldText(textBytes: number, onText?: (text: Uint8Array) => void): Steps;
  /** The same for a stream that may not be cut. Gives its text, which lasts until the next call. */
  foldSmallText(textBytes: number): Promise<Uint8Array>;
  /** Plans something that can only be written once the streams before it are rebuilt. */
  defer(write: DeferredWrite): void;
  /** For a long item: ends the step if it is due. */
  pause(): Iterable<FoldStep>;
}

/** It may yield what `flush` gives, so that a long output is not held whole. */
export type DeferredWrite = (output: FoldOutput) => Iterable<Uint8Array> | void;

export interface FoldOutput {
  readonly bytes: ByteWriter;
  /** Where the next byte lies in the layer that the fold gives. */
  readonly position: number;
  /** The compressed size of the next stream, if that is from `foldSmallText`. */
  readonly nextStreamBytes: number;
  flush(): Iterable<Uint8Array>;
}

/** What to write next: so many of the step's bytes, the origins of those that follow, its next segment, or the rest. */
export type FoldAction = number | Origin[] | "segment" | DeferredWrite;

export interface FoldStep {
  actions: FoldAction[];
  bytes: ByteWriter;
  batch?: SegmentBatch & { corrections: Uint8Array };
}

/** Every item gives some output, so the stated size of the result bounds the work. */
export function positive(value: number): number {
  if (value === 0) throw corrupt("an item of the patch is empty");
  return value;
}
