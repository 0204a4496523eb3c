import { invalidArgument } from "../base/errors.ts";
import { GIB, MIB } from "../base/limits.ts";
import type { PlanModifier } from "../formats/file_by_file/plan.ts";
import { chooseJobs, type Effort, type RunOptions } from "../pool/job.ts";

/** The patch formats. docs/formats.md says how to choose. */
export type Format = "native" | "puffin" | "file-by-file" | "bsdiff";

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
  /**
   * The oldest release of deltapuff that must be able to apply the patch, such as "1.0". The patch then uses only what
   * that release knows, and may be larger. Default: this release.
   */
  oldestApplier?: string;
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

export const DEFAULT_DIFF_MEMORY_BYTES = GIB;
const MIN_DIFF_MEMORY_BYTES = 64 * MIB;
/** What the runtime, its heap and the kernels' tables take, and what each worker adds. The rest of a budget is for data. */
const RUNTIME_BYTES = 144 * MIB;
const WORKER_BYTES = 56 * MIB;
const MIN_DATA_BYTES = 32 * MIB;
/** The runtime and the kernels take most of the 100 MB that apply aims at, so this is what is left for data. */
export const APPLY_MEMORY_BYTES = 16 * MIB;
/** Workers may take up to this share of a budget. */
const WORKERS_SHARE = 1 / 3;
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
