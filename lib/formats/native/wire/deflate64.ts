// Frozen: how a patch has Deflate64 streams.

export const DEFLATE64_REVISION = 2;
/** In a batch's record, in place of its use of hints: its streams are Deflate64, and it has all their spans. */
export const DEFLATE64_BATCH = 3;
