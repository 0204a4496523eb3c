// Writes a made-up program in each format, with the tables that a linker would add.
import { createHash } from "node:crypto";
import { ascii } from "../../../lib/base/bytes.ts";
import { Assembler } from "./assembler.ts";
import { type Machine, pointeesOf, type Program, writeCode, writeConstants } from "./program.ts";

const PAGE_BYTES = 4096;

function writePointers(out: Assembler, program: Program, highBits = 0): void {
  out.section("pointers", () => {
    for (const label of pointeesOf(program)) {
      out.words(out.addressOf(label) % 2 ** 32, Math.floor(out.addressOf(label) / 2 ** 32) | highBits);
    }
  });
}

function writeFrames(out: Assembler, { routines }: Program): void {
  out.place("cie");
  out.words(12, 0, 0x00527a01, 0x01107801);
  for (const [index, { name }] of routines.entries()) {
    out.place(`${name} frame`);
    out.words(20).words(out.here - out.addressOf("cie")).words(out.addressOf(name) - out.here, out.sizeOf(name));
    if (index % 2 === 0) out.words(0x02100e00, index);
    else out.u8(4).words(out.addressOf(`string ${index}`) - out.here).zeros(3);
  }
  out.words(0);
}

export interface ElfOptions {
  isFixed?: boolean;
  hasSections?: boolean;
}

export function buildElf(program: Program, machine: Machine, options: ElfOptions = {}): Assembler {
  const { isFixed = false, hasSections = true } = options;
  const sections: [name: string, type: number, flags: number][] = [
    [".dynsym", 11, 2],
    [".rela.dyn", 4, 2],
    [".text", 1, 6],
    [".rodata", 1, 2],
    [".eh_frame_hdr", 1, 2],
    [".eh_frame", 1, 2],
    [".data", 1, 3],
    [".shstrtab", 3, 0],
  ];
  return Assembler.assemble(isFixed ? 0x400000 : 0, (out) => {
    const segment = (flags: number, from: string, to: string) => {
      const length = out.offsetOf(to) - out.offsetOf(from);
      out.words(1, flags).longs(out.offsetOf(from), out.addressOf(from), 0, length, length, PAGE_BYTES);
    };
    out.name("\x7fELF\x02\x01\x01", 16).u16(isFixed ? 2 : 3).u16(machine === "x86" ? 62 : 183).words(1);
    out.longs(0, 64, out.offsetOf("sections")).words(0).u16(64).u16(56).u16(3).u16(64);
    out.u16(hasSections ? sections.length : 0).u16(hasSections ? sections.length - 1 : 0);
    segment(4, "start", ".text");
    segment(5, ".text", ".rodata");
    segment(6, ".rodata", ".data end");
    out.section(".dynsym", () => {
      for (const { name } of program.routines) out.words(0, 0x30012).longs(out.addressOf(name), 0);
    });
    out.section(".rela.dyn", () => {
      for (const [index, label] of pointeesOf(program).entries()) {
        out.longs(out.addressOf("pointers") + 8 * index, 8, out.addressOf(label));
      }
    });
    out.align(PAGE_BYTES);
    out.section(".text", () => writeCode(out, program, machine, isFixed));
    out.section(".rodata", () => writeConstants(out, program, machine));
    out.section(".eh_frame_hdr", () => {
      const fromHere = (label: string) => out.offsetOf(label) - out.offsetOf(".eh_frame_hdr");
      out.words(0x3b031b01, fromHere(".eh_frame") - 4, program.routines.length);
      for (const { name } of program.routines) out.words(fromHere(name), fromHere(`${name} frame`));
    });
    out.section(".eh_frame", () => writeFrames(out, program));
    out.section(".data", () => writePointers(out, program));
    out.section(".shstrtab", () => {
      for (const [name] of sections) out.name(name, 16);
    });
    out.section("sections", () => {
      for (const [index, [name, type, flags]] of sections.entries()) {
        out.words(16 * index, type).longs(flags, out.addressOf(name), out.offsetOf(name), out.sizeOf(name), 0, 8, 0);
      }
    });
  });
}

/** The line table, with names and tables whose lengths follow those of the routines. */
function writeGoTable(out: Assembler, { routines }: Program): void {
  const from = (base: string, label: string) => out.offsetOf(label) - out.offsetOf(base);
  const list = (part: string) =>
    out.section(part, () => {
      out.u8(0);
      for (const { name, steps } of routines) {
        out.place(`${name} ${part}`);
        for (const { choice } of steps.slice(4)) out.u8(choice);
      }
    });
  out.section("go header", () => {
    out.words(0xfffffff1, 0x08010000).longs(routines.length, 0, 0);
    out.longs(...["names", "units", "files", "pc tables", "functions"].map((part) => from("go header", part)));
  });
  list("names");
  out.section("units", () => out.words(...routines.map(({ name }) => from("files", `${name} files`))));
  list("files");
  list("pc tables");
  out.section("functions", () => {
    for (const { name } of routines) out.words(from(".text", name), from("functions", `${name} record`));
    for (const [index, { name }] of routines.entries()) {
      const table = from("pc tables", `${name} pc tables`);
      out.section(`${name} record`, () => {
        out.words(from(".text", name), from("names", `${name} names`), 8, 0, table, table + 1, 0, index % 2, 0, index);
        out.words(2 << 24, ...index % 2 === 1 ? [table + 2] : [], -1, from("string 0", `string ${index}`));
      });
    }
  });
}

