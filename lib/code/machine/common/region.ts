import { endOf, type Range } from "../../../base/bytes.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";

/** What a region's kind has to know to find its references. Addresses are the low 32 bits of virtual ones. */
export const NO_PARAMETERS = {
  /** A word that may be a constant or a pointer counts as a pointer if it lies here. */
  targetStart: 0,
  targetBytes: 0,
  /** Where the entries of jump tables lead. */
  codeStart: 0,
  codeBytes: 0,
  /** What offsets count from. In WebAssembly, the address that stands for function 0. */
  base: 0,
  /** A word of data counts as an offset if it leads here. */
  offsetStart: 0,
  offsetBytes: 0,
  columns: 0,
  /** A bit for each column that holds offsets. */
  mappedColumns: 0,
  /** Four bits for each column: how many words back the one is that it is kept relative to, or 0. */
  lags: 0,
  /** The bases of the other offsets in Go's function records. */
  names: 0,
  pcTables: 0,
  funcData: 0,
  /** Page hashes cover `hashedBytes`, which end `hashedGap` before them. */
  pageBits: 0,
  hashedBytes: 0,
  hashedGap: 0,
};

export type RegionParameters = typeof NO_PARAMETERS;

/** A range of bytes, and where it is loaded. */
export interface Loaded extends Range {
  address: number;
}

/** A part of an executable whose references are all found in one way. */
export interface Region extends Loaded, RegionParameters {
  kind: RegionKind;
}

/** How far old addresses moved: by `shifts[i]` from `starts[i]` on. The starts ascend. */
export interface AddressMap {
  starts: Uint32Array;
  shifts: Int32Array;
}

export const EMPTY_MAP: AddressMap = { starts: new Uint32Array(), shifts: new Int32Array() };

/** The regions of one executable, which ascend and do not overlap, and the map that its references go through. */
export interface Image {
  regions: Region[];
  map: AddressMap;
}

export function makeRegion(kind: RegionKind, place: Loaded, parameters: Partial<RegionParameters> = {}): Region {
  return { kind, offset: place.offset, length: place.length, address: place.address, ...NO_PARAMETERS, ...parameters };
}

/** The part of something loaded that lies in `start..end`, which are offsets like its own. */
export function cut<Whole extends Loaded>(whole: Whole, start: number, end: number): Whole {
  const offset = Math.max(start, whole.offset);
  const length = Math.max(0, Math.min(end, endOf(whole)) - offset);
  return { ...whole, offset, length, address: (whole.address + offset - whole.offset) >>> 0 };
}

export function isCode({ kind }: Region): boolean {
  return kind === RegionKind.X86 || kind === RegionKind.Arm64 || kind === RegionKind.Wasm;
}

/** Code goes first, since it marks the jump tables in the data. */
export function inRewritingOrder(regions: Region[]): Region[] {
  return [...regions.filter(isCode), ...regions.filter((region) => !isCode(region))];
}

/** From the start of the first region to the end of the last. */
export function spanBytesOf(regions: Range[]): number {
  return endOf(regions.at(-1)!) - regions[0].offset;
}
