// What the brotli and bzip2 kernels and their wrapper agree on. Each kernel decodes its stream in steps.

export enum Step {
  /** The stream goes on. A step may make no bytes. */
  More = 0,
  Ended = 1,
  Damaged = -1,
}

/**
 * A step checks no read against the end of the input. It reads less than this, and the wrapper drops its result if it
 * went past the end. The longest is a brotli header of 768 prefix codes, which takes under 450 KiB.
 */
export const STEP_INPUT_BYTES = 512 * 1024;
/** The most that a step makes. */
export const STEP_OUTPUT_BYTES = 48 * 1024;

/** A brotli transform: its kind, the lengths of its prefix and suffix, and their bytes. */
export const TRANSFORM_BYTES = 16;
export const TRANSFORM_PREFIX_OFFSET = 3;
export const TRANSFORM_SUFFIX_OFFSET = 8;
export const TRANSFORM_COUNT = 121;
/** The kinds, as RFC 7932, appendix B numbers them. The last two are for omitting one byte, and count up to nine. */
export const IDENTITY = 0;
export const UPPERCASE_FIRST = 1;
export const UPPERCASE_ALL = 2;
export const OMIT_FIRST = 3;
export const OMIT_LAST = 12;
