// Frozen: stored patches depend on these numbers, by which windows are coded.

/** A match of this length becomes the anchor, to which the matches after a short excursion tend to return. */
export const ANCHOR_LENGTH = 48;
/** A bucket of the context model is 16 i16: a check of the hash, then the tree. */
export const BUCKET_BYTES = 32;
/** Literals are taken in strips of this size, counted from the start of their run. */
export const LITERAL_STRIP_BYTES = 2048;
