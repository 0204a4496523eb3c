// Times whole processes, and checks what they made.
import { join } from "node:path";
import { equalBytes } from "../lib/base/bytes.ts";
import { messageOf } from "../lib/base/errors.ts";
import { fingerprintOf } from "../lib/release/transfer.ts";
import { ZipArchive } from "../lib/zip/archive.ts";
import { missingPrograms, outputOf, textOf, workFolder } from "../tools/programs.ts";
import type { Contender } from "./contenders.ts";
import type { Pair } from "./corpus.ts";

/** Unless told how often, a command runs again until it has used this much time or run this often. */
export const REPEAT_SECONDS = 4;
export const MAX_RUNS = 5;

export interface Cost {
  /** The median of the runs. */
  seconds: number;
  /** The highest of the runs. Undefined without GNU time. */
  peakBytes?: number;
  runs: number;
}

export interface Measurement {
  patchBytes: number;
  patchSha256: string;
  diff: Cost;
  apply: Cost;
  /** The result has the new file's entries, but not its bytes. */
  isRepacked?: boolean;
}

export interface Failure {
  error: string;
}

export type Outcome = Measurement | Failure;

/** A command to time. `output` is removed between its runs, and `check` is called after each. Neither is timed. */
export interface Trial {
  command: string[];
  output?: string;
  check?(): Promise<void>;
}

export const HAS_GNU_TIME: boolean = missingPrograms(["time"]).length === 0 &&
  /GNU/.test(await textOf(["time", "--version"]).catch(() => ""));

/**
 * The trials take turns, so that a busy moment of the machine hits them alike. A failure ends only its own trial, so
 * that it does not cost the rest of a long run.
 */
export async function timeInTurns(trials: readonly Trial[], runs?: number): Promise<(Cost | Failure)[]> {
  using work = workFolder();
  const report = join(work.path, "time");
  const records = trials.map((trial) => ({ trial, times: [] as number[], peaks: [] as number[], error: "" }));
  for (let turn = 0; turn < (runs ?? MAX_RUNS); turn++) {
    for (const record of records) {
      const { trial: { command, output, check }, times, peaks } = record;
      const isOutOfTime = runs === undefined && times.reduce((sum, time) => sum + time, 0) >= REPEAT_SECONDS;
      if (record.error || isOutOfTime) continue;
      try {
        if (output && turn > 0) await Deno.remove(output);
        const startMs = performance.now();
        await outputOf(HAS_GNU_TIME ? ["time", "-f", "%M", "-o", report, ...command] : command);
        times.push((performance.now() - startMs) / 1000);
        if (HAS_GNU_TIME) peaks.push(1024 * Number(await Deno.readTextFile(report)));
        await check?.();
      } catch (error) {
        record.error = messageOf(error);
      }
    }
  }
  return records.map(({ times, peaks, error }) => {
    if (error) return { error };
    return { seconds: median(times), peakBytes: HAS_GNU_TIME ? Math.max(...peaks) : undefined, runs: times.length };
  });
}

function median(values: number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Each contender makes its patch once. Then they apply them in turns. Gives an outcome for each. */
export async function roundTrips(contenders: readonly Contender[], pair: Pair, applyRuns?: number): Promise<Outcome[]> {
  using work = workFolder();
  const expected = await fingerprintOf(pair.newPath);
  const entrants = contenders.map((contender, index) => {
    const folder = join(work.path, String(index));
    Deno.mkdirSync(folder);
    return { contender, patch: join(folder, "patch"), output: join(folder, "output"), isRepacked: false };
  });
  const diffs = await timeInTurns(entrants.map((each) => ({ command: each.contender.diff(pair, each.patch) })), 1);
  const appliers = entrants.filter((_, index) => !("error" in diffs[index]));
  const trials = appliers.map((entrant): Trial => ({
    command: entrant.contender.apply(pair, entrant.patch, entrant.output),
    output: entrant.output,
    async check() {
      if ((await fingerprintOf(entrant.output)).sha256 === expected.sha256) return;
      if (!entrant.contender.mayRepack) throw new Error("the result is not the new file");
      if (!entrant.isRepacked) await checkSameEntries(entrant.output, pair.newPath);
      entrant.isRepacked = true;
    },
  }));
  const applies = await timeInTurns(trials, applyRuns);
  // Nothing is being timed any more, so the patches may be compressed side by side.
  return await Promise.all(entrants.map(async (entrant, index): Promise<Outcome> => {
    const diff = diffs[index];
    if ("error" in diff) return diff;
    const apply = applies[appliers.indexOf(entrant)];
    if ("error" in apply) return apply;
    const { contender, patch, isRepacked } = entrant;
    const { size, sha256 } = await fingerprintOf(patch);
    const patchBytes = contender.isUncompressed ? (await outputOf(["xz", "-9e", "-T1", "-c", patch])).length : size;
    return { patchBytes, patchSha256: sha256, diff, apply, isRepacked };
  }));
}

async function checkSameEntries(actualPath: string, expectedPath: string): Promise<void> {
  await using actual = await ZipArchive.open(actualPath, { readOnly: true });
  await using expected = await ZipArchive.open(expectedPath, { readOnly: true });
  if (actual.entries().length !== expected.entries().length) throw new Error("the result has other entries");
  for (const { name } of expected.entries()) {
    if (!equalBytes(await actual.read(name), await expected.read(name))) {
      throw new Error(`the result's ${name} differs`);
    }
  }
}

export function measured(outcome: Outcome | undefined): Measurement | undefined {
  return outcome && "patchBytes" in outcome ? outcome : undefined;
}
