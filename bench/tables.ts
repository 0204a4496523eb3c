// The results as Markdown, one section for each marker that a document may hold.
import { formatCount } from "../lib/cli/common/terminal.ts";
import { example, headlineTable, meansTable, summaryTable } from "./comparisons.ts";
import { EFFORT_PAIR, ONE_JOB, OUR_FORMATS, ours, PEERS, RELEASE, VARIANTS } from "./contenders.ts";
import {
  APPLY_MEMORY,
  APPLY_TIME,
  cellOf,
  DIFF_MEMORY,
  DIFF_TIME,
  type Figure,
  type Group,
  measuredPairs,
  megabytesText,
  ratioOn,
  SIZE,
  valueOf,
} from "./figures.ts";
import { table } from "./markdown.ts";
import { measured } from "./measure.ts";
import type { Results } from "./results.ts";
import { PROCESSES } from "./zip_edit.ts";

export interface Section {
  title: string;
  /** The mode that measures it. */
  mode: string;
  /** Empty if nothing is measured yet. */
  render(results: Results): string;
}

const COLUMN_ORDER = [...OUR_FORMATS.map((format) => ours(format)), RELEASE, ...PEERS].map(({ id }) => id);

const COSTS: Record<string, Figure> = {
  "Diff, s": DIFF_TIME,
  "Apply, s": APPLY_TIME,
  "Diff, MB": DIFF_MEMORY,
  "Apply, MB": APPLY_MEMORY,
};

function pairsTable(results: Results, group: Group): string {
  const isReal = group === "real";
  const rows = measuredPairs(results, group).map(({ name, title, form, newBytes }) => {
    return [name, ...isReal ? [title] : [], form, formatCount(newBytes)];
  });
  const headings = ["Pair", ...isReal ? ["Releases", "File"] : ["Encoder"], "New file, bytes"];
  return table(headings, rows, (column) => column < headings.length - 1);
}

function corpusTable(results: Results, figure: Figure, group: Group): string {
  const pairs = measuredPairs(results, group);
  const ids = [...new Set([...COLUMN_ORDER, ...Object.keys(results.labels)])]
    .filter((id) => !VARIANTS.some((variant) => variant.id === id) && pairs.some(({ outcomes }) => outcomes[id]));
  const rows = pairs.map(({ name, outcomes }) => [name, ...ids.map((id) => cellOf(outcomes[id], figure))]);
  return table(["Pair", ...ids.map((id) => results.labels[id])], rows);
}

function jobsTable(results: Results): string {
  const rows = measuredPairs(results, "real").filter(({ outcomes }) => outcomes[ONE_JOB.id]).map((pair) => [
    pair.name,
    ...Object.values(COSTS).map((figure) => ratioOn(pair, figure, ONE_JOB.id, "native")?.toFixed(2) ?? "-"),
  ]);
  return table(["Pair", "Diff time", "Apply time", "Diff memory", "Apply memory"], rows);
}

function effortTable({ corpus }: Results): string {
  const pair = corpus[EFFORT_PAIR];
  const rows = ["fast", "max"].filter((effort) => pair?.outcomes[`effort-${effort}`]).map((effort) => [
    `\`${effort}\` on ${EFFORT_PAIR}`,
    ...[SIZE, DIFF_TIME, APPLY_TIME].map((each) =>
      ratioOn(pair, each, `effort-${effort}`, "native")?.toFixed(2) ?? "-"
    ),
  ]);
  return table(["Effort", "Patch size", "Diff time", "Apply time"], rows);
}

function startupTable({ startup }: Results): string {
  const rows = Object.entries(startup).map(([name, { seconds, peakBytes, runs }]) => {
    return [name, (1000 * seconds).toFixed(0), peakBytes ? megabytesText(peakBytes) : "-", `${runs}`];
  });
  return table(["Process", "Median, ms", "Peak MB", "Runs"], rows);
}

