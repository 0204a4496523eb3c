/**
 * The client's half of deltapuff: applies patches in every format, and carries no code that makes them.
 *
 * @module
 */
import "./workers/apply.ts";

export { apply, applyFile, type ApplyResult } from "./lib/api/apply.ts";
export type { ApplyOptions, Format } from "./lib/api/options.ts";
export { DeltapuffError, type ErrorCode } from "./lib/base/errors.ts";
export { DEFAULT_LIMITS, type Limits } from "./lib/base/limits.ts";
export type { Input } from "./lib/io/input.ts";
export type { Target } from "./lib/io/output.ts";
export type { FileOptions, Progress, RunOptions } from "./lib/pool/job.ts";
