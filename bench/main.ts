// `deno task bench`: measures, saves, prints, and with --write puts the figures into the documents.
import { join } from "node:path";
import { messageOf } from "../lib/base/errors.ts";
import { type ParsedLine, parseLine } from "../lib/cli/common/arguments.ts";
import type { Flag } from "../lib/cli/common/command.ts";
import { integerFlag } from "../lib/cli/common/values.ts";
import { exists, outputOf, ROOT } from "../tools/programs.ts";
import { drawChart } from "./chart.ts";
import { measureEdge } from "./edge.ts";
import { measureFleet } from "./fleet.ts";
import { HAS_GNU_TIME, MAX_RUNS, REPEAT_SECONDS } from "./measure.ts";
import { MODES as SAVED_MODES, type Session } from "./modes.ts";
import { emptyResults, loadResults, type Results, RESULTS_PATH, saveResults } from "./results.ts";
import { DEFAULT_SKIPS } from "./selection.ts";
import { fillRegions, SECTIONS } from "./tables.ts";
import { targetsReport } from "./targets.ts";

/** The last two print their tables, for docs/publishing.md, and save nothing. */
const MODES: typeof SAVED_MODES = { ...SAVED_MODES, fleet: measureFleet, edge: measureEdge };
const DOCUMENTS = ["README.md", "docs/benchmarks.md"];
const CHART = "docs/sizes.svg";
const VIEWS = ["report", "targets"];

const USAGE = `Usage: deno task bench [MODE...] [OPTIONS]

  corpus   size, time and memory on real releases, for our formats and each peer on PATH (the default)
  startup  an empty script, --version, importing the library, and applying a tiny patch
  zip-edit an edit in place, beside Zipflinger
  scale    generated pairs of 30 MB, 300 MB, over 4 GiB and 200,000 entries; needs 15 GB of disk
  kernels  inflate, puff, huff, deflate and matching
  fleet    patches an hour with one worker and with two; needs redis-server
  edge     peak memory of the jobs in examples/; needs deno task runtimes
  report   measures nothing, and shows all that is saved
  targets  measures nothing, and shows how the saved results stand against the project's targets
`;

const FLAGS: Record<string, Flag> = {
  pairs: { value: "NAME,...", help: "only these pairs; * stands for any text, as in 'enc-*'" },
  tools: { value: "NAME,...", help: "only these: ours, peers, native, one-job, our-puffin, release, puffin and so on" },
  skip: { value: "TOOL:PAIR,...", help: `runs to leave out, or none (default ${DEFAULT_SKIPS})` },
  runs: { value: "N", help: `how often to apply each patch (default: for ${REPEAT_SECONDS} s, at most ${MAX_RUNS})` },
  jobs: { value: "N", help: "passed to deltapuff, which then gets columns of its own" },
  effort: { value: "EFFORT", help: "likewise" },
  shrink: { value: "N", help: "for scale: pairs N times smaller, for a quick try" },
  results: { value: "FILE", help: "where results are kept and merged (default .cache/bench.json)" },
  fresh: { help: "forget the saved results first" },
  write: { help: `fill the marked regions of ${DOCUMENTS.join(" and ")}, and draw ${CHART}` },
  help: { help: "show this help" },
};

async function measure(modes: string[], line: ParsedLine): Promise<Results> {
  const path = line.text("results") ?? RESULTS_PATH;
  const results = line.has("fresh") ? emptyResults() : loadResults(path);
  const session: Session = {
    results,
    pairs: line.text("pairs"),
    tools: line.text("tools"),
    skip: line.text("skip"),
    jobs: line.text("jobs"),
    effort: line.text("effort"),
    runs: integerFlag(line, "runs") || undefined,
    shrink: integerFlag(line, "shrink") || 1,
    save: () => saveResults(path, results),
    fail(message) {
      console.error(`FAILED ${message}`);
      Deno.exitCode = 1;
    },
  };
  for (const mode of modes.filter((mode) => !VIEWS.includes(mode))) {
    if (results.machine !== emptyResults().machine) throw new Error(`${path} is from another machine; use --fresh`);
    if (!HAS_GNU_TIME) console.error("Not measuring memory: GNU time not found on PATH.");
    await MODES[mode](session);
    session.save();
  }
  return results;
}

async function writeDocuments(results: Results): Promise<void> {
  for (const name of DOCUMENTS.filter((name) => exists(join(ROOT, name)))) {
    const path = join(ROOT, name);
    const { text, unfilled } = fillRegions(await Deno.readTextFile(path), results);
    await Deno.writeTextFile(path, text);
    await outputOf([Deno.execPath(), "fmt", path], { cwd: ROOT });
    console.error(`Wrote ${name}`);
    if (unfilled.length > 0) console.error(`  It keeps its old text where nothing is measured: ${unfilled.join(", ")}`);
  }
  const chart = drawChart(results);
  if (chart === undefined) return;
  await Deno.writeTextFile(join(ROOT, CHART), chart);
  console.error(`Wrote ${CHART}`);
}

async function main(args: string[]): Promise<void> {
  const line = parseLine(args, FLAGS);
  const modes = line.operands.length > 0 ? line.operands : ["corpus"];
  if (line.has("help")) {
    const rows = Object.entries(FLAGS).map(([name, flag]) =>
      `  --${`${name} ${flag.value ?? ""}`.padEnd(20)}${flag.help}`
    );
    return console.log([USAGE, ...rows].join("\n"));
  }
  const unknown = modes.find((mode) => !VIEWS.includes(mode) && !Object.hasOwn(MODES, mode));
  if (unknown) throw new Error(`there is no mode ${unknown}; see --help`);
  const results = await measure(modes, line);
  for (const { title, mode, render } of Object.values(SECTIONS)) {
    const text = modes.includes(mode) || modes.includes("report") ? render(results) : "";
    if (text) console.log(`\n## ${title}\n\n${text}`);
  }
  if (modes.includes("targets")) console.log(`\n## Targets\n\n${targetsReport(results)}`);
  if (line.has("write")) await writeDocuments(results);
}

await main(Deno.args).catch((error) => {
  console.error(`bench: ${messageOf(error)}`);
  Deno.exitCode = 1;
});
