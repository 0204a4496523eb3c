// 64-bit Mach-O, as Apple's <mach-o/loader.h> and <mach-o/fat.h> lay it out, and its signature as in <kern/cs_blobs.h>.
import type { Range } from "../../../base/bytes.ts";
import { corrupt, unlessBadData, unsupported } from "../../../base/errors.ts";
import { MIB } from "../../../base/limits.ts";
import { Cursor } from "../../../io/cursor.ts";
import type { Source } from "../../../io/source.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";
import { hashBytesFor } from "../common/page_hashes.ts";
import { makeRegion, type Region } from "../common/region.ts";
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

export const MACHO_MAGIC = 0xfeedfacf;
/** 0xcafebabe, which is big-endian. */
export const FAT_MAGIC = 0xbebafeca;
const FAT_HEADER_BYTES = 8;
const FAT_ARCH_BYTES = 20;
/** Java's class files have the same magic, and then a version of 45 or more. */
const MAX_SLICES = 16;
const HEADER_BYTES = 32;
const MAX_COMMANDS_BYTES = MIB;
const COMMAND_HEAD_BYTES = 8;
const NAME_BYTES = 16;
const SYMBOL_BYTES = 16;
const MACHINES: Record<number, Machine | undefined> = { 0x01000007: RegionKind.X86, 0x0100000c: RegionKind.Arm64 };
const MH_OBJECT = 1;
const LC_SYMTAB = 0x2;
const LC_SEGMENT_64 = 0x19;
const LC_CODE_SIGNATURE = 0x1d;
/** S_ATTR_PURE_INSTRUCTIONS and S_ATTR_SOME_INSTRUCTIONS. */
const HAS_INSTRUCTIONS = 0x80000400;
const SKIPPED_SEGMENTS = ["__PAGEZERO", "__LINKEDIT", "__DWARF"];
const CONTENTS_BY_NAME = new Map<string, Contents>([["__eh_frame", "frames"], ["__unwind_info", "compactUnwind"]]);

const SUPER_BLOB_BYTES = 12;
const BLOB_INDEX_BYTES = 8;
const MAX_BLOBS = 32;
const CODE_DIRECTORY_MAGIC = 0xfade0c02;
const CODE_DIRECTORY_BYTES = 40;
const CS_HASHTYPE_SHA256 = 2;

/** The executables in a universal binary. */
export function readSlices(file: Source): Range[] {
  const header = cursorAt(file, 0, FAT_HEADER_BYTES);
  header.expectU32(FAT_MAGIC, "universal header");
  const count = header.u32be();
  if (count > MAX_SLICES) return [];
  return Array.from({ length: count }, (_, index) => {
    const entry = cursorAt(file, FAT_HEADER_BYTES + index * FAT_ARCH_BYTES, FAT_ARCH_BYTES);
    entry.skip(4 + 4); // cputype, cpusubtype
    return { offset: entry.u32be(), length: entry.u32be() };
  });
}

export function readMachO(file: Source): Layout {
  const header = cursorAt(file, 0, HEADER_BYTES);
  header.expectU32(MACHO_MAGIC, "Mach-O signature");
  const machine = MACHINES[header.u32()];
  header.skip(4); // cpusubtype
  if (machine === undefined || header.u32() === MH_OBJECT) {
    throw unsupported("the Mach-O file is no program for x86-64 or ARM64");
  }
  header.skip(4); // ncmds
  const commands = cursorAt(file, HEADER_BYTES, Math.min(header.u32(), MAX_COMMANDS_BYTES));
  const sections: Section[] = [];
  const segments: Range[] = [];
  let signatureOffset: number | undefined;
  while (commands.remaining > 0) {
    const type = commands.u32();
    const command = new Cursor(commands.bytes(commands.u32() - COMMAND_HEAD_BYTES), "a load command");
    if (type === LC_SEGMENT_64) readSegment(command, segments, sections);
    else if (type === LC_CODE_SIGNATURE) signatureOffset = command.u32();
    else if (type === LC_SYMTAB) {
      const offset = command.u32();
      sections.push({ name: "", contents: "machSymbols", address: 0, offset, length: SYMBOL_BYTES * command.u32() });
    }
    checkSectionCount(sections.length + segments.length);
  }
  const pageHashes = unlessBadData(() => signatureOffset ? readPageHashes(file, signatureOffset) : undefined);
  return { machine, sections, addresses: hullOf(segments), isFixed: false, pageHashes };
}

function readSegment(command: Cursor, segments: Range[], sections: Section[]): void {
  const segmentName = nameIn(command.bytes(NAME_BYTES));
  if (SKIPPED_SEGMENTS.includes(segmentName)) return;
  segments.push({ offset: readAddress(command), length: command.u64() });
  command.skip(8 + 8 + 4 + 4); // fileoff, filesize, maxprot, initprot
  const count = command.u32();
  command.skip(4); // flags
  for (let index = 0; index < count; index++) {
    const name = nameIn(command.bytes(NAME_BYTES));
    command.skip(NAME_BYTES); // segname
    const section = { name, address: readAddress(command), length: command.u64(), offset: command.u32() };
    command.skip(4 + 4 + 4); // align, reloff, nreloc
    const isCode = (command.u32() & HAS_INSTRUCTIONS) !== 0;
    command.skip(4 + 4 + 4); // reserved
    const contents = CONTENTS_BY_NAME.get(name) ?? (isCode ? "code" : segmentName === "__TEXT" ? "constants" : "data");
    // A section of zeros has no place in the file.
    if (section.offset > 0) sections.push({ ...section, contents });
  }
}

/** The code slots of the first code directory that uses SHA-256. */
function readPageHashes(file: Source, signatureOffset: number): Region | undefined {
  const superBlob = cursorAt(file, signatureOffset, SUPER_BLOB_BYTES);
  superBlob.skip(4 + 4); // magic, length
  const count = Math.min(superBlob.u32be(), MAX_BLOBS);
  const index = cursorAt(file, signatureOffset + SUPER_BLOB_BYTES, count * BLOB_INDEX_BYTES);
  while (index.remaining > 0) {
    index.skip(4); // type
    const blobOffset = signatureOffset + index.u32be();
    if (cursorAt(file, blobOffset, 4).u32be() !== CODE_DIRECTORY_MAGIC) continue;
    const directory = cursorAt(file, blobOffset, CODE_DIRECTORY_BYTES);
    directory.skip(4 + 4 + 4 + 4); // magic, length, version, flags
    const offset = blobOffset + directory.u32be();
    directory.skip(4 + 4 + 4); // identOffset, nSpecialSlots, nCodeSlots
    const hashedBytes = directory.u32be();
    directory.skip(1); // hashSize
    if (directory.u8() !== CS_HASHTYPE_SHA256) continue;
    directory.skip(1); // platform
    const pageBits = directory.u8();
    if (hashedBytes > offset) throw corrupt("a code signature covers itself");
    const place = { offset, length: hashBytesFor(hashedBytes, pageBits), address: 0 };
    return makeRegion(RegionKind.PageHashes, place, { pageBits, hashedBytes, hashedGap: offset - hashedBytes });
  }
  return undefined;
}
