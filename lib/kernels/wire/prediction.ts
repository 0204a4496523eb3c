// Frozen: stored patches depend on these numbers, by which a parse is predicted.

/** How an encoder hashes the bytes at a position. */
export enum Hash {
  /** Three bytes, shifted and exclusive-ored. */
  Zlib = 0,
  Chromium = 1,
  ZlibNg = 2,
  Go = 3,
}

/** How much of the old parse a segment goes by. */
export enum HintUse {
  None = 0,
  /** Only where the whole window is unchanged. This is all that an encoder with an exact model needs. */
  Clean = 1,
  All = 2,
}

/** The numbers that a segment codes around its blocks. Each has counters of its own. */
export enum Setting {
  Level = 0,
  ChangedFields = 1,
  FieldValue = 2,
  HintUse = 3,
  Resumption = 4,
  Padding = 5,
  StrideBits = 7,
}

/** Where zlib ends a block at memory level 8, and so where a block is first expected to end. */
export const ZLIB_BLOCK_TOKENS = 16383;
/** The model of a batch's first segment, unless it says otherwise. */
export const FIRST_LEVEL = 6;
/** The most compressed bytes that one batch may rebuild: 8 MiB. */
export const MAX_BATCH_OUTPUT_BYTES = 8388608;
/** A stream of up to this many bytes, compressed and plain, is never cut, and its zip entry's sums are computed: 512 KiB. */
export const SMALL_STREAM_BYTES = 524288;
