// The measurements so far. Each run replaces only what it measured again.
import { cpus, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { GIB } from "../lib/base/limits.ts";
import { exists, ROOT } from "../tools/programs.ts";
import type { Pair } from "./corpus.ts";
import type { Cost, Outcome } from "./measure.ts";
import type { EditTimes } from "./zip_edit.ts";

export const RESULTS_PATH: string = join(ROOT, ".cache", "bench.json");

export interface PairResults {
  kind: Pair["kind"];
  newBytes: number;
  /** Of both files. Outcomes for other bytes are not kept. */
  fingerprint: string;
  /** By contender id. */
  outcomes: Record<string, Outcome>;
}

export interface Results {
  machine: string;
  /** The heading of each contender, by its id. */
  labels: Record<string, string>;
  corpus: Record<string, PairResults>;
  startup: Record<string, Cost>;
  scale: Record<string, { newBytes: number; plainBytes: number; outcome: Outcome }>;
  /** Plain bytes a second, by group and then by name. */
  kernels: Record<string, Record<string, number>>;
  zipEdit: EditTimes[];
}

export function emptyResults(): Results {
  const hardware = `${navigator.hardwareConcurrency} cores of ${cpus()[0]?.model ?? "an unknown processor"}`;
  const memory = `${Math.round(totalmem() / GIB)} GiB of memory`;
  const machine = `${hardware}, ${memory}, ${Deno.build.os} on ${Deno.build.arch}, Deno ${Deno.version.deno}`;
  return { machine, labels: {}, corpus: {}, startup: {}, scale: {}, kernels: {}, zipEdit: [] };
}

export function loadResults(path: string): Results {
  return { ...emptyResults(), ...exists(path) ? JSON.parse(Deno.readTextFileSync(path)) : {} };
}

export function saveResults(path: string, results: Results): void {
  Deno.mkdirSync(dirname(path), { recursive: true });
  Deno.writeTextFileSync(`${path}.partial`, `${JSON.stringify(results, null, 2)}\n`);
  Deno.renameSync(`${path}.partial`, path);
}
