import type { Pool } from "../workers/pool.ts";
import type { Scratch } from "./io/scratch.ts";
import type { Limits } from "./limits.ts";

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
