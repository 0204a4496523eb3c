import { Pool } from "../workers/pool.ts";
import { invalidArgument } from "./errors.ts";
import type { PlanModifier } from "./formats/file_by_file/plan.ts";
import { Scratch, type SpillFile } from "./io/scratch.ts";
import type { Effort, Job, Progress } from "./job.ts";
import { GIB, type Limits, MIB, resolveLimits } from "./limits.ts";

/** The patch formats. docs/formats.md says how to choose. */
export type Format = "native" | "puffin" | "file-by-file" | "bsdiff";

/** What every operation takes. */
export interface RunOptions {
  /**
   * Worker threads, at most; 1 runs everything on the calling thread. The default is the number of cores, up to 8 for
   * diff and 2 for apply, and diff takes no more than its memory budget allows. It never changes the output.
   */
  jobs?: number;
  /** Stops the operation, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called on the calling thread as the work goes on. */
  onProgress?: (progress: Progress) => void;
  /** Changes to the bounds on untrusted input. */
  limits?: Partial<Limits>;
}

/** Options of `diff` and `diffFiles`. */
export interface DiffOptions extends RunOptions {
  /** Default "native". */
  format?: Format;
  /** Default "default". */
  effort?: Effort;
  /**
   * The budget for the whole process, in bytes. Default 1 GiB. A smaller one can give a larger patch, and one under
   * 256 MiB counts as that: the runtime alone takes over half of it.
   */
  memory?: number;
  /** Whether to apply the patch and compare the result before giving it out. Default true. */
  verify?: boolean;
  /** For "bsdiff": BSDF2 with brotli, the default; bsdiff 4's BSDIFF40; or the uncompressed ENDSLEY/BSDIFF43. */
  layout?: "bsdf2" | "bsdiff40" | "endsley";
  /** For "puffin": the kind of delta between the puffed files. Default "bsdiff". */
  patchAlgorithm?: "bsdiff" | "zucchini";
  /** For "file-by-file": whether to wrap the patch, which the format leaves uncompressed, in gzip. Default false. */
  compress?: boolean;
  /** For "file-by-file": functions that rewrite, in turn, the plan of which entries to inflate. Default none. */
  modifiers?: readonly PlanModifier[];
}

/** Options of `apply` and `applyFile`. */
export interface ApplyOptions extends RunOptions {
  /** The SHA-256 that the result must have, in hex. Only native patches carry one of their own. */
  expectSha256?: string;
}

/** What the file functions take besides. */
export interface FileOptions {
  /** The folder for data that does not fit in memory. Default: that of the output, or the system's for a stream. */
  tempDir?: string;
}

export const EFFORTS: readonly Effort[] = ["fast", "default", "max"];
export const DEFAULT_DIFF_MEMORY_BYTES = GIB;
const MIN_DIFF_MEMORY_BYTES = 64 * MIB;
/** What Deno, its heap and the kernels' tables take, and what each worker adds. The rest of a budget is for data. */
const RUNTIME_BYTES = 144 * MIB;
const WORKER_BYTES = 56 * MIB;
const MIN_DATA_BYTES = 32 * MIB;
/** The runtime and two workers take most of the 160 MB that apply promises, so this is what is left for data. */
export const APPLY_MEMORY_BYTES = 16 * MIB;
const MAX_DEFAULT_JOBS = { diff: 8, apply: 2 };
/** Workers may take up to this share of a budget. */
const WORKERS_SHARE = 1 / 3;
/** Below this, starting workers takes longer than the work. */
export const MIN_PARALLEL_BYTES = MIB / 2;

export function chooseJobs(jobs: number | undefined, operation: "diff" | "apply"): number {
  if (jobs === undefined) return Math.min(globalThis.navigator?.hardwareConcurrency ?? 1, MAX_DEFAULT_JOBS[operation]);
  if (!Number.isInteger(jobs) || jobs < 1) throw invalidArgument(`jobs must be a whole number from 1, not ${jobs}`);
  return jobs;
}

export function checkChoice<T extends string>(name: string, value: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidArgument(`${name} must be one of ${choices.join(", ")}, not ${value}`);
}

function diffBudget({ memory = DEFAULT_DIFF_MEMORY_BYTES }: DiffOptions): number {
  if (!(memory >= MIN_DIFF_MEMORY_BYTES)) throw invalidArgument(`memory must be at least 64 MiB, not ${memory} bytes`);
  return memory;
}

/** The part of the budget that is for data. It allows for all the workers that may run, so that `jobs` cannot change it. */
export function diffMemory(options: DiffOptions): number {
  return Math.max(MIN_DATA_BYTES, diffBudget(options) * (1 - WORKERS_SHARE) - RUNTIME_BYTES);
}

export function diffJobs(options: DiffOptions): number {
  const affordable = Math.max(1, Math.floor(diffBudget(options) * WORKERS_SHARE / WORKER_BYTES));
  return Math.min(chooseJobs(options.jobs, "diff"), affordable);
}

/** The scratch space that goes with a memory budget. */
export function openScratch(memoryBytes: number, openSpillFile?: () => SpillFile): Scratch {
  return new Scratch(memoryBytes / 8, openSpillFile);
}

export interface JobSetup {
  scratch: Scratch;
  memoryBytes: number;
  jobs: number;
  /** About how much data there is, which decides whether workers pay. */
  inputBytes: number;
}

/** Disposing of the job stops its workers. */
export function openJob(options: RunOptions & { effort?: Effort }, setup: JobSetup): Job & Disposable {
  const limits = resolveLimits(options.limits), effort = checkChoice("effort", options.effort ?? "default", EFFORTS);
  const pool = new Pool(setup.inputBytes < MIN_PARALLEL_BYTES ? 1 : setup.jobs, options.signal);
  return {
    pool,
    limits,
    effort,
    scratch: setup.scratch,
    memoryBytes: setup.memoryBytes,
    progress: (stage, done, total) => options.onProgress?.({ stage, done, total }),
    [Symbol.dispose]: () => pool[Symbol.dispose](),
  };
}
