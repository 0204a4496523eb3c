// How the offsets of a file and of its puffed form follow from each other.
import { lastAtOrBefore, type Range } from "../../base/bytes.ts";
import { corrupt, DeltapuffError } from "../../base/errors.ts";
import { checkLimit, type Limits } from "../../base/limits.ts";
import { MAX_BITS_PER_PUFF_BYTE, MAX_EXTENT_BYTES, MAX_PUFF_BYTES_PER_BIT } from "./puff.ts";

/** Whole deflate blocks of a file, and where their puff lies in the puffed file. */
export interface PuffExtent {
  /** Where the blocks start in the file, in bits. */
  bitOffset: number;
  /** Their length in bits. */
  bitLength: number;
  /** Where their puff starts in the puffed file, in bytes. */
  puffOffset: number;
  /** Its length in bytes. */
  puffLength: number;
}

export type BitExtent = Pick<PuffExtent, "bitOffset" | "bitLength">;
export type MeasuredExtent = Omit<PuffExtent, "puffOffset">;

export interface PuffLayout {
  /** They ascend and do not overlap. */
  extents: PuffExtent[];
  fileBytes: number;
  puffedBytes: number;
}

/** Stands before the first extent. */
export const ORIGIN: Readonly<PuffExtent> = { bitOffset: 0, bitLength: 0, puffOffset: 0, puffLength: 0 };
/** An empty fixed block. */
const MIN_EXTENT_BITS = 10;
/** An extent is handled whole: its puff twice, its sequences, its literals and its bits. */
export const WORK_BYTES_PER_PUFF_BYTE = 8;

export function endBitOf(extent: BitExtent): number {
  return extent.bitOffset + extent.bitLength;
}

export function puffEndOf(extent: PuffExtent): number {
  return extent.puffOffset + extent.puffLength;
}

/** The bytes that hold any of the extent's bits. */
export function bytesTouchedBy(extent: BitExtent): Range {
  const offset = Math.floor(extent.bitOffset / 8);
  return { offset, length: Math.ceil(endBitOf(extent) / 8) - offset };
}

export function layOut(measured: readonly MeasuredExtent[], fileBytes: number): PuffLayout {
  let previous = ORIGIN;
  const extents = measured.map(({ bitOffset, bitLength, puffLength }) =>
    previous = { bitOffset, bitLength, puffOffset: puffedOffsetAfter(previous, bitOffset), puffLength }
  );
  return { extents, fileBytes, puffedBytes: puffedOffsetAfter(previous, 8 * fileBytes) };
}

/** Pairs the two lists in which Puffin gives extents: deflates in bits, and puffs in bytes. */
export function pairExtents(deflates: readonly Range[], puffs: readonly Range[]): PuffExtent[] {
  if (deflates.length !== puffs.length) throw corrupt(`${deflates.length} deflates come with ${puffs.length} puffs`);
  return deflates.map(({ offset, length }, index) => ({
    bitOffset: offset,
    bitLength: length,
    puffOffset: puffs[index].offset,
    puffLength: puffs[index].length,
  }));
}

/** Checks untrusted extents against each other, and works out the size of the file that they imply. */
export function checkLayout(extents: PuffExtent[], puffedBytes: number, limits: Limits): PuffLayout {
  checkLimit(limits, "maxEntries", extents.length, "the number of extents");
  let previous = ORIGIN;
  for (const extent of extents) {
    const { bitOffset, bitLength, puffOffset, puffLength } = extent;
    checkExtent(extent, previous);
    const isPossible = Number.isSafeInteger(puffLength) && puffLength <= bitLength * MAX_PUFF_BYTES_PER_BIT &&
      bitLength <= puffLength * MAX_BITS_PER_PUFF_BYTE;
    if (!isPossible || puffOffset !== puffedOffsetAfter(previous, bitOffset)) {
      throw corrupt(`the puff at byte ${puffOffset} does not fit its extent at bit ${bitOffset}`);
    }
    checkLimit(limits, "maxHeaderBytes", puffLength * WORK_BYTES_PER_PUFF_BYTE, "the memory that one extent needs");
    previous = extent;
  }
  const fileBytes = Math.floor(endBitOf(previous) / 8) + puffedBytes - puffEndOf(previous);
  if (!Number.isSafeInteger(8 * fileBytes)) throw corrupt("the puffed file has an impossible size");
  if (8 * fileBytes < endBitOf(previous)) throw corrupt("the extents run past the end of the puffed file");
  return { extents, fileBytes, puffedBytes };
}

export function checkExtent(extent: BitExtent, previous: BitExtent): void {
  const { bitOffset, bitLength } = extent;
  if (![bitOffset, bitLength, endBitOf(extent)].every(Number.isSafeInteger) || bitLength < MIN_EXTENT_BITS) {
    throw corrupt(`the extent at bit ${bitOffset} has an impossible place or length`);
  }
  if (bitOffset < endBitOf(previous)) throw corrupt(`the extent at bit ${bitOffset} overlaps or is out of order`);
  if (bitLength > 8 * MAX_EXTENT_BYTES) {
    throw new DeltapuffError("unsupported", `the extent at bit ${bitOffset} is over 255 MiB long`);
  }
}

/** Where a byte of the file lies in the puffed file. Inside an extent this is an estimate. */
export function puffedOffsetOf({ extents }: PuffLayout, offset: number): number {
  const bit = 8 * offset;
  const extent = extents[lastAtOrBefore(extents.length, bit, (at) => extents[at].bitOffset)] ?? ORIGIN;
  if (bit >= endBitOf(extent)) return puffedOffsetAfter(extent, bit);
  return extent.puffOffset + Math.floor(extent.puffLength * (bit - extent.bitOffset) / extent.bitLength);
}

/** Each byte with a bit between two extents stands in the puffed file. Extents that touch leave none. */
function puffedOffsetAfter(previous: PuffExtent, bit: number): number {
  const gapStart = endBitOf(previous);
  return puffEndOf(previous) + (bit === gapStart ? 0 : Math.ceil(bit / 8) - Math.floor(gapStart / 8));
}
