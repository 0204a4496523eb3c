// A Zucchini delta as Puffin stores it: all of the following in one brotli stream. Integers are little-endian.
//
//   header    "Zucc", u16 major and minor version, u32 size and CRC-32 of the old bytes, the same of the new bytes,
//             u32 number of elements
//   element   u32 offset and length in the old bytes, the same in the new bytes, four letters of type, u16 version,
//             the buffers, a buffer of corrections to references, u32 number of pools of targets, those pools
//   buffer    u32 length, bytes
//
// The elements tile the new bytes. Each is copies from its old range, with literals between them. Zucchini's own words
// for copies, literals and differences are equivalences, extra data and raw deltas.
import { ascii } from "../../base/bytes.ts";

export const MAGIC = ascii("Zucc");
export const HEADER_BYTES = 28;
export const ELEMENT_HEADER_BYTES = 22;
/** The type of an element that is plain bytes. It has no references and no pools. */
export const RAW_TYPE = "NoOp";
export const RAW_VERSION = 1;

export interface Fingerprint {
  size: number;
  crc32: number;
}

/** An element's buffers. All but the literals and the differences hold LEB128 numbers of up to 32 bits. */
export interface Buffers<T> {
  /** For each copy, how far its old bytes start from the end of the last copy's. Signed, in zigzag. */
  seeks: T;
  /** For each copy, how many literals come before it. */
  literalCounts: T;
  copyLengths: T;
  literals: T;
  /** For each difference, how many copied bytes since the last one stay as they are. Literals do not count. */
  equalCounts: T;
  /** What to add to a copied byte, modulo 256. Never 0. */
  differences: T;
}

export const BUFFER_ORDER = [
  "seeks",
  "literalCounts",
  "copyLengths",
  "literals",
  "equalCounts",
  "differences",
] as const;

export function makeBuffers<T>(make: () => T): Buffers<T> {
  return {
    seeks: make(),
    literalCounts: make(),
    copyLengths: make(),
    literals: make(),
    equalCounts: make(),
    differences: make(),
  };
}
