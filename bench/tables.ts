// The results as Markdown, one section for each marker that a document may hold.
import { formatCount } from "../lib/cli/common/terminal.ts";
import { OUR_FORMATS, ours, PEERS, RELEASE } from "./contenders.ts";
import { RECIPES } from "./corpus.ts";
import { type Cost, MAX_RUNS, measured, type Measurement, type Outcome, REPEAT_SECONDS } from "./measure.ts";
import { RATIO_HEADINGS, ratioRows } from "./ratios.ts";
import type { PairResults, Results } from "./results.ts";

export interface Section {
  title: string;
  /** The mode that measures it. */
  mode: string;
  /** Empty if nothing is measured yet. */
  render(results: Results): string;
}

type Cell = (measurement: Measurement) => string;

const COLUMN_ORDER = [...OUR_FORMATS.map((format) => ours(format)), RELEASE, ...PEERS].map(({ id }) => id);
/** The contenders that the README and the chart show. */
export const HEADLINE_IDS = ["native", ...PEERS.map(({ id }) => id)];

const seconds = (cost: Cost) => cost.seconds.toFixed(cost.seconds < 10 ? 2 : 1);
const megabytes = (bytes?: number) => bytes === undefined ? "-" : formatCount(bytes / 1e6);
const size: Cell = ({ patchBytes }) => formatCount(patchBytes);

/** Laid out as `deno fmt` would. Columns from `firstNumber` on align right. */
function table(headings: string[], rows: string[][], firstNumber = 1): string {
  if (rows.length === 0) return "";
  const widths = headings.map((_, column) => Math.max(3, ...[headings, ...rows].map((row) => row[column].length)));
  const pad = (cell: string, column: number) =>
    column < firstNumber ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  const rule = widths.map((width, column) => "-".repeat(width - 1) + (column < firstNumber ? "-" : ":"));
  return [headings, rule, ...rows].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n");
}

function cellOf(outcome: Outcome | undefined, cell: Cell): string {
  return outcome === undefined ? "-" : "error" in outcome ? "failed" : cell(outcome);
}

/** In the order of pairs.tsv. The real pairs are those that nothing compressed again. */
export function measuredPairs({ corpus }: Results, which: "all" | "real"): [string, PairResults][] {
  const recipes = RECIPES.filter(({ name, encoder }) => corpus[name] && (which === "all" || !encoder));
  return recipes.map(({ name }) => [name, corpus[name]]);
}

function corpusTable(results: Results, cell: Cell, which: "all" | "real" = "all"): string {
  const pairs = measuredPairs(results, which);
  const ids = [...new Set(which === "real" ? HEADLINE_IDS : [...COLUMN_ORDER, ...Object.keys(results.labels)])]
    .filter((id) => pairs.some(([, { outcomes }]) => outcomes[id]));
  const rows = pairs.map(([name, { newBytes, outcomes }]) => [
    name,
    formatCount(newBytes),
    ...ids.map((id) => cellOf(outcomes[id], cell)),
  ]);
  return table(["Pair", "New file, bytes", ...ids.map((id) => results.labels[id])], rows);
}

function jobsTable({ jobs }: Results): string {
  const rows = Object.entries(jobs).map(([name, { one, two }]) => [
    name,
    ...[one, two].map((outcome) => cellOf(outcome, ({ diff }) => seconds(diff))),
    cellOf(one, (first) => cellOf(two, (second) => (first.diff.seconds / second.diff.seconds).toFixed(2))),
  ]);
  return table(["Pair", "One job, s", "Two jobs, s", "Speed-up"], rows);
}

function startupTable({ startup }: Results): string {
  const rows = Object.entries(startup).map(([name, cost]) => [name, (1000 * cost.seconds).toFixed(0), `${cost.runs}`]);
  return table(["Process", "Median, ms", "Runs"], rows);
}

const COSTS: [heading: string, cell: Cell, figure: (measurement: Measurement) => number | undefined][] = [
  ["Diff, s", ({ diff }) => seconds(diff), ({ diff }) => diff.seconds],
  ["Apply, s", ({ apply }) => seconds(apply), ({ apply }) => apply.seconds],
  ["Diff, MB", ({ diff }) => megabytes(diff.peakBytes), ({ diff }) => diff.peakBytes],
  ["Apply, MB", ({ apply }) => megabytes(apply.peakBytes), ({ apply }) => apply.peakBytes],
];

