// How the saved results stand against the project's targets. This is printed, and goes into no document.
import { ONE_JOB } from "./contenders.ts";
import {
  APPLY_MEMORY,
  APPLY_TIME,
  geometricMean,
  type MeasuredPair,
  measuredPairs,
  ratioOn,
  SIZE,
  valueOf,
} from "./figures.ts";
import type { Outcome } from "./measure.ts";
import type { Results } from "./results.ts";
import { EMPTY_SCRIPT, TINY_PATCHES } from "./startup.ts";

const LARGE_PAIR_BYTES = 4e6;
const MOSTLY_NEW_TEXT = "tgz-text";

/** The default patches of the slower coders, against which speed may cost a little size. */
const BASELINE = new Map(
  Deno.readTextFileSync(new URL("baseline_sizes.tsv", import.meta.url)).trim().split(/\r?\n/).slice(1).map((line) => {
    const [name, newBytes, patchBytes] = line.split("\t");
    return [name, { newBytes: Number(newBytes), patchBytes: Number(patchBytes) }];
  }),
);

/** One case that a target covers. It has no value if it is not measured. */
interface Reading {
  name: string;
  value?: number;
  hasFailed?: boolean;
}

interface Target {
  what: string;
  /** Whether the bound is on the geometric mean, and not on each reading. */
  isMean?: boolean;
  bound: number;
  readings(results: Results): Reading[];
}

type Scope = (pair: MeasuredPair) => boolean;

const anyPair: Scope = () => true;
const isReal: Scope = ({ encoder }) => encoder === undefined;
const isLarge = (...kinds: string[]): Scope => (pair) => kinds.includes(pair.kind) && pair.newBytes > LARGE_PAIR_BYTES;
const hasFailed = (outcome?: Outcome) => outcome !== undefined && "error" in outcome;

function onPairs(scope: Scope, id: string, read: (pair: MeasuredPair) => number | undefined): Target["readings"] {
  return (results) =>
    measuredPairs(results).filter(scope).map((pair) => ({
      name: pair.name,
      value: read(pair),
      hasFailed: hasFailed(pair.outcomes[id]),
    }));
}

function applyTimes(scope: Scope, id: string, otherId: string): Target["readings"] {
  return onPairs(scope, id, (pair) => ratioOn(pair, APPLY_TIME, id, otherId));
}

function applyMegabytes(outcome: Outcome | undefined): number | undefined {
  const bytes = valueOf(outcome, APPLY_MEMORY);
  return bytes && bytes / 1e6;
}

function memoryAtScale(name: string): Target["readings"] {
  return ({ scale }) => {
    const outcome = scale[name]?.outcome;
    return [{ name, value: applyMegabytes(outcome), hasFailed: hasFailed(outcome) }];
  };
}

function sizeOverBaseline({ name, newBytes, outcomes }: MeasuredPair): number | undefined {
  const baseline = BASELINE.get(name);
  const bytes = valueOf(outcomes.native, SIZE);
  // Another version of an encoder makes another pair.
  return bytes !== undefined && baseline?.newBytes === newBytes ? bytes / baseline.patchBytes : undefined;
}

function tinyPatches({ startup }: Results): Reading[] {
  return Object.keys(TINY_PATCHES).map((name) => ({
    name: name.replace(/^Applying a patch to /, ""),
    value: startup[name] && 1000 * (startup[name].seconds - startup[EMPTY_SCRIPT].seconds),
  }));
}

const TARGETS: Target[] = [
  {
    what: "Apply time / archive-patcher's, zip over 4 MB",
    bound: 1,
    readings: applyTimes(isLarge("zip"), "native", "archive-patcher"),
  },
  {
    what: "Apply time / Puffin's, gzip over 4 MB",
    bound: 1.25,
    readings: applyTimes((pair) => isLarge("gzip")(pair) && pair.name !== MOSTLY_NEW_TEXT, "native", "puffin"),
  },
  {
    what: "Apply time / Puffin's, mostly new text",
    bound: 2,
    readings: applyTimes(({ name }) => name === MOSTLY_NEW_TEXT, "native", "puffin"),
  },
  { what: "Apply time / release 1.0's", isMean: true, bound: 0.5, readings: applyTimes(anyPair, "native", "release") },
  { what: "A tiny patch, ms over an empty script", bound: 40, readings: tinyPatches },
  { what: "Apply time / that with one job", bound: 1.05, readings: applyTimes(anyPair, "native", ONE_JOB.id) },
  {
    what: "Apply MB, real pairs",
    bound: 100,
    readings: onPairs(isReal, "native", ({ outcomes }) => applyMegabytes(outcomes.native)),
  },
  { what: "Apply MB, a 4 GiB stream", bound: 120, readings: memoryAtScale("gzip-4g") },
  { what: "Apply MB, 200,000 entries", bound: 200, readings: memoryAtScale("zip-200k-entries") },
  {
    what: "Size / baseline_sizes.tsv",
    isMean: true,
    bound: 1.03,
    readings: onPairs(anyPair, "native", sizeOverBaseline),
  },
  {
    what: "Our Puffin apply time / Puffin's, over 4 MB",
    bound: 1,
    readings: applyTimes(isLarge("zip", "gzip"), "our-puffin", "puffin"),
  },
];

const rounded = (value: number) => String(Number(value.toPrecision(3)));

function linesOf({ what, isMean, bound, readings }: Target, results: Results): string[] {
  const all = readings(results);
  const known = all.flatMap(({ name, value }) => value === undefined ? [] : [{ name, value }])
    .sort((left, right) => right.value - left.value);
  const described = ({ name, value }: { name: string; value: number }) => `${name} ${rounded(value)}`;
  const mean = geometricMean(known.map(({ value }) => value));
  const over = isMean ? [] : known.filter(({ value }) => value > bound).map(described);
  const failed = all.filter((each) => each.hasFailed).map(({ name }) => name);
  const unknown = all.filter((each) => each.value === undefined && !each.hasFailed).map(({ name }) => name);
  const isMissed = failed.length > 0 || (isMean ? mean > bound : over.length > 0);
  const verdict = isMissed ? "MISSED" : known.length === 0 ? "unknown" : unknown.length > 0 ? "so far" : "met";
  const standing = known.length === 0 ? "" : isMean ? `; it is ${rounded(mean)}` : `; worst is ${described(known[0])}`;
  const notes = Object.entries({ "over": over, "failed": failed, "not measured": known.length > 0 ? unknown : [] });
  return [
    `${verdict.padEnd(9)}${what}: ${isMean ? "mean" : "each"} at most ${bound}${standing} (${known.length} measured)`,
    ...notes.filter(([, names]) => names.length > 0).map(([note, names]) =>
      `${"".padEnd(11)}${note}: ${names.join(", ")}`
    ),
  ];
}

export function targetsReport(results: Results): string {
  return TARGETS.flatMap((target) => linesOf(target, results)).join("\n");
}
