// Frozen: how windows and batches are spelled, and their bounds.
import { KIB, MIB } from "../../../base/limits.ts";

/** What a control does. */
export enum Action {
  Literal = 0,
  Copy = 1,
  /** A copy in which some bytes differ. */
  Edit = 2,
  /** A copy of earlier bytes of the new layer. Only a repeating window has these. */
  Repeat = 3,
}

/** What a number of the controls is, which is its context. A signed number takes the next field too. */
export enum ControlField {
  Kind = 0,
  Seek = 1,
  /** One for each action. */
  Length = 3,
  DistanceWay = 7,
  Distance = 8,
  DistanceChange = 9,
}

/**
 * Where a match starts, from one of four bases: the last match's diagonal or its old end, and the same of the anchor.
 * Ways 0 to 3 are exactly there, and the others add a seek to the base that this gives.
 */
export const SEEK_BASES = [0, 2, 3];
export const WAYS = 4 + SEEK_BASES.length;

export const REPEATS_REVISION = 2;
/** The kind of a repeat, after those of a literal and of a copy and an edit in each way. */
export const REPEAT_KIND = 2 * WAYS + 1;
/** A patch names the earlier bytes that it repeats by pages of this size. */
export const KEPT_PAGE_BYTES = 64 * KIB;

export const MAX_CONTROLS = 2 ** 20;
export const MIN_TABLE_BITS = 10;
/** The controls' tables have this many buckets for each, up to 2^MAX_CONTROL_TABLE_BITS. */
export const BUCKETS_PER_CONTROL = 64;
export const MAX_CONTROL_TABLE_BITS = 16;

export const MAX_CONDENSED_BYTES = 32 * MIB;
/** What is kept of the start of a long copy, for the edit before it, and of the end of one that no literal follows. */
export const HEAD_BYTES = 4;
export const TAIL_BYTES = 32;
/** Even, because the literal model tells places apart by the parity of their address. */
export const LEAD_BYTES = 64;
export const MAX_BUCKET_BITS = 19;
/** There are eight places for matches to each bucket, which makes the two tables equally large. */
export const EXTRA_PLACE_BITS = 3;

/**
 * Clearing a window's tables takes milliseconds, however little it gives. diff fills every window but the last, to
 * about a byte for each bucket or more, so a patch that needs more buckets than this is only wasting time.
 */
export const BUCKETS_PER_BYTE = 16;
export const SPARE_BUCKETS = 32 << MAX_BUCKET_BITS;
/** The work of a window at max effort. Literals take up to a second for this much, and can come from no input at all. */
export const MAX_LITERAL_BYTES = 2 * MIB;

/** A shorter copy says too little about the parse to be worth fetching it. */
export const MIN_ORIGIN_BYTES = 64;
/** The most bytes of its layer that a batch may span, from the start of its first segment to the end of its last. */
export const MAX_BATCH_SPAN_BYTES = 8 * MIB;
