// Each mode measures one kind of thing into the results.
import { join } from "node:path";
import { formatCount } from "../lib/cli/common/terminal.ts";
import { fingerprintOf } from "../lib/release/transfer.ts";
import { missingPrograms, ROOT, textOf, workFolder } from "../tools/programs.ts";
import { type Contender, ONE_JOB, OUR_FORMATS, ours, PEERS, RELEASE, type Tuning, VARIANTS } from "./contenders.ts";
import { buildPairs, type Pair, RECIPES } from "./corpus.ts";
import { generatePair, SHAPES } from "./generated_pairs.ts";
import { SAMPLE_BYTES } from "./kernel_sample.ts";
import { measured, type Outcome, roundTrips } from "./measure.ts";
import type { Results } from "./results.ts";
import { DEFAULT_SKIPS, parseSkips, pick } from "./selection.ts";
import { timeStartup } from "./startup.ts";
import { timeZipEdits } from "./zip_edit.ts";

export interface Session extends Tuning {
  results: Results;
  /** Lists with commas, where `*` stands for any text. */
  pairs?: string;
  tools?: string;
  /** A list of TOOL:PAIR, or "none". */
  skip?: string;
  /** How often each patch is applied. */
  runs?: number;
  /** Divides the entry counts of the generated pairs. */
  shrink: number;
  /** Keeps what is measured so far. */
  save(): void;
  /** Makes the run end with a failure, once it is through. */
  fail(message: string): void;
}

const STARTUP_RUNS = 21;

function namesOf(contender: Contender): string[] {
  const group = PEERS.includes(contender) ? ["peers"] : contender.isOurs ? ["ours"] : [];
  return [contender.id.split(" ")[0], ...group];
}

function isInstalled({ needs, label }: Contender): boolean {
  const missing = missingPrograms(needs);
  if (missing.length > 0) console.error(`Not measuring ${label}: ${missing.join(", ")} not found on PATH.`);
  return missing.length === 0;
}

function takes({ kinds, pairNames }: Contender, pair: Pair): boolean {
  return (kinds?.includes(pair.kind) ?? true) && (pairNames?.includes(pair.name) ?? true);
}

/** Fills Deno's caches and the system's, which a first run would otherwise be charged for. */
async function warmUp(contenders: Contender[]): Promise<void> {
  using work = workFolder();
  const pair = await generatePair("warm-up", { ...SHAPES["zip-30m"], entryCount: 20 }, work.path);
  for (const contender of contenders) await contender.prepare?.();
  await roundTrips(contenders, pair, 1);
}

async function measure(session: Session, contenders: Contender[], pair: Pair): Promise<Outcome[]> {
  const outcomes = await roundTrips(contenders, pair, session.runs);
  for (const [index, outcome] of outcomes.entries()) {
    const name = `${pair.name}, ${contenders[index].label}`;
    if ("error" in outcome) session.fail(`${name}: ${outcome.error}`);
    else {
      const [diff, apply] = [outcome.diff, outcome.apply].map(({ seconds }) => seconds.toFixed(2));
      const note = outcome.isRepacked ? ", not byte for byte" : "";
      console.error(`${name}: ${formatCount(outcome.patchBytes)} bytes, diff ${diff} s, apply ${apply} s${note}`);
    }
  }
  return outcomes;
}

async function corpus(session: Session): Promise<void> {
  const { results } = session;
  const all = [...OUR_FORMATS.map((format) => ours(format, session)), ...VARIANTS, RELEASE, ...PEERS];
  const isSkipped = parseSkips(session.skip ?? DEFAULT_SKIPS, all, namesOf, RECIPES.map(({ name }) => name));
  const wanted = session.tools ? pick(all, session.tools, namesOf) : all.filter(({ isOptional }) => !isOptional);
  const installed = wanted.filter(isInstalled);
  const pairs = await buildPairs(pick(RECIPES, session.pairs, ({ name }) => [name]));
  await warmUp(installed);
  for (const pair of pairs) {
    const [oldFile, newFile] = await Promise.all([pair.oldPath, pair.newPath].map((path) => fingerprintOf(path)));
    const fingerprint = `${oldFile.sha256}-${newFile.sha256}`;
    if (results.corpus[pair.name]?.fingerprint !== fingerprint) {
      results.corpus[pair.name] = { kind: pair.kind, newBytes: newFile.size, fingerprint, outcomes: {} };
    }
    const able = installed.filter((contender) => takes(contender, pair));
    const contenders = able.filter((contender) => !isSkipped(contender, pair.name));
    const skipped = able.filter((contender) => !contenders.includes(contender)).map(({ label }) => label);
    if (skipped.length > 0) console.error(`${pair.name}: skipping ${skipped.join(", ")}; see --skip`);
    const measurements = await measure(session, contenders, pair);
    const outcomes = Object.fromEntries(contenders.map(({ id }, index) => [id, measurements[index]]));
    for (const { id, label } of contenders) results.labels[id] = label;
    Object.assign(results.corpus[pair.name].outcomes, outcomes);
    const [many, one] = [outcomes.native, outcomes[ONE_JOB.id]].map((outcome) => measured(outcome)?.patchSha256);
    if (many && one && many !== one) session.fail(`${pair.name}: the patch depends on the number of jobs`);
    session.save();
  }
}

async function startup({ results, runs = STARTUP_RUNS }: Session): Promise<void> {
  results.startup = await timeStartup(runs);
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
    const [outcome] = await measure(session, [contender], pair);
    session.results.scale[name] = { ...sizes, outcome };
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

async function zipEdit({ results }: Session): Promise<void> {
  results.zipEdit = await timeZipEdits();
}

export const MODES: Record<string, (session: Session) => Promise<void>> = {
  corpus,
  startup,
  scale,
  kernels,
  "zip-edit": zipEdit,
};
