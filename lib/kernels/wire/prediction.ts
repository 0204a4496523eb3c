// Frozen: stored patches depend on these numbers, by which a parse is predicted.

/** How an encoder hashes the bytes at a position. */
export enum Hash {
  /** Three bytes, shifted and exclusive-ored. */
  Zlib = 0,
  Chromium = 1,
  ZlibNg = 2,
  Go = 3,
  /** From revision 2. */
  Libdeflate = 4,
}

/** Whose rules predict tokens, block ends and tables. All but the first are from revision 2. */
export enum Family {
  Zlib = 0,
  /** Levels 2 to 9. */
  Libdeflate = 1,
  /** Level 1. */
  LibdeflateFastest = 2,
  Miniz = 3,
  /** Levels 2 to 9: zlib's rules, with Go's tables. */
  Go = 4,
  /** Level 1. This and the rest parse a chunk at a time. */
  GoFastest = 5,
  Klauspost5 = 6,
  Klauspost6 = 7,
}

export const FAMILIES_REVISION = 2;
/** The families from GoFastest on parse this much at a time. */
export const CHUNK_BYTES = 65535;
/** The variant of libdeflate's families for its versions up to 1.18. */
export const EARLY_LIBDEFLATE = 1;
/** Its later versions take any match in a block shorter than this. */
export const LIBDEFLATE_SHORT_BYTES = 512;
/** How much of the text before a segment its model may read: 320 KiB. */
export const LOOKBACK_BYTES = 327680;
/** pigz and pgzip start afresh at each multiple of a power of two, their stride. */
export const MIN_STRIDE_BITS = 15;
export const MAX_STRIDE_BITS = 23;

/** How much of the old parse a segment goes by. */
export enum HintUse {
  None = 0,
  /** Only where the whole window is unchanged. This is all that an encoder with an exact model needs. */
  Clean = 1,
  All = 2,
  /** From revision 2: like Clean, with one flag for a whole run of tokens. */
  CleanRuns = 3,
  /** From revision 2: runs also near changes, as far as the changed text offers no better match. */
  LinedRuns = 4,
}

export const RUNS_REVISION = 2;

/** The numbers that a segment codes around its blocks. Each has counters of its own. */
export enum Setting {
  Level = 0,
  ChangedFields = 1,
  FieldValue = 2,
  HintUse = 3,
  Resumption = 4,
  Padding = 5,
  Variant = 6,
  StrideBits = 7,
}

/** Where zlib ends a block at memory level 8, and so where a block is first expected to end. */
export const ZLIB_BLOCK_TOKENS = 16383;
/** zlib and its forks end a block at one less than a multiple of this many tokens, GNU gzip and Go at a multiple. */
export const TOKEN_STEP = 4096;
/** The model of a batch's first segment, unless it says otherwise. */
export const FIRST_LEVEL = 6;
/** The most compressed bytes that one batch may rebuild: 8 MiB. */
export const MAX_BATCH_OUTPUT_BYTES = 8388608;
/** A stream of up to this many bytes, compressed and plain, is never cut, and its zip entry's sums are computed: 512 KiB. */
export const SMALL_STREAM_BYTES = 524288;
