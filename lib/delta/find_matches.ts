import type { Source } from "../io/source.ts";
import type { Job } from "../job.ts";
import type { DeltaCosts, Match } from "./match.ts";

/**
 * The delta engine. Yields, in batches, matches that ascend in the new bytes, do not overlap, and lie inside both
 * sources. What lies between them is literal. Reports its own progress.
 */
export declare function findMatches(
  oldBytes: Source,
  newBytes: Source,
  costs: DeltaCosts,
  job: Job,
): AsyncGenerator<Match[]>;
