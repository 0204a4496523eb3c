// Times whole processes, and checks what they made.
import { join } from "node:path";
import { messageOf } from "../lib/base/errors.ts";
import { fingerprintOf } from "../lib/release/transfer.ts";
import { missingPrograms, outputOf, textOf, workFolder } from "../tools/programs.ts";
import type { Contender } from "./contenders.ts";
import type { Pair } from "./corpus.ts";

/** Unless told how often, a command runs again until it has used this much time or run this often. */
export const REPEAT_SECONDS = 1.5;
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
}

export type Outcome = Measurement | { error: string };

export const HAS_GNU_TIME: boolean = missingPrograms(["time"]).length === 0 &&
  /GNU/.test(await textOf(["time", "--version"]).catch(() => ""));

/** `output` is removed before each run, and `check` looks at it after each. Neither is timed. */
export async function costOf(
  command: string[],
  { runs, output, check }: { runs?: number; output?: string; check?: () => Promise<void> },
): Promise<Cost> {
  using work = workFolder();
  const report = join(work.path, "time");
  const times: number[] = [];
  const peaks: number[] = [];
  const wantsMore = () =>
    runs ? times.length < runs : times.length < MAX_RUNS && times.reduce((sum, time) => sum + time, 0) < REPEAT_SECONDS;
  while (wantsMore()) {
    if (output && times.length > 0) await Deno.remove(output);
    const startMs = performance.now();
    await outputOf(HAS_GNU_TIME ? ["time", "-f", "%M", "-o", report, ...command] : command);
    times.push((performance.now() - startMs) / 1000);
    if (HAS_GNU_TIME) peaks.push(1024 * Number(await Deno.readTextFile(report)));
    await check?.();
  }
  return { seconds: median(times), peakBytes: HAS_GNU_TIME ? Math.max(...peaks) : undefined, runs: times.length };
}

function median(values: number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Makes a patch and applies it. A failure is an outcome too, so that it does not cost the rest of a long run. */
export async function roundTrip(contender: Contender, pair: Pair, runs?: number): Promise<Outcome> {
  using work = workFolder();
  const patch = join(work.path, "patch");
  const output = join(work.path, "output");
  const expected = await fingerprintOf(pair.newPath);
  async function check(): Promise<void> {
    if ((await fingerprintOf(output)).sha256 !== expected.sha256) throw new Error("the result is not the new file");
  }
  try {
    const diff = await costOf(contender.diff(pair, patch), { runs, output: patch });
    const apply = await costOf(contender.apply(pair, patch, output), { runs, output, check });
    const { size, sha256 } = await fingerprintOf(patch);
    const patchBytes = contender.isUncompressed ? (await outputOf(["xz", "-9e", "-T1", "-c", patch])).length : size;
    return { patchBytes, patchSha256: sha256, diff, apply };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

export function measured(outcome: Outcome | undefined): Measurement | undefined {
  return outcome && "patchBytes" in outcome ? outcome : undefined;
}