function scaleTable({ scale }: Results): string {
  const rows = Object.entries(scale).flatMap(([name, { newBytes, plainBytes, outcome }]) => {
    const cells = [size, ...COSTS.map(([, cell]) => cell)].map((cell) => cellOf(outcome, cell));
    const row = [name, megabytes(newBytes), megabytes(plainBytes), ...cells];
    const tenth = name.includes("300m") ? scale[name.replace("300m", "30m")] : undefined;
    const [large, small] = [measured(outcome), measured(tenth?.outcome)];
    if (!tenth || !large || !small) return [row];
    const times = (more?: number, less?: number) => more && less ? `× ${(more / less).toFixed(2)}` : "-";
    const sizes = [[newBytes, tenth.newBytes], [plainBytes, tenth.plainBytes], [large.patchBytes, small.patchBytes]];
    const growth = [...sizes, ...COSTS.map(([, , figure]) => [figure(large), figure(small)])];
    return [row, ["growth", ...growth.map(([more, less]) => times(more, less))]];
  });
  return table(["Pair", "New file, MB", "Plain, MB", "Patch, bytes", ...COSTS.map(([heading]) => heading)], rows);
}

function kernelsTable({ kernels }: Results): string {
  const rows = Object.entries(kernels).flatMap(([group, speeds]) =>
    Object.entries(speeds).map(([name, speed]) => [group, name, (speed / 1e6).toFixed(1)])
  );
  return table(["Kernel", "Implementation", "Plain MB/s"], rows, 2);
}

function method({ machine, corpus }: Results): string {
  const costs = Object.values(corpus).flatMap(({ outcomes }) => Object.values(outcomes))
    .flatMap((outcome) => measured(outcome) ?? []).flatMap(({ diff, apply }) => [diff.runs, apply.runs]);
  if (costs.length === 0) return "";
  const range = [...new Set([Math.min(...costs), Math.max(...costs)])].join(" to ");
  return `Measured on ${machine}. Each time is the median of ${range} ${range === "1" ? "run" : "runs"} of ` +
    `the whole process (unless told otherwise, a command is repeated for ${REPEAT_SECONDS} seconds, at most ` +
    `${MAX_RUNS} times), and each memory figure the highest peak resident size. Every result was compared with the ` +
    "new file. The sizes of File-by-File and Zucchini patches are through `xz -9e`, whose time is not counted.";
}

const corpusSection = (title: string, cell: Cell): Section => ({
  title,
  mode: "corpus",
  render: (results) => corpusTable(results, cell),
});

export const SECTIONS: Record<string, Section> = {
  "headline": { title: "Patch bytes, real pairs", mode: "report", render: (all) => corpusTable(all, size, "real") },
  "sizes": corpusSection("Patch bytes", size),
  "diff-time": corpusSection("Diff, seconds", COSTS[0][1]),
  "apply-time": corpusSection("Apply, seconds", COSTS[1][1]),
  "diff-memory": corpusSection("Diff, peak MB", COSTS[2][1]),
  "apply-memory": corpusSection("Apply, peak MB", COSTS[3][1]),
  "ratios": { title: "Targets", mode: "corpus", render: (all) => table(RATIO_HEADINGS, ratioRows(all), Infinity) },
  "method": { title: "Method", mode: "corpus", render: method },
  "jobs": { title: "Diff on one job and on two", mode: "jobs", render: jobsTable },
  "startup": { title: "Start-up", mode: "startup", render: startupTable },
  "scale": { title: "Scale", mode: "scale", render: scaleTable },
  "kernels": { title: "Kernels", mode: "kernels", render: kernelsTable },
};

/** Fills each region between `<!-- bench:NAME -->` and `<!-- /bench:NAME -->` for which there are results. */
export function fillRegions(document: string, results: Results): string {
  return document.replace(/<!-- bench:([\w-]+) -->.*?<!-- \/bench:\1 -->/gs, (region, name: string) => {
    const text = SECTIONS[name]?.render(results);
    return text ? `<!-- bench:${name} -->\n\n${text}\n\n<!-- /bench:${name} -->` : region;
  });
}