function writeGoModule(out: Assembler): void {
  out.longs(out.addressOf("go header"), out.addressOf("names")).zeros(160).longs(out.addressOf(".text")).zeros(112);
  out.longs(out.addressOf(".rdata"), out.addressOf("go header"), 0, out.addressOf("string 0"));
}

export function buildPe(program: Program, machine: Machine, isGo = false): Assembler {
  const sections = { ".text": 0x60000020, ".rdata": 0x40000040, ".data": 0xc0000040, ".pdata": 0x40000040 };
  return Assembler.assemble(0x180000000, (out) => {
    out.name("MZ", 60).words(64).name("PE", 4).u16(machine === "x86" ? 0x8664 : 0xaa64).u16(4).zeros(12).u16(112).u16(
      2,
    );
    out.u16(0x20b).zeros(22).longs(out.base).zeros(24).words(out.offsetOf(".pdata end")).zeros(52);
    for (const [name, flags] of Object.entries(sections)) {
      out.name(name, 8).words(
        out.sizeOf(name),
        out.offsetOf(name),
        out.sizeOf(name),
        out.offsetOf(name),
        0,
        0,
        0,
        flags,
      );
    }
    out.align(PAGE_BYTES);
    out.section(".text", () => {
      if (isGo) out.u8(0xff).bytes(ascii(" Go build ID: x")).bytes(new Uint8Array(16).fill(0xcc));
      writeCode(out, program, machine);
    });
    out.section(".rdata", () => {
      // Small offsets are not taken for references.
      if (isGo) out.zeros(PAGE_BYTES);
      writeConstants(out, program, machine);
      const base = isGo ? out.offsetOf(".rdata") : 0;
      out.section(
        "offsets",
        () => out.words(...program.strings.map((_, index) => out.offsetOf(`string ${index}`) - base)),
      );
      if (isGo) writeGoTable(out, program);
    });
    out.section(".data", () => {
      if (isGo) writeGoModule(out);
      writePointers(out, program);
    });
    out.section(".pdata", () => {
      for (const [index, { name }] of program.routines.entries()) {
        const end = machine === "x86" ? [out.offsetOf(`${name} end`)] : [];
        out.words(out.offsetOf(name), ...end, out.offsetOf(`string ${index}`));
      }
    });
  });
}

export function writeSignature(out: Assembler): void {
  const hashedBytes = out.length;
  const count = Math.ceil(hashedBytes / PAGE_BYTES);
  const hashed = out.view().slice();
  for (const word of [0xfade0cc0, 72 + 32 * count, 1, 0, 20]) out.u32be(word);
  for (const word of [0xfade0c02, 52 + 32 * count, 0x20001, 2, 52, 0, 0, count, hashedBytes, 0x2002000c, 0, 0, 0]) {
    out.u32be(word);
  }
  out.section("page hashes", () => {
    for (let at = 0; at < hashedBytes; at += PAGE_BYTES) {
      out.bytes(createHash("sha256").update(hashed.subarray(at, at + PAGE_BYTES)).digest());
    }
  });
}

export function buildMachO(program: Program, machine: Machine): Assembler {
  return Assembler.assemble(2 ** 32, (out) => {
    const segment = (segmentName: string, names: string[]) => {
      const start = names[0] === "__text" ? 0 : out.offsetOf(names[0]);
      const length = out.offsetOf(`${names.at(-1)} end`) - start;
      out.words(0x19, 72 + 80 * names.length).name(segmentName, 16).longs(out.base + start, length, start, length);
      out.words(7, 7, names.length, 0);
      for (const name of names) {
        out.name(name, 16).name(segmentName, 16).longs(out.addressOf(name), out.sizeOf(name));
        out.words(out.offsetOf(name), 3, 0, 0, name === "__text" ? 0x80000400 : 0, 0, 0, 0);
      }
    };
    out.words(0xfeedfacf, machine === "x86" ? 0x01000007 : 0x0100000c, 0, 2, 4, out.sizeOf("commands"), 0, 0);
    out.section("commands", () => {
      segment("__TEXT", ["__text", "__const", "__unwind_info"]);
      segment("__DATA", ["__data"]);
      out.words(0x2, 24, out.offsetOf("symbols"), program.routines.length, 0, 0);
      out.words(0x1d, 16, out.offsetOf("signature"), out.sizeOf("signature"));
    });
    out.align(PAGE_BYTES);
    out.section("__text", () => writeCode(out, program, machine));
    out.section("__const", () => writeConstants(out, program, machine));
    out.section("__unwind_info", () => out.words(...program.routines.map(({ name }) => out.offsetOf(name) | 1 << 24)));
    // Each is a chained fixup that says where the next one is.
    out.section("__data", () => writePointers(out, program, 2 << 19));
    out.section("symbols", () => {
      for (const { name } of program.routines) out.words(0, 0x10f).longs(out.addressOf(name));
    });
    out.section("signature", () => writeSignature(out));
  });
}

