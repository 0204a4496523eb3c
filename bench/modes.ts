// Each mode measures one kind of thing into the results.
import { join } from "node:path";
import { formatCount } from "../lib/cli/common/terminal.ts";
import { fingerprintOf } from "../lib/release/transfer.ts";
import { DELTAPUFF, missingPrograms, ROOT, textOf, workFolder } from "../tools/programs.ts";
import { type Contender, OUR_FORMATS, ours, PEERS, RELEASE, type Tuning } from "./contenders.ts";
import { buildPairs, type Pair, RECIPES } from "./corpus.ts";
import { generatePair, SHAPES } from "./generated_pairs.ts";
import { SAMPLE_BYTES } from "./kernel_sample.ts";
import { costOf, measured, type Outcome, roundTrip } from "./measure.ts";
import { LARGE_PAIR_BYTES } from "./ratios.ts";
import type { Results } from "./results.ts";

export interface Session extends Tuning {
  results: Results;
  /** Lists with commas, where `*` stands for any text. */
  pairs?: string;
  tools?: string;
  runs?: number;
  /** Divides the entry counts of the generated pairs. */
  shrink: number;
  /** Keeps what is measured so far. */
  save(): void;
  /** Makes the run end with a failure, once it is through. */
  fail(message: string): void;
}

const STARTUP_RUNS = 21;

function pick<Item>(items: Item[], list: string | undefined, namesOf: (item: Item) => string[]): Item[] {
  if (list === undefined) return items;
  const picked = list.split(",").flatMap((word) => {
    const pattern = new RegExp(`^${word.split("*").map((part) => RegExp.escape(part)).join(".*")}$`);
    const matches = items.filter((item) => namesOf(item).some((name) => pattern.test(name)));
    if (matches.length > 0) return matches;
    throw new Error(`there is no ${word}; choose from ${[...new Set(items.flatMap(namesOf))].join(", ")}`);
  });
  return items.filter((item) => picked.includes(item));
}

function pickPairs(session: Session): Promise<Pair[]> {
  return buildPairs(pick(RECIPES, session.pairs, ({ name }) => [name]));
}

function pickContenders(session: Session): Contender[] {
  const all = [...OUR_FORMATS.map((format) => ours(format, session)), RELEASE, ...PEERS];
  return pick(all, session.tools, ({ id, isOurs }) => [id.split(" ")[0], isOurs ? "ours" : "peers"]).filter((each) => {
    const missing = missingPrograms(each.needs);
    if (missing.length > 0) console.error(`Not measuring ${each.label}: ${missing.join(", ")} not found on PATH.`);
    return missing.length === 0;
  });
}

/** Fills Deno's caches and the system's, which a first run would otherwise be charged for. */
async function warmUp(contenders: Contender[]): Promise<void> {
  using work = workFolder();
  const pair = await generatePair("warm-up", { ...SHAPES["zip-30m"], entryCount: 20 }, work.path);
  for (const contender of contenders) {
    await contender.prepare?.();
    await roundTrip(contender, pair, 1);
  }
}

async function measure(session: Session, contender: Contender, pair: Pair): Promise<Outcome> {
  const outcome = await roundTrip(contender, pair, session.runs);
  const name = `${pair.name}, ${contender.label}`;
  if ("error" in outcome) session.fail(`${name}: ${outcome.error}`);
  else {
    const [diff, apply] = [outcome.diff, outcome.apply].map(({ seconds }) => seconds.toFixed(2));
    console.error(`${name}: ${formatCount(outcome.patchBytes)} bytes, diff ${diff} s, apply ${apply} s`);
  }
  return outcome;
}

async function corpus(session: Session): Promise<void> {
  const { results } = session;
  const contenders = pickContenders(session);
  const pairs = await pickPairs(session);
  await warmUp(contenders);
  for (const pair of pairs) {
    const [oldFile, newFile] = await Promise.all([pair.oldPath, pair.newPath].map((path) => fingerprintOf(path)));
    const fingerprint = `${oldFile.sha256}-${newFile.sha256}`;
    if (results.corpus[pair.name]?.fingerprint !== fingerprint) {
      results.corpus[pair.name] = { kind: pair.kind, newBytes: newFile.size, fingerprint, outcomes: {} };
    }
    for (const contender of contenders.filter(({ kinds }) => kinds?.includes(pair.kind) ?? true)) {
      results.labels[contender.id] = contender.label;
      results.corpus[pair.name].outcomes[contender.id] = await measure(session, contender, pair);
      session.save();
    }
  }
}

async function jobs(session: Session): Promise<void> {
  const [oneJob, twoJobs] = ["1", "2"].map((jobs) => ours("native", { jobs }));
  const isWanted = (pair: Pair) => session.pairs !== undefined || Deno.statSync(pair.newPath).size > LARGE_PAIR_BYTES;
  const pairs = (await pickPairs(session)).filter(isWanted);
  await warmUp([twoJobs]);
  for (const pair of pairs) {
    const one = await measure(session, oneJob, pair);
    const two = await measure(session, twoJobs, pair);
    if (measured(one)?.patchSha256 !== measured(two)?.patchSha256) session.fail(`${pair.name}: the patches differ`);
    session.results.jobs[pair.name] = { one, two };
    session.save();
  }
}

async function startup({ results, runs = STARTUP_RUNS }: Session): Promise<void> {
  using work = workFolder();
  const empty = join(work.path, "empty.js");
  const run = [Deno.execPath(), "run"];
  await Deno.writeTextFile(empty, "");
  const commands = {
    "An empty script": [...run, empty],
    "`deltapuff --version`": [...DELTAPUFF, "--version"],
    "Importing `mod.ts`": [...run, join(ROOT, "mod.ts")],
  };
  for (const [name, command] of Object.entries(commands)) {
    await costOf(command, { runs: 1 });
    results.startup[name] = await costOf(command, { runs });
  }
}

async function scale(session: Session): Promise<void> {
  const contender = ours("native", session);
  const { shrink, jobs, effort } = session;
  const shapes = pick(Object.entries(SHAPES), session.pairs, ([name]) => [name]);
  const notes = [shrink > 1 && `1/${shrink}`, jobs && `--jobs ${jobs}`, effort && `--effort ${effort}`].filter(Boolean);
  await warmUp([contender]);
  for (const [shapeName, shape] of shapes) {
    using work = workFolder();
    const name = [shapeName, ...notes].join(" ");
    console.error(`Generating ${name}`);
    const pair = await generatePair(name, { ...shape, entryCount: Math.ceil(shape.entryCount / shrink) }, work.path);
    const sizes = { newBytes: Deno.statSync(pair.newPath).size, plainBytes: pair.plainBytes };
    session.results.scale[name] = { ...sizes, outcome: await measure(session, contender, pair) };
    session.save();
  }
}

interface BenchReport {
  benches: { group: string; name: string; results: [{ ok: { avg: number } }] }[];
}

async function kernels({ results }: Session): Promise<void> {
  const command = [Deno.execPath(), "bench", "-A", "--no-check", "--json", join(ROOT, "bench", "kernels_bench.ts")];
  const report: BenchReport = JSON.parse(await textOf(command));
  results.kernels = {};
  for (const { group, name, results: [{ ok }] } of report.benches) {
    (results.kernels[group] ??= {})[name] = SAMPLE_BYTES / (ok.avg / 1e9);
  }
}

export const MODES: Record<string, (session: Session) => Promise<void>> = { corpus, jobs, startup, scale, kernels };
