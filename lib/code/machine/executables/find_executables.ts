import { type Range, viewOf } from "../../../base/bytes.ts";
import { unlessBadData } from "../../../base/errors.ts";
import { readUpTo, SliceSource, type Source } from "../../../io/source.ts";
import type { RegionKind } from "../../../kernels/wire/machine.ts";
import { isCode, type Region } from "../common/region.ts";
import { ELF_MAGIC, readElf } from "./elf.ts";
import { FAT_MAGIC, MACHO_MAGIC, readMachO, readSlices } from "./macho.ts";
import { DOS_MAGIC, readPe } from "./pe.ts";
import { disjoint, regionsOf } from "./regions.ts";
import { readWasm, WASM_MAGIC } from "./wasm.ts";

/** A smaller section costs more to state than it can save. */
const MIN_REGION_BYTES = 128;

export interface Executable extends Range {
  /** The kind of its code. */
  machine: RegionKind;
  /** With offsets like its own. They ascend, do not overlap and lie inside it. */
  regions: Region[];
}

/** The executable that a range of `source` is, or those of a universal binary. Whatever is malformed gives none. */
export function findExecutables(source: Source, range: Range): Executable[] {
  const file = new SliceSource(source, range.offset, range.length);
  const slices = magicOf(file) === FAT_MAGIC
    ? disjoint(unlessBadData(() => readSlices(file)) ?? [], file.size)
    : [{ offset: 0, length: file.size }];
  return slices.flatMap(({ offset, length }) => readExecutable(source, range.offset + offset, length) ?? []);
}

function readExecutable(source: Source, offset: number, length: number): Executable | undefined {
  const file = new SliceSource(source, offset, length);
  const stated = disjoint(unlessBadData(() => readRegions(file)) ?? [], length);
  const regions = stated
    .filter(({ length }) => length >= MIN_REGION_BYTES)
    .map((region) => ({ ...region, offset: offset + region.offset }));
  const code = regions.find(isCode);
  return code && { offset, length, machine: code.kind, regions };
}

function readRegions(file: Source): Region[] {
  const magic = magicOf(file);
  if (magic === ELF_MAGIC) return regionsOf(file, readElf(file));
  if (magic === MACHO_MAGIC) return regionsOf(file, readMachO(file));
  if (magic === WASM_MAGIC) return readWasm(file);
  return (magic & 0xffff) === DOS_MAGIC ? regionsOf(file, readPe(file)) : [];
}

function magicOf(file: Source): number {
  return file.size < 4 ? 0 : viewOf(readUpTo(file, 0, 4)).getUint32(0, true);
}
