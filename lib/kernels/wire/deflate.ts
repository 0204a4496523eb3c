// Deflate's own numbers (RFC 1951, 3.2.5). TypeScript and the kernels both compile the files of this folder.

export const MIN_MATCH = 3;
export const MAX_MATCH = 258;
export const WINDOW_BYTES = 32768;
