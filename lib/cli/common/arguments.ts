// The one place that imports the argument parser.
import { parseArgs } from "node:util";
import { invalidArgument } from "../../base/errors.ts";
import type { Command, Flag, Invocation } from "./command.ts";

export type ParsedLine = Pick<Invocation, "operands" | "text" | "has">;

export function parseLine(args: string[], flags: Record<string, Flag>): ParsedLine {
  const types = Object.entries(flags).map(([name, { value }]) => [name, { type: value ? "string" : "boolean" }]);
  const { tokens } = parseArgs({ args, options: Object.fromEntries(types), strict: false, tokens: true });
  const operands: string[] = [];
  const values = new Map<string, string | undefined>();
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
