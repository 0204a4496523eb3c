// What the readers of the three executable formats have in common.
import type { Range } from "../../../base/bytes.ts";
import { unsupported } from "../../../base/errors.ts";
import { Cursor } from "../../../io/cursor.ts";
import { read, type Source } from "../../../io/source.ts";
import type { RegionKind } from "../../../kernels/wire/machine.ts";
import type { Loaded, Region } from "../common/region.ts";

export type Machine = RegionKind.X86 | RegionKind.Arm64;

/** Constants hold no pointers, unless the image is linked to a fixed place. */
export type Contents =
  | "code"
  | "constants"
  | "data"
  | "frames"
  | "frameIndex"
  | "relocations"
  | "elfSymbols"
  | "machSymbols"
  | "functionIndex"
  | "compactUnwind";

export interface Section extends Loaded {
  name: string;
  contents: Contents;
}

/** An executable as its headers state it, unchecked. Offsets count from its first byte. */
export interface Layout {
  machine: Machine;
  sections: Section[];
  /** The addresses that it takes when loaded. */
  addresses: Range;
  /** Whether its code may hold addresses as constants. */
  isFixed: boolean;
  /** What its relative virtual addresses count from, if it has such. */
  imageBase?: number;
  pageHashes?: Region;
}

/** More than a linked program has. */
const MAX_SECTIONS = 512;

export function checkSectionCount(count: number): void {
  if (count > MAX_SECTIONS) throw unsupported(`an executable has ${count} sections`);
}

export function cursorAt(file: Source, offset: number, length: number): Cursor {
  return new Cursor(read(file, offset, length), "an executable's header");
}

/** Reads a 64-bit address as its low half. */
export function readAddress(cursor: Cursor): number {
  const low = cursor.u32();
  cursor.skip(4);
  return low;
}

/** The ASCII name in a field that zeros fill up. */
export function nameIn(field: Uint8Array): string {
  const end = field.indexOf(0);
  return String.fromCharCode(...end < 0 ? field : field.subarray(0, end));
}

/** The least range that holds all the others. */
export function hullOf(ranges: Range[]): Range {
  if (ranges.length === 0) return { offset: 0, length: 0 };
  const offset = Math.min(...ranges.map((range) => range.offset));
  return { offset, length: Math.max(...ranges.map((range) => range.offset + range.length)) - offset };
}
