// The one place that imports the argument parser.
import { parseArgs } from "node:util";
import { invalidArgument } from "../errors.ts";
import type { Command, Flag, Invocation } from "./command.ts";

export type ParsedLine = Pick<Invocation, "operands" | "text" | "has">;

export function parseLine(args: string[], flags: Record<string, Flag>): ParsedLine {
  const types = Object.entries(flags).map(([name, { value }]) => [name, { type: value ? "string" : "boolean" }]);
  const { tokens } = parseArgs({ args, options: Object.fromEntries(types), strict: false, tokens: true });
  const operands: string[] = [], values = new Map<string, string | undefined>();
  for (const token of tokens) {
    if (token.kind === "positional") operands.push(token.value);
    if (token.kind !== "option") continue;
    if (!Object.hasOwn(flags, token.name)) throw invalidArgument(`there is no option ${token.rawName}`);
    const takesValue = flags[token.name].value !== undefined;
    // Puffin's scripts may spell a switch as --verbose=true.
    if (!takesValue && (token.value === "true" || token.value === "false")) {
      if (token.value === "true") values.set(token.name, undefined);
      continue;
    }
    const hasValue = token.value !== undefined && (token.inlineValue || !token.value.startsWith("--"));
    if (takesValue !== hasValue) throw invalidArgument(`${token.rawName} ${takesValue ? "needs a" : "takes no"} value`);
    values.set(token.name, token.value);
  }
  return { operands, text: (flag) => values.get(flag), has: (flag) => values.has(flag) };
}

export function checkOperands({ operands: names }: Command, operands: string[]): void {
  const missing = names.slice(operands.length).filter((name) => !name.startsWith("["));
  if (missing.length > 0) throw invalidArgument(`missing ${missing.join(" ")}`);
  if (operands.length > names.length && !names.at(-1)?.includes("...")) {
    throw invalidArgument(`unexpected argument ${operands[names.length]}`);
  }
}

export function integerFlag(line: ParsedLine, flag: string): number | undefined {
  const text = line.text(flag);
  if (text !== undefined && !/^\d{1,15}$/.test(text)) {
    throw invalidArgument(`--${flag} needs a whole number, not "${text}"`);
  }
  return text === undefined ? undefined : Number(text);
}

/** Bytes, with an optional K, M, G or T, which are powers of 1,024 however they are spelled. */
export function sizeFlag(line: ParsedLine, flag: string): number | undefined {
  const text = line.text(flag);
  if (text === undefined) return undefined;
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text);
  if (!match) throw invalidArgument(`--${flag} needs a size such as 512M or 2G, not "${text}"`);
  return Math.floor(Number(match[1]) * 1024 ** (match[2] ? "kmgt".indexOf(match[2].toLowerCase()) + 1 : 0));
}
