// PE32+ (Microsoft, "PE Format": the COFF file header, the optional header and the section table).
import { unsupported } from "../../../base/errors.ts";
import type { Cursor } from "../../../io/cursor.ts";
import type { Source } from "../../../io/source.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";
import { checkSectionCount, cursorAt, type Layout, type Machine, nameIn, readAddress, type Section } from "./layout.ts";

export const DOS_MAGIC = 0x5a4d;
const PE_OFFSET_FIELD = 0x3c;
const PE_SIGNATURE = 0x00004550;
const FILE_HEADER_BYTES = 24;
const PE32_PLUS = 0x20b;
const IMAGE_BASE_FIELD = 24;
const IMAGE_SIZE_FIELD = 56;
const SECTION_HEADER_BYTES = 40;
const NAME_BYTES = 8;
const MACHINES: Record<number, Machine | undefined> = { 0x8664: RegionKind.X86, 0xaa64: RegionKind.Arm64 };
const MEM_DISCARDABLE = 0x02000000;
const MEM_EXECUTE = 0x20000000;
const MEM_WRITE = 0x80000000;

export function readPe(file: Source): Layout {
  const start = cursorAt(file, PE_OFFSET_FIELD, 4).u32();
  const header = cursorAt(file, start, FILE_HEADER_BYTES);
  header.expectU32(PE_SIGNATURE, "PE signature");
  const machine = MACHINES[header.u16()];
  const sectionCount = header.u16();
  header.skip(4 + 4 + 4); // TimeDateStamp, PointerToSymbolTable, NumberOfSymbols
  const optionalBytes = header.u16();
  const optional = cursorAt(file, start + FILE_HEADER_BYTES, optionalBytes);
  if (machine === undefined || optional.u16() !== PE32_PLUS) {
    throw unsupported("the PE file is no program for x86-64 or ARM64");
  }
  optional.offset = IMAGE_BASE_FIELD;
  const imageBase = readAddress(optional);
  optional.offset = IMAGE_SIZE_FIELD;
  const addresses = { offset: imageBase, length: optional.u32() };

  checkSectionCount(sectionCount);
  const table = cursorAt(file, start + FILE_HEADER_BYTES + optionalBytes, sectionCount * SECTION_HEADER_BYTES);
  const sections = Array.from({ length: sectionCount }, () => readSection(table, imageBase) ?? []).flat();
  return { machine, sections, addresses, isFixed: false, imageBase };
}

function readSection(table: Cursor, imageBase: number): Section | undefined {
  const name = nameIn(table.bytes(NAME_BYTES));
  const loadedBytes = table.u32();
  const address = (imageBase + table.u32()) >>> 0;
  const length = Math.min(loadedBytes, table.u32());
  const offset = table.u32();
  table.skip(4 + 4 + 2 + 2); // relocations and line numbers
  const flags = table.u32();
  if (flags & MEM_DISCARDABLE || name === ".rsrc") return undefined;
  const section = { name, address, offset, length };
  if (name === ".pdata") return { ...section, contents: "functionIndex" };
  return { ...section, contents: flags & MEM_EXECUTE ? "code" : flags & MEM_WRITE ? "data" : "constants" };
}