export function buildUniversal(slices: Uint8Array[]): Uint8Array {
  return Assembler.assemble(0, (out) => {
    out.u32be(0xcafebabe).u32be(slices.length);
    for (const [index, { length }] of slices.entries()) {
      for (const word of [0, 0, out.offsetOf(`slice ${index}`), length, 3]) out.u32be(word);
    }
    for (const [index, slice] of slices.entries()) out.section(`slice ${index}`, () => out.bytes(slice));
  }).view();
}

/** Each routine is followed by an empty function for every eight of its steps, so that growth renumbers the rest. */
export function buildWasm({ routines, strings }: Program): Assembler {
  const indexes = [200];
  for (const { steps } of routines) indexes.push(indexes.at(-1)! + 1 + (steps.length >> 3));
  return Assembler.assemble(0, (out) => {
    const padded = (value: number) =>
      out.bytes(Uint8Array.of(value | 128, value >> 7 | 128, value >> 14 | 128, value >> 21));
    const sized = (name: string, write: () => void) => {
      padded(out.sizeOf(name));
      out.place(name);
      write();
      out.place(`${name} end`);
    };
    const dataStart = 2 ** 20;
    const addresses = [dataStart + 8192];
    for (const { length } of strings) addresses.push(addresses.at(-1)! + length);
    out.words(0x6d736100, 1).u8(10);
    sized("code", () => {
      padded(indexes.at(-1)! - indexes[0]);
      for (const { name, steps } of routines) {
        sized(name, () => {
          out.bytes(Uint8Array.of(1, 0x10, 0x7f));
          for (const { kind, choice } of steps) {
            const address = addresses[choice % strings.length];
            if (kind === "call") out.u8(0x10).varint(indexes[choice % routines.length]);
            else if (kind === "load") {
              out.bytes(Uint8Array.from(choice % 2 === 0 ? [0x41] : [0x28, 2]));
              padded(address);
            } else if (kind === "switch") out.bytes(Uint8Array.of(0x0e, 2, 0x10, 0x44, 0x10));
            else if (kind === "jump") out.u8(0x43).words(0x10441010);
            else out.u8(0x42).varint(choice);
          }
          out.u8(0x0b);
        });
        for (let left = steps.length >> 3; left > 0; left--) out.bytes(Uint8Array.of(2, 0, 0x0b));
      }
    });
    out.u8(11);
    sized("data", () => {
      out.bytes(Uint8Array.of(1, 0, 0x41));
      padded(dataStart).u8(0x0b);
      sized("segment", () => {
        out.zeros(8192);
        for (const bytes of strings) out.bytes(bytes);
        out.place("pointers");
        out.words(...addresses);
        out.place("pointers end");
      });
    });
  });
}

/** Each kind of executable, and those of its sections that hold nothing but references and what never changes. */
export const EXECUTABLES: Record<string, { build(program: Program): Assembler; tables: string[] }> = {
  "elf-x86": {
    build: (program) => buildElf(program, "x86"),
    tables: [".dynsym", ".rela.dyn", "jump tables", ".eh_frame_hdr", ".eh_frame", "pointers"],
  },
  "elf-x86-fixed": { build: (program) => buildElf(program, "x86", { isFixed: true }), tables: ["pointers"] },
  "elf-x86-no-sections": { build: (program) => buildElf(program, "x86", { hasSections: false }), tables: ["pointers"] },
  "elf-arm64": { build: (program) => buildElf(program, "arm64"), tables: [".rela.dyn", ".eh_frame", "pointers"] },
  "pe-x86": { build: (program) => buildPe(program, "x86"), tables: ["jump tables", "offsets", "pointers", ".pdata"] },
  "pe-arm64": { build: (program) => buildPe(program, "arm64"), tables: ["offsets", "pointers", ".pdata"] },
  "pe-go": { build: (program) => buildPe(program, "x86", true), tables: ["offsets", "units", "functions"] },
  "macho-x86": { build: (program) => buildMachO(program, "x86"), tables: ["jump tables", "pointers", "page hashes"] },
  "macho-arm64": {
    build: (program) => buildMachO(program, "arm64"),
    tables: ["__unwind_info", "pointers", "symbols", "page hashes"],
  },
  "wasm": { build: buildWasm, tables: ["pointers"] },
};
