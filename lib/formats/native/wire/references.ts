// Frozen: the record that says where the references in machine code are, and where their targets went.
import { MIB } from "../../../base/limits.ts";
import { hashBytesFor, hashedRangeOf } from "../../../code/machine/common/page_hashes.ts";
import type { Region, RegionParameters } from "../../../code/machine/common/region.ts";
import { MAX_COLUMNS, RegionKind } from "../../../kernels/wire/machine.ts";

export const REFERENCES_REVISION = 2;
export const REFERENCES_BUCKET_BITS = 14;
/** Of both files together. */
export const MAX_REGIONS = 2 ** 16;
export const MAX_STEPS = 2 ** 20;
/** The most that an image spans, a region has, or page hashes cover. */
export const MAX_IMAGE_BYTES = 512 * MIB;
/** An image has no more steps than it has room for references. */
export const MIN_BYTES_PER_STEP = 4;
const MIN_PAGE_BITS = 12;
const MAX_PAGE_BITS = 16;

/** A step starts at a multiple of 4 to the power of its roundness. */
export const MAX_ROUNDNESS = 6;
export const RECENT_SHIFTS = 4;
/** A shift this near to the one that it is coded from takes its place. Any other drops the oldest. */
const NEAR_SHIFT = 4096;

/** A signed number takes the next field too. */
export enum ReferenceField {
  Count = 0,
  Kind = 1,
  Gap = 2,
  Length = 3,
  /** A region's address too. */
  Parameter = 4,
  Roundness = 6,
  Way = 7,
  /** From the last shift, and from any other. */
  Change = 8,
  FarChange = 10,
  /** Four of them. */
  Distance = 12,
}

export function distanceField(roundness: number): number {
  return ReferenceField.Distance + (roundness + 1 >> 1);
}

export const PARAMETERS_BY_KIND: Record<RegionKind, readonly (keyof RegionParameters)[]> = {
  [RegionKind.X86]: ["targetStart", "targetBytes"],
  [RegionKind.Arm64]: [],
  [RegionKind.Frames]: [],
  [RegionKind.Table]: ["targetStart", "targetBytes", "base", "columns", "mappedColumns", "lags"],
  [RegionKind.Data]: ["targetStart", "targetBytes", "codeStart", "codeBytes", "base", "offsetStart", "offsetBytes"],
  [RegionKind.GoFunctions]: ["base", "names", "pcTables", "funcData"],
  [RegionKind.PageHashes]: ["pageBits", "hashedBytes", "hashedGap"],
  [RegionKind.Wasm]: ["targetStart", "targetBytes", "base"],
};

/** `hashesEnd` is where the last page hashes before the region end. No byte is hashed twice. */
export function isValidRegion(region: Region, hashesEnd: number): boolean {
  const { kind, length, columns, pageBits, hashedBytes } = region;
  if (length > MAX_IMAGE_BYTES) return false;
  if (kind === RegionKind.Table) return columns >= 1 && columns <= MAX_COLUMNS;
  if (kind !== RegionKind.PageHashes) return true;
  return pageBits >= MIN_PAGE_BITS && pageBits <= MAX_PAGE_BITS && hashedBytes <= MAX_IMAGE_BYTES &&
    length === hashBytesFor(hashedBytes, pageBits) && hashedRangeOf(region).offset >= hashesEnd;
}

/** Brings the shift that was coded from `recent[way]` to the front. */
export function noteShift(recent: number[], way: number, change: number): void {
  const shift = (recent[way] + change) | 0;
  recent.splice(Math.abs(change) < NEAR_SHIFT ? way : RECENT_SHIFTS - 1, 1);
  recent.unshift(shift);
}
