import { checkChoice, invalidArgument } from "../base/errors.ts";
import { type Limits, MIB, resolveLimits } from "../base/limits.ts";
import { host } from "../host/host.ts";
import { Scratch, type SpillFile } from "../io/scratch.ts";
import { Pool } from "./pool.ts";

/** How much time to trade for a smaller patch. */
export type Effort = "fast" | "default" | "max";

/** How far one stage of an operation has come. */
export interface Progress {
  /** A word for people, such as "scan", "match", "encode", "verify" or "apply". The set may change. */
  stage: string;
  /** Work done in this stage, in the same unit as `total`. */
  done: number;
  /** All the work of this stage. */
  total: number;
}

/** What one diff or apply runs with. */
export interface Job {
  readonly pool: Pool;
  readonly scratch: Scratch;
  readonly limits: Limits;
  readonly effort: Effort;
  /** The budget for data. `scratch` holds up to an eighth of it, the delta engine half, and tasks under way the rest. */
  readonly memoryBytes: number;
  progress(stage: string, done: number, total: number): void;
}

/** What every operation takes. */
export interface RunOptions {
  /**
   * How many threads may work at once; with 1, no worker starts. It never changes the output. For diff, the default is
   * the number of cores, up to 8 and as far as the memory budget allows. For apply it is 1 for a native patch, since a
   * second thread takes 25 to 40 MB, and otherwise the number of cores up to 2.
   */
  jobs?: number;
  /** Stops the operation, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called on the calling thread as the work goes on. */
  onProgress?: (progress: Progress) => void;
  /** Changes to the bounds on untrusted input. */
  limits?: Partial<Limits>;
}

/** What the file functions take besides. */
export interface FileOptions {
  /** The folder for data that does not fit in memory. Default: that of the output, or the system's for a stream. */
  tempDir?: string;
}

export const EFFORTS: readonly Effort[] = ["fast", "default", "max"];
const MAX_DEFAULT_JOBS = { diff: 8, apply: 2 };
/** Below this, starting workers takes longer than the work. */
export const MIN_PARALLEL_BYTES = MIB / 2;

export function chooseJobs(jobs: number | undefined, operation: "diff" | "apply"): number {
  if (jobs === undefined) return Math.min(host.threads.coreCount(), MAX_DEFAULT_JOBS[operation]);
  if (!Number.isInteger(jobs) || jobs < 1) throw invalidArgument(`jobs must be a whole number from 1, not ${jobs}`);
  return jobs;
}

/** The scratch space that goes with a memory budget. */
export function openScratch(memoryBytes: number, openSpillFile?: () => SpillFile): Scratch {
  return new Scratch(memoryBytes / 8, openSpillFile);
}

export interface JobSetup {
  scratch: Scratch;
  memoryBytes: number;
  jobs: number;
  /**
   * About how much data there is, which decides whether workers pay. Without it, the calling thread is one of the jobs,
   * and the operation starts the workers once it knows that they pay.
   */
  inputBytes?: number;
}

/** Disposing of the job stops its workers. */
export function openJob(options: RunOptions & { effort?: Effort }, setup: JobSetup): Job & Disposable {
  const limits = resolveLimits(options.limits);
  const effort = checkChoice("effort", options.effort ?? "default", EFFORTS);
  const { inputBytes, jobs } = setup;
  const isSmall = inputBytes !== undefined && inputBytes < MIN_PARALLEL_BYTES;
  const pool = new Pool(isSmall ? 1 : jobs, { signal: options.signal, callerWorks: inputBytes === undefined });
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
