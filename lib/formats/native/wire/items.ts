// Frozen: how layers are spelled. A layer is a sequence of items, each a tag, a frame of the length that follows the tag,
// and a body. Old and new are spelled alike, so the delta carries unchanged frames for nothing.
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
  Dex = 7,
}

export const MAX_FRAME_BYTES = MIB;
/** With their frames, a layer's items are at most this many times the bytes that they pass on. */
export const MAX_FRAMING_RATIO = 3;
/** The header counts the layers in one byte. */
export const MAX_LAYERS = 255;
/** A stream's trailer, by its number in a frame. */
export const TRAILERS: readonly Wrapper[] = ["none", "gzip", "zlib"];

/** How much of an entry's CRC and sizes follows from its body. A header goes out before a large body is done. */
export enum EntryMode {
  /** The body is the data as it stands, and gives the compressed size. */
  Opaque = 0,
  /** The body is the data and the text, and gives all three. */
  SmallStored = 1,
  /** The body is the text, and gives all three. */
  SmallDeflated = 2,
  /** The body is the text, and gives the size. */
  LargeDeflated = 3,
}

/** A data descriptor's shape: bit 0 for a signature, bit 1 for 64-bit sizes, plus one. 0 is none. */
export const DESCRIPTOR_BYTES = [0, 12, 16, 20, 24];

/** A zip entry's frame starts with its mode in the low bits, its descriptor's shape above that, and this flag. */
export const STARTS_ARCHIVE = 0x80;
export const DESCRIPTOR_SHIFT = 2;
