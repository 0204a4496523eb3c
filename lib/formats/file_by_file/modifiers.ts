import { invalidArgument } from "../../base/errors.ts";
import type { ArchiveEntry } from "../../containers/zip_entries.ts";
import { holdBack, inflatedNew, inflatedOld, type PlanModifier, type PlannedEntry } from "./plan.ts";

/**
 * Caps the bytes that applying a File-by-File patch must recompress, which is most of its time. Keeps the largest
 * entries that fit and holds the rest back. This is archive-patcher's `--trl`.
 *
 * @example
 * ```ts
 * import { type DiffOptions, limitRecompression } from "../../../mod.ts";
 *
 * const options: DiffOptions = { format: "file-by-file", modifiers: [limitRecompression(10_000_000)] };
 * ```
 */
export function limitRecompression(maxBytes: number): PlanModifier {
  checkSize(maxBytes);
  return (plan) => keepLargest(plan, maxBytes, inflatedNew, ({ size }) => size);
}

/**
 * Caps the size of the old file with its changed entries inflated, which applying a File-by-File patch must keep.
 * Keeps the largest entries that fit and holds the rest back. Under a cap below the old file's own size, no old entry
 * is inflated. This is archive-patcher's `--dfobsl`.
 */
export function limitOldBlob(maxBytes: number): PlanModifier {
  checkSize(maxBytes);
  return (plan, { oldBytes }) => keepLargest(plan, maxBytes - oldBytes, inflatedOld, growthOf);
}

/** Counting the rare entry that shrinks as none keeps the sum within a limit whatever is held back later. */
export function growthOf({ size, compressedSize }: ArchiveEntry): number {
  return Math.max(0, size - compressedSize);
}

/** Holds back what does not fit the budget, going by the entry that `chargedFor` names. Each is paid for once. */
export function keepLargest(
  plan: readonly PlannedEntry[],
  budget: number,
  chargedFor: (entry: PlannedEntry) => ArchiveEntry | false,
  costOf: (entry: ArchiveEntry) => number,
): PlannedEntry[] {
  const charged = new Set(plan.map(chargedFor).filter((entry) => entry !== false));
  const refused = new Set<ArchiveEntry | false>();
  for (const entry of [...charged].sort((left, right) => right.size - left.size)) {
    if (costOf(entry) <= budget) budget -= costOf(entry);
    else refused.add(entry);
  }
  return plan.map((entry) => refused.has(chargedFor(entry)) ? holdBack(entry) : entry);
}

function checkSize(maxBytes: number): void {
  if (typeof maxBytes !== "number" || !(maxBytes >= 0)) {
    throw invalidArgument(`a limit must be 0 or more, not ${maxBytes}`);
  }
}
