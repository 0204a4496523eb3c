// Frozen: how the recipe spells the plan of a layer.

/** What a unit of the old file is. A stream's kind is the number of its trailer. */
export enum UnitKind {
  BareStream = 0,
  GzipStream = 1,
  ZlibStream = 2,
  Zip = 3,
  Png = 4,
  /** A zip whose inflated members of method 9 are Deflate64. */
  ZipWithDeflate64 = 5,
  Dex = 6,
  DexExcerpt = 7,
}

/** What a number of a plan is, which is its context. A signed number takes the next field too. */
export enum PlanField {
  Count = 0,
  Kind = 1,
  Gap = 2,
  CompressedBytes = 3,
  PlainBytes = 4,
  DirectoryGap = 5,
  DirectoryBytes = 6,
  Shift = 7,
  KeptRun = 9,
  InflatedRun = 10,
}

/** A plan's tables have this many buckets for each of its numbers, up to 2^MAX_PLAN_TABLE_BITS. */
export const BUCKETS_PER_PLAN_NUMBER = 16;
export const MAX_PLAN_TABLE_BITS = 14;
/** No container packs streams closer than zlib's wrapper does. Each takes hundreds of bytes to list before it is tried. */
export const MIN_STREAM_SPACING_BYTES = 8;

export const DEEP_LENDERS_REVISION = 2;
