// A layer is a sequence of items, each a tag, a frame of the length that follows the tag, and a body. Folding the
// items gives the layer above. Old and new are spelled alike, so the delta carries unchanged frames for nothing.
import { MIB } from "../../../base/limits.ts";
import type { Wrapper } from "../../../deflate/wrappers/trailer.ts";

/** What an item folds to never changes. A new transform gets a new tag. */
export enum Tag {
  Raw = 0,
  Stream = 1,
  ZipEntry = 2,
  ZipDirectory = 3,
  ZipEnd = 4,
  PngChunks = 5,
}

export const MAX_FRAME_BYTES = MIB;
/** A stream's trailer, by its number in a frame. */
export const TRAILERS: readonly Wrapper[] = ["none", "gzip", "zlib"];
