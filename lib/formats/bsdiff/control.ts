import { corrupt } from "../../base/errors.ts";
import type { ByteWriter } from "../../io/byte_writer.ts";

export const NUMBER_BYTES = 8;
/** How many bytes to add to old ones, how many to copy, and how far to move the old cursor afterwards. */
export const CONTROL_BYTES = 3 * NUMBER_BYTES;

const SIGN_BIT = 2 ** 31;
const MAGNITUDE_MASK = 0x7fffffff;
/** A high word from this on makes a number past 2^53. */
const MAX_HIGH_WORD = 2 ** 21;

/** bsdiff's number: little-endian, sign and magnitude. The caller has checked that it lies inside `bytes`. */
export function numberAt(bytes: Uint8Array, offset: number): number {
  const low = wordAt(bytes, offset);
  const high = wordAt(bytes, offset + 4);
  const highMagnitude = high & MAGNITUDE_MASK;
  if (highMagnitude >= MAX_HIGH_WORD) throw corrupt("the patch holds an impossibly large number");
  // Arithmetic on floats gives a float even for a small number, and that slows down all code that meets it.
  const magnitude = highMagnitude === 0 && low >= 0 ? low : highMagnitude * 2 ** 32 + (low >>> 0);
  return high < 0 ? 0 - magnitude : magnitude;
}

export function lengthAt(bytes: Uint8Array, offset: number): number {
  const length = numberAt(bytes, offset);
  if (length < 0) throw corrupt("the patch holds a negative length");
  return length;
}

export function writeNumber(writer: ByteWriter, value: number): ByteWriter {
  const magnitude = Math.abs(value);
  return writer.u32(magnitude % 2 ** 32).u32(Math.floor(magnitude / 2 ** 32) + (value < 0 ? SIGN_BIT : 0));
}

/** Signed. A `DataView` for each control would cost more than reading the control. */
function wordAt(bytes: Uint8Array, offset: number): number {
  return bytes[offset] | bytes[offset + 1] << 8 | bytes[offset + 2] << 16 | bytes[offset + 3] << 24;
}

/** The three kinds of bytes in a delta. A layout keeps them apart, or uses one stream for all. */
export interface Sections<T> {
  controls: T;
  differences: T;
  extras: T;
}
