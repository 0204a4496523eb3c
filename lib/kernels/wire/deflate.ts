// Deflate's own numbers (RFC 1951, 3.2.5). TypeScript and the kernels both compile the files of this folder.

export const MIN_MATCH = 3;
export const MAX_MATCH = 258;
export const WINDOW_BYTES = 32768;

// Deflate64 (APPNOTE 5.6) has distance symbols 30 and 31, and its length symbol 285 is 3 plus 16 extra bits.
export const DEFLATE64_WINDOW_BYTES = 65536;
export const WIDE_LENGTH_BITS = 16;
