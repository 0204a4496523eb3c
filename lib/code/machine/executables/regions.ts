// From what an executable's sections hold to the regions that the kernels rewrite.
import { endOf, type Range } from "../../../base/bytes.ts";
import { unlessBadData } from "../../../base/errors.ts";
import type { Source } from "../../../io/source.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";
import { cut, makeRegion, type Region, type RegionParameters } from "../common/region.ts";
import { findGoTables, type GoTables } from "./go.ts";
import { hullOf, type Layout, type Section } from "./layout.ts";

/** Smaller numbers are mostly lengths and flags, and nothing that early in an image moves much. */
const LEAST_TARGET = 4096;
/** The version, three encodings, the frames' address and the number of rows. */
const FRAME_INDEX_HEAD_BYTES = 12;

/** Like the layout, the regions may overlap or pass the end of the file. */
export function regionsOf(file: Source, stated: Layout): Region[] {
  const layout = { ...stated, sections: disjoint(stated.sections, file.size) };
  const go = unlessBadData(() => findGoTables(file, layout.sections));
  const regions = layout.sections
    .flatMap((section) => go ? outside(section, go.range) : [section])
    .map((section) => regionOf(section, layout, go));
  return [...regions, ...go?.regions ?? [], ...layout.pageHashes ? [layout.pageHashes] : []];
}

/** In order, without those that are empty, overlap an earlier one or pass `size`. */
export function disjoint<Part extends Range>(parts: Part[], size: number): Part[] {
  const kept: Part[] = [];
  for (const part of [...parts].sort((left, right) => left.offset - right.offset)) {
    const start = kept.length > 0 ? endOf(kept.at(-1)!) : 0;
    if (part.length > 0 && part.offset >= start && endOf(part) <= size) kept.push(part);
  }
  return kept;
}

function outside(section: Section, hole: Range): Section[] {
  return [cut(section, 0, hole.offset), cut(section, endOf(hole), Infinity)];
}

function regionOf(section: Section, layout: Layout, go: GoTables | undefined): Region {
  const targets = targetsIn(layout.addresses);
  const table = (columns: number, mappedColumns: number, lags: number, base = 0, place = section) =>
    makeRegion(RegionKind.Table, place, { columns, mappedColumns, lags, base, ...targets });
  switch (section.contents) {
    case "code":
      return makeRegion(layout.machine, section, layout.isFixed && layout.machine === RegionKind.X86 ? targets : {});
    case "frames":
      return makeRegion(RegionKind.Frames, section);
    case "frameIndex": // A function's start and its frame, both ascending.
      return table(2, 0b11, 0x22, section.address, cut(section, section.offset + FRAME_INDEX_HEAD_BYTES, Infinity));
    case "relocations": // r_offset, which ascends, r_info and r_addend.
      return table(6, 0b010001, 0x6);
    case "elfSymbols": // st_value is the third word.
      return table(6, 0b100, 0);
    case "machSymbols": // n_value is the third word.
      return table(4, 0b100, 0);
    case "functionIndex": // A function's start, on x86 its end, and its unwind data.
      return layout.machine === RegionKind.X86
        ? table(3, 0b111, 0x12, layout.imageBase)
        : table(2, 0b11, 0x2, layout.imageBase);
    case "compactUnwind": // Mostly ascending starts of functions, in 24 bits from bases of their own.
      return makeRegion(RegionKind.Table, section, { columns: 1, lags: 0x1 });
    default:
      return makeRegion(RegionKind.Data, section, dataParameters(section, layout, go));
  }
}

function dataParameters(section: Section, layout: Layout, go: GoTables | undefined): Partial<RegionParameters> {
  const { addresses, imageBase, isFixed, machine, sections } = layout;
  const isConstant = section.contents === "constants";
  const code = hullOf(
    sections.filter(({ contents }) => contents === "code").map(({ address, length }) => ({ offset: address, length })),
  );
  // Windows relocates pointers even in read-only sections.
  const pointers = !isConstant || isFixed || imageBase !== undefined ? targetsIn(addresses) : {};
  const jumpTables = isConstant && machine === RegionKind.X86
    ? { codeStart: code.offset, codeBytes: code.length >>> 0 }
    : {};
  if (go) {
    const holdsTypes = (section.address - go.types.offset) >>> 0 < go.types.length || section.name.endsWith("typelink");
    const { targetStart, targetBytes } = targetsIn(go.types);
    const offsets = holdsTypes ? { base: go.types.offset, offsetStart: targetStart, offsetBytes: targetBytes } : {};
    return { ...pointers, ...jumpTables, ...offsets };
  }
  if (!isConstant || imageBase === undefined) return { ...pointers, ...jumpTables };
  // Only offsets past the code count. Those of code made patches larger, as too many plain numbers are that small.
  const offsetBytes = Math.max(0, endOf(addresses) - endOf(code)) >>> 0;
  return { ...pointers, ...jumpTables, base: imageBase, offsetStart: endOf(code) >>> 0, offsetBytes };
}

export function targetsIn({ offset, length }: Range): { targetStart: number; targetBytes: number } {
  // A pointer may point just past the end.
  return { targetStart: (offset + LEAST_TARGET) >>> 0, targetBytes: Math.max(0, length + 1 - LEAST_TARGET) >>> 0 };
}
