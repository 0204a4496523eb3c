// Flags' values, as people type them.
import { invalidArgument } from "../../base/errors.ts";
import type { Invocation } from "./command.ts";

type Flags = Pick<Invocation, "text">;

const SIZE_UNITS = "kmgt";
const TIME_UNITS: [spelling: RegExp, ms: number][] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
];

/** Undefined if the flag is not given. `parse` gives undefined for text that is not what `expected` describes. */
function valueOf<T>(
  flags: Flags,
  flag: string,
  expected: string,
  parse: (text: string) => T | undefined,
): T | undefined {
  const text = flags.text(flag);
  if (text === undefined) return undefined;
  const value = parse(withoutSeparators(text.trim().toLowerCase()));
  if (value === undefined) throw invalidArgument(`--${flag} needs ${expected}, not "${text}"`);
  return value;
}

/** Takes out the commas or underscores between groups of three digits. Any other comma may be a decimal one. */
function withoutSeparators(text: string): string {
  return text.replace(/(?<![\d.,])[1-9]\d{0,2}(?:[,_]\d{3})+(?!\d)/g, (number) => number.replace(/[,_]/g, ""));
}

export function integerFlag(flags: Flags, flag: string): number | undefined {
  return valueOf(flags, flag, "a whole number", (text) => /^\d{1,15}$/.test(text) ? Number(text) : undefined);
}

/** Bytes, with an optional K, M, G or T, which are powers of 1,024 however they are spelled. */
export function sizeFlag(flags: Flags, flag: string): number | undefined {
  return valueOf(flags, flag, "a size such as 512M or 2G", parseSize);
}

function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/.exec(text);
  if (!match) return undefined;
  const power = match[2] ? SIZE_UNITS.indexOf(match[2]) + 1 : 0;
  return Math.floor(Number(match[1]) * 1024 ** power);
}

/** A percentage, with or without its sign, as a share from 0 to 1. */
export function percentFlag(flags: Flags, flag: string): number | undefined {
  return valueOf(flags, flag, "a percentage from 0 to 100, such as 10%", (text) => {
    // Without the sign, 0.1 could as well mean a tenth of the whole.
    const percent = Number(/^(\d+(?=$)|\d+(?:\.\d+)?(?= ?%$))/.exec(text)?.[1]);
    return percent <= 100 ? percent / 100 : undefined;
  });
}

/** A time in milliseconds. A bare number is seconds. */
export function timeFlag(flags: Flags, flag: string): number | undefined {
  return valueOf(flags, flag, "a time such as 45s, 5min or 1m30s", (text) => {
    if (/^\d+(\.\d+)?$/.test(text)) return 1000 * Number(text);
    const parts = [...text.matchAll(/(\d+(?:\.\d+)?) *([a-z]+) */gy)];
    if (parts.length === 0 || parts.map(([whole]) => whole).join("") !== text) return undefined;
    const msOf = (unit: string) => TIME_UNITS.find(([spelling]) => spelling.test(unit))?.[1] ?? NaN;
    const total = parts.reduce((sum, [, count, unit]) => sum + Number(count) * msOf(unit), 0);
    return Number.isNaN(total) ? undefined : total;
  });
}

/** One of a list of words, in any case. The library checks the choice. */
export function choiceFlag<Choice extends string>(flags: Flags, flag: string): Choice | undefined {
  return flags.text(flag)?.trim().toLowerCase().replaceAll("_", "-") as Choice | undefined;
}

/** `NAME=SIZE,...`. A name that is among `names` but for its case or dashes is taken for that one. */
export function sizesFlag(flags: Flags, flag: string, names: string[]): Record<string, number> {
  const sizes: Record<string, number> = {};
  for (const change of flags.text(flag)?.split(/,(?!\d)/) ?? []) {
    const [typed, value = ""] = change.split("=").map((part) => part.trim());
    const name = names.find((known) => known.toLowerCase() === typed.toLowerCase().replace(/[-_]/g, "")) ?? typed;
    sizes[name] = sizeFlag({ text: () => value }, `${flag} ${name}`)!;
  }
  return sizes;
}
