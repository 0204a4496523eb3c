import { invalidArgument } from "../../base/errors.ts";
import type { Command, Flag, Invocation } from "./command.ts";

export type ParsedLine = Pick<Invocation, "operands" | "text" | "texts" | "has">;

export function parseLine(args: string[], flags: Record<string, Flag>): ParsedLine {
  const operands: string[] = [];
  const values = new Map<string, string[]>();
  const texts = (flag: string): string[] => values.get(flag) ?? [];
  const words = [...args];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === "--") operands.push(...words.splice(0));
    else if (word === "-" || !word.startsWith("-")) operands.push(word);
    else {
      const [spelling, inlineValue] = word.split(/=(.*)/s) as [string, string?];
      const name = spelling.replace(/^--/, "");
      if (!Object.hasOwn(flags, name)) throw invalidArgument(`there is no option ${spelling}`);
      if (flags[name].value !== undefined) {
        values.set(name, [...texts(name), inlineValue ?? takeValue(spelling, words)]);
      } else if (isSwitchedOn(spelling, inlineValue)) values.set(name, []);
    }
  }
  return { operands, text: (flag) => texts(flag).at(-1), texts, has: (flag) => values.has(flag) };
}

function takeValue(spelling: string, words: string[]): string {
  const value = words.shift();
  if (value === undefined || value.startsWith("--")) throw invalidArgument(`${spelling} needs a value`);
  return value;
}

/** Puffin's scripts may spell a switch as --verbose=true. */
function isSwitchedOn(spelling: string, value = "true"): boolean {
  if (value !== "true" && value !== "false") throw invalidArgument(`${spelling} takes no value`);
  return value === "true";
}

export function checkOperands({ operands: names }: Command, operands: string[]): void {
  const missing = names.slice(operands.length).filter((name) => !name.startsWith("["));
  if (missing.length > 0) throw invalidArgument(`missing ${missing.join(" ")}`);
  if (operands.length > names.length && !names.at(-1)?.includes("...")) {
    throw invalidArgument(`unexpected argument ${operands[names.length]}`);
  }
}
