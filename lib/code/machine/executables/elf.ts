// 64-bit little-endian ELF (System V gABI, chapters 4 and 5).
import { unsupported } from "../../../base/errors.ts";
import { readUpTo, type Source } from "../../../io/source.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";
import type { Loaded } from "../common/region.ts";
import {
  checkSectionCount,
  type Contents,
  cursorAt,
  hullOf,
  type Layout,
  type Machine,
  nameIn,
  readAddress,
  type Section,
} from "./layout.ts";

export const ELF_MAGIC = 0x464c457f;
/** ELFCLASS64 and ELFDATA2LSB. */
const CLASS_AND_ORDER = 0x0102;
const IDENT_BYTES = 16;
const HEADER_BYTES = 64;
const PROGRAM_HEADER_BYTES = 56;
const SECTION_HEADER_BYTES = 64;
const MAX_NAME_BYTES = 32;
const MACHINES: Record<number, Machine | undefined> = { 62: RegionKind.X86, 183: RegionKind.Arm64 };
const ET_EXEC = 2;
const ET_DYN = 3;
const PT_LOAD = 1;
const PF_X = 1;
const SHF_WRITE = 1;
const SHF_ALLOC = 2;
const SHF_EXECINSTR = 4;

enum SectionType {
  Progbits = 1,
  Symtab = 2,
  Rela = 4,
  Dynamic = 6,
  Dynsym = 11,
  InitArray = 14,
  FiniArray = 15,
}

const PLAIN_TYPES = [SectionType.Progbits, SectionType.Dynamic, SectionType.InitArray, SectionType.FiniArray];

interface Segment extends Loaded {
  loadedBytes: number;
  isCode: boolean;
}

interface SectionHeader extends Loaded {
  nameOffset: number;
  type: SectionType;
  flags: number;
}

export function readElf(file: Source): Layout {
  const header = cursorAt(file, 0, HEADER_BYTES);
  header.expectU32(ELF_MAGIC, "ELF signature");
  const classAndOrder = header.u16();
  header.offset = IDENT_BYTES;
  const type = header.u16();
  const machine = MACHINES[header.u16()];
  if (classAndOrder !== CLASS_AND_ORDER || machine === undefined || (type !== ET_EXEC && type !== ET_DYN)) {
    throw unsupported("the ELF file is no program for x86-64 or ARM64");
  }
  header.skip(4 + 8); // e_version, e_entry
  const segmentsOffset = header.u64();
  const sectionsOffset = header.u64();
  header.skip(4 + 2 + 2); // e_flags, e_ehsize, e_phentsize
  const segments = readSegments(file, segmentsOffset, header.u16());
  header.skip(2); // e_shentsize
  const sectionCount = header.u16();
  const namesIndex = header.u16();
  return {
    machine,
    sections: namesIndex < sectionCount
      ? readSections(file, sectionsOffset, sectionCount, namesIndex)
      : segments.map((segment) => ({ ...segment, name: "", contents: segment.isCode ? "code" : "data" })),
    addresses: hullOf(segments.map(({ address, loadedBytes }) => ({ offset: address, length: loadedBytes }))),
    isFixed: type === ET_EXEC,
  };
}

function readSegments(file: Source, tableOffset: number, count: number): Segment[] {
  checkSectionCount(count);
  const segments: Segment[] = [];
  for (let index = 0; index < count; index++) {
    const entry = cursorAt(file, tableOffset + index * PROGRAM_HEADER_BYTES, PROGRAM_HEADER_BYTES);
    if (entry.u32() !== PT_LOAD) continue;
    const isCode = (entry.u32() & PF_X) !== 0;
    const offset = entry.u64();
    const address = readAddress(entry);
    entry.skip(8); // p_paddr
    segments.push({ offset, address, length: entry.u64(), loadedBytes: entry.u64(), isCode });
  }
  return segments;
}

function readSections(file: Source, tableOffset: number, count: number, namesIndex: number): Section[] {
  checkSectionCount(count);
  const table = cursorAt(file, tableOffset, count * SECTION_HEADER_BYTES);
  const headers = Array.from({ length: count }, (_, index): SectionHeader => {
    table.offset = index * SECTION_HEADER_BYTES;
    const nameOffset = table.u32();
    const type = table.u32();
    return {
      nameOffset,
      type,
      flags: table.u64(),
      address: readAddress(table),
      offset: table.u64(),
      length: table.u64(),
    };
  });
  return headers.flatMap((header) => {
    const name = nameIn(readUpTo(file, headers[namesIndex].offset + header.nameOffset, MAX_NAME_BYTES));
    const contents = contentsOf(name, header);
    return contents ? [{ ...header, name, contents }] : [];
  });
}

function contentsOf(name: string, { type, flags }: SectionHeader): Contents | undefined {
  if (type === SectionType.Symtab || type === SectionType.Dynsym) return "elfSymbols";
  if ((flags & SHF_ALLOC) === 0) return undefined;
  if (type === SectionType.Rela) return "relocations";
  // Linkers differ on the type of these two.
  if (name === ".eh_frame") return "frames";
  if (name === ".eh_frame_hdr") return "frameIndex";
  if (!PLAIN_TYPES.includes(type) || name === ".gcc_except_table") return undefined;
  return flags & SHF_EXECINSTR ? "code" : flags & SHF_WRITE ? "data" : "constants";
}
