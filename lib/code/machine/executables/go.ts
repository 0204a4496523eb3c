// The tables that Go's linker adds, from Go 1.20 on: `pcHeader` and `moduledata` in runtime/symtab.go. No header names
// them in every format, so they are sought by their first bytes.
import { ascii, endOf, type Range, viewOf } from "../../../base/bytes.ts";
import { KIB } from "../../../base/limits.ts";
import { chunksOf, readUpTo, SliceSource, type Source } from "../../../io/source.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";
import { cut, makeRegion, type Region } from "../common/region.ts";
import { cursorAt, type Section } from "./layout.ts";

const PC_HEADER_MAGIC = 0xfffffff1;
/** Two zeros, any instruction size, and pointers of 8 bytes. */
const PC_HEADER_SIZES = { mask: 0xff00ffff, value: 0x08000000 };
const PC_HEADER_BYTES = 72;
const PC_HEADER = { functionCount: 8, names: 32, units: 40, files: 48, pcTables: 56, functions: 64 };
const MODULE_BYTES = 328;
const MODULE = { names: 8, text: 176, types: 296, typesEnd: 304, funcData: 320 };
const FUNCTION_INDEX_ROW_BYTES = 8;
/** A function's record with a typical number of tables. The last one's true size is not worth reading. */
const LAST_RECORD_BYTES = 96;
/** Starts the code where no section is named for the line table. */
const BUILD_ID = ascii("Go build ID");
const SEARCH_BYTES = 256 * KIB;

export interface GoTables {
  /** The bytes of the line table, which hold no references but those of `regions`. */
  range: Range;
  regions: Region[];
  /** The addresses of the type descriptors, which name each other by offsets from the first. */
  types: Range;
}

/** `sections` lie inside the file. */
export function findGoTables(file: Source, sections: Section[]): GoTables | undefined {
  const named = sections.find(({ name }) => name.endsWith("gopclntab"));
  if (!named && !hasBuildId(file, sections)) return undefined;
  const holders = named ? [named] : sections.filter(({ contents }) => contents === "constants");
  const isHeader = (sizes: number) => (sizes & PC_HEADER_SIZES.mask) === PC_HEADER_SIZES.value;
  const table = findWord(file, holders, PC_HEADER_MAGIC, 4, isHeader);
  if (!table) return undefined;
  const header = wordsAt(file, table.offset, PC_HEADER_BYTES, PC_HEADER);
  const writable = sections.filter(({ contents }) => contents === "data");
  const found = findWord(
    file,
    writable,
    table.address,
    MODULE.names,
    (names) => names === table.address + header.names,
  );
  if (!found) return undefined;
  const module = wordsAt(file, found.offset, MODULE_BYTES, MODULE);

  const part = (start: number, end: number) => cut(table, table.offset + start, table.offset + end);
  const addressOf = (offset: number) => (table.address + offset) >>> 0;
  const indexEnd = header.functions + FUNCTION_INDEX_ROW_BYTES * header.functionCount;
  const recordOf = (rowEnd: number) => header.functions + cursorAt(file, table.offset + rowEnd - 4, 4).u32();
  const records = part(recordOf(header.functions + FUNCTION_INDEX_ROW_BYTES), recordOf(indexEnd) + LAST_RECORD_BYTES);
  const files = addressOf(header.files);
  const fileNames = { base: files, targetStart: files, targetBytes: (header.pcTables - header.files) >>> 0 };
  return {
    range: named ?? { offset: table.offset, length: endOf(records) - table.offset },
    regions: [
      makeRegion(RegionKind.Table, part(header.units, header.files), { columns: 1, mappedColumns: 1, ...fileNames }),
      makeRegion(RegionKind.Table, part(header.functions, indexEnd), { columns: 2, lags: 0x22 }),
      makeRegion(RegionKind.GoFunctions, records, {
        base: module.text,
        names: addressOf(header.names),
        pcTables: addressOf(header.pcTables),
        funcData: module.funcData,
      }),
    ],
    types: { offset: module.types, length: (module.typesEnd - module.types) >>> 0 },
  };
}

function hasBuildId(file: Source, sections: Section[]): boolean {
  const code = sections.find(({ contents }) => contents === "code");
  // It follows the byte FF and a space.
  const head = code && readUpTo(file, code.offset, 2 + BUILD_ID.length).subarray(2);
  return BUILD_ID.every((byte, index) => head?.[index] === byte);
}

/** The rest of a section, from the first aligned `word` for which the word `distance` further on passes a test. */
function findWord(
  file: Source,
  sections: Section[],
  word: number,
  distance: number,
  test: (later: number) => boolean,
): Section | undefined {
  for (const section of sections) {
    let offset = section.offset;
    for (const chunk of chunksOf(new SliceSource(file, section.offset, section.length), SEARCH_BYTES)) {
      const view = viewOf(chunk);
      for (let at = 0; at + 8 <= chunk.length; at += 8) {
        const isFound = view.getUint32(at, true) === word && test(cursorAt(file, offset + at + distance, 4).u32());
        if (isFound) return cut(section, offset + at, endOf(section));
      }
      offset += chunk.length;
    }
  }
  return undefined;
}

/** The low halves of a struct's 64-bit fields. */
function wordsAt<Name extends string>(
  file: Source,
  offset: number,
  length: number,
  fields: Record<Name, number>,
): Record<Name, number> {
  const view = viewOf(cursorAt(file, offset, length).bytes(length));
  const entries = Object.entries<number>(fields).map(([name, at]) => [name, view.getUint32(at, true)]);
  return Object.fromEntries(entries);
}
