// A made-up program, its next release, and its code and data for either machine.
import { Random } from "../../support/random.ts";
import type { Assembler } from "./assembler.ts";

export type Machine = "x86" | "arm64";

/** `choice` picks the callee, the string or the form of an instruction. A jump leads to its function's end. */
interface Step {
  kind: "work" | "call" | "jump" | "load" | "switch";
  choice: number;
}

export interface Routine {
  name: string;
  steps: Step[];
}

export interface Program {
  routines: Routine[];
  strings: Uint8Array[];
  /** Bytes that are put before the strings, as more constants would be. */
  embedded: Uint8Array;
}

const KINDS: Step["kind"][] = ["work", "work", "work", "work", "call", "call", "jump", "load"];
const CASES = 6;

export function makeProgram(seed: number, routineCount: number): Program {
  const random = new Random(seed);
  const step = (kind: Step["kind"]) => ({ kind, choice: random.below(2 ** 16) });
  const routines = Array.from({ length: routineCount }, (_, index) => {
    const steps = Array.from({ length: 8 + random.below(16) }, () => step(random.pick(KINDS)));
    return { name: `routine ${index}`, steps: index % 4 === 0 ? [step("switch"), ...steps] : steps };
  });
  const strings = Array.from({ length: routineCount }, () => random.bytes(8 * (1 + random.below(4))));
  return { routines, strings, embedded: new Uint8Array() };
}

/** Two routines and a string grow, which moves nearly everything. */
export function nextRelease({ routines, strings, embedded }: Program): Program {
  const growth: Step[] = [1, 2, 3, 4, 5, 6, 7].map((choice) => ({ kind: "work", choice: 999 * choice }));
  const grown = [routines.length >> 2, routines.length >> 1];
  return {
    routines: routines.map(({ name, steps }, index) => ({
      name,
      steps: grown.includes(index) ? [...steps.slice(0, 6), ...growth, ...steps.slice(6)] : steps,
    })),
    strings: strings.map((bytes, index) => index === strings.length >> 1 ? Uint8Array.of(...bytes, ...bytes) : bytes),
    embedded,
  };
}

function labelsOf({ routines, strings }: Program, { name }: Routine, { choice }: Step) {
  const callee = routines[choice % routines.length].name;
  return { callee, string: `string ${choice % strings.length}`, exit: `${name} exit`, cases: `${name} cases` };
}

type Labels = ReturnType<typeof labelsOf>;

/** Instructions without references, of many lengths. Each ends in a byte of an immediate. */
const X86_WORK = [
  "4883c0",
  "6681c312",
  "48b8e8e9e8e9e8e9e8",
  "c5f970c1",
  "660f3a0f4424e8",
  "f6c1",
  "62f17d4870c1",
  "c8e800",
];

function writeX86(out: Assembler, { kind, choice }: Step, labels: Labels, isFixed: boolean): void {
  const hex = (text: string) => out.bytes(Uint8Array.fromHex(text));
  const relative = (opcode: string, label: string, after = "") => {
    hex(opcode);
    out.words(out.addressOf(label) - out.here - 4 - after.length / 2);
    hex(after);
  };
  if (kind === "work") hex(X86_WORK[choice % X86_WORK.length]).u8(choice >> 8);
  else if (kind === "call") relative("e8", labels.callee);
  else if (kind === "jump") relative(choice % 2 === 0 ? "0f84" : "e9", labels.exit);
  else if (kind === "switch") relative("488d0d", labels.cases);
  else if (isFixed) hex(choice % 2 === 0 ? "bf" : "8b0485").words(out.addressOf(labels.string));
  else if (choice % 2 === 0) relative("488b05", labels.string);
  else relative("803d", labels.string, "2a");
}

function writeArm64(out: Assembler, { kind, choice }: Step, labels: Labels): void {
  const distance = (label: string, bits: number) => (out.addressOf(label) - out.here) / 4 & (2 ** bits - 1);
  if (kind === "call") out.words(0x94000000 | distance(labels.callee, 26));
  else if (kind === "jump") {
    const [opcode, bits, shift] =
      [[0x14000000, 26, 0], [0x54000001, 19, 5], [0xb4000003, 19, 5], [0x36080002, 14, 5]][choice % 4];
    out.words(opcode | distance(labels.exit, bits) << shift);
  } else if (kind === "load") {
    const target = out.addressOf(labels.string);
    const pages = Math.floor(target / 4096) - Math.floor(out.here / 4096);
    const low = target % 4096;
    const use = choice % 2 === 0 ? 0x91000108 | low << 10 : 0xf9400108 | low / 8 << 10;
    out.words(0x90000008 | (pages & 3) << 29 | (pages >> 2 & 0x7ffff) << 5, 0xaa0103e0, use);
  } else out.words(0xd2800001 | choice << 5);
}

export function writeCode(out: Assembler, program: Program, machine: Machine, isFixed = false): void {
  for (const routine of program.routines) {
    out.place(routine.name);
    for (const step of routine.steps) {
      const labels = labelsOf(program, routine, step);
      if (machine === "x86") writeX86(out, step, labels, isFixed);
      else writeArm64(out, step, labels);
    }
    out.place(`${routine.name} exit`);
    if (machine === "x86") out.u8(0xc3);
    else out.words(0xd65f03c0);
    out.place(`${routine.name} end`);
  }
  out.bytes(new Uint8Array(32).fill(machine === "x86" ? 0xcc : 0));
}

/** Jump tables, which only x86-64 keeps apart from their code, and strings. */
export function writeConstants(out: Assembler, { routines, strings, embedded }: Program, machine: Machine): void {
  out.section("jump tables", () => {
    for (const { name, steps } of routines) {
      if (machine !== "x86" || steps[0].kind !== "switch") continue;
      out.place(`${name} cases`);
      const targets = Array.from({ length: CASES }, (_, index) => index % 2 === 0 ? name : `${name} exit`);
      out.words(...targets.map((label) => out.addressOf(label) - out.addressOf(`${name} cases`)));
    }
  });
  out.bytes(embedded).align(8);
  for (const [index, bytes] of strings.entries()) out.section(`string ${index}`, () => out.bytes(bytes));
}

/** A label for each pointer of the program's data. */
export function pointeesOf({ routines }: Program): string[] {
  return routines.flatMap(({ name }, index) => [name, `string ${7 * index % routines.length}`]);
}