function scaleTable({ scale }: Results): string {
  const figures = [SIZE, ...Object.values(COSTS)];
  const rows = Object.entries(scale).flatMap(([name, { newBytes, plainBytes, outcome }]) => {
    const row = [name, ...[newBytes, plainBytes].map(megabytesText), ...figures.map((each) => cellOf(outcome, each))];
    const tenth = name.includes("300m") ? scale[name.replace("300m", "30m")] : undefined;
    if (!tenth || !measured(outcome) || !measured(tenth.outcome)) return [row];
    const growth = [
      [newBytes, tenth.newBytes],
      [plainBytes, tenth.plainBytes],
      ...figures.map((figure) => [valueOf(outcome, figure), valueOf(tenth.outcome, figure)]),
    ];
    return [row, ["growth", ...growth.map(([more, less]) => more && less ? `× ${(more / less).toFixed(2)}` : "-")]];
  });
  return table(["Pair", "New file, MB", "Plain, MB", "Patch, bytes", ...Object.keys(COSTS)], rows);
}

function kernelsTable({ kernels }: Results): string {
  const rows = Object.entries(kernels).flatMap(([group, speeds]) =>
    Object.entries(speeds).map(([name, speed]) => [group, name, (speed / 1e6).toFixed(1)])
  );
  return table(["Kernel", "Implementation", "Plain MB/s"], rows, (column) => column < 2);
}

function zipEditTable({ zipEdit }: Results): string {
  const rows = zipEdit.map(({ tool, warm, cold, coldWithLoading }) => {
    return [tool, ...[warm, cold, coldWithLoading].map((ms) => ms?.toFixed(1) ?? "-")];
  });
  return table([`Median of ${PROCESSES} processes, ms`, "Warm", "Cold", "Cold, with loading its code"], rows);
}

function method({ machine, corpus }: Results): string {
  const runs = Object.values(corpus).flatMap(({ outcomes }) => Object.values(outcomes))
    .flatMap((outcome) => measured(outcome)?.apply.runs ?? []);
  if (runs.length === 0) return "";
  const range = [...new Set([Math.min(...runs), Math.max(...runs)])].join(" to ");
  return `The machine has ${machine}. Each apply time is the median of ${range} ${range === "1" ? "run" : "runs"}.`;
}

function groupSections(group: Group): Record<string, Section> {
  const section = (title: string, render: Section["render"]) => ({
    title: `${title}, ${group} pairs`,
    mode: "corpus",
    render,
  });
  const figures = (title: string, figure: Figure) => section(title, (results) => corpusTable(results, figure, group));
  return {
    [`${group}-pairs`]: section("The files", (results) => pairsTable(results, group)),
    [`${group}-means`]: section("deltapuff over each other tool", (results) => meansTable(results, group)),
    [`${group}-sizes`]: figures("Patch bytes", SIZE),
    [`${group}-apply-time`]: figures("Seconds to apply", APPLY_TIME),
    [`${group}-apply-memory`]: figures("Peak MB to apply", APPLY_MEMORY),
    [`${group}-diff-time`]: figures("Seconds to diff", DIFF_TIME),
    [`${group}-diff-memory`]: figures("Peak MB to diff", DIFF_MEMORY),
  };
}

export const SECTIONS: Record<string, Section> = {
  "example": { title: "The README's example", mode: "report", render: example },
  "headline": { title: "The README's table", mode: "report", render: headlineTable },
  "summary": { title: "The README's means", mode: "report", render: summaryTable },
  "method": { title: "Method", mode: "corpus", render: method },
  ...groupSections("real"),
  ...groupSections("re-encoded"),
  "effort": { title: "Each effort over the default", mode: "corpus", render: effortTable },
  "jobs": { title: "One job over the default", mode: "corpus", render: jobsTable },
  "startup": { title: "Start-up", mode: "startup", render: startupTable },
  "scale": { title: "Scale", mode: "scale", render: scaleTable },
  "kernels": { title: "Kernels", mode: "kernels", render: kernelsTable },
  "zip-edit": { title: "Editing a zip file", mode: "zip-edit", render: zipEditTable },
};

/**
 * Fills each region between `<!-- bench:NAME -->` and `<!-- /bench:NAME -->`. Those for which there are no results keep
 * their text, and are named in `unfilled`.
 */
export function fillRegions(document: string, results: Results): { text: string; unfilled: string[] } {
  const unfilled: string[] = [];
  const text = document.replace(/<!-- bench:([\w-]+) -->.*?<!-- \/bench:\1 -->/gs, (region, name: string) => {
    const content = SECTIONS[name]?.render(results);
    if (!content) unfilled.push(name);
    return content ? `<!-- bench:${name} -->\n\n${content}\n\n<!-- /bench:${name} -->` : region;
  });
  return { text, unfilled };
}
