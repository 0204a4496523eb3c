// Decides which entries of the two archives a patch inflates.
import { invalidArgument } from "../../base/errors.ts";
import { expansionAllowance } from "../../base/limits.ts";
import { type ArchiveEntry, dataOf, listEntries } from "../../containers/zip_entries.ts";
import { type EntryPair, pairEntries } from "../../containers/zip_pairs.ts";
import { divineRanges } from "../../deflate/zlib/divine.ts";
import type { DeflateSettings } from "../../deflate/zlib/parse_model.ts";
import type { DiffRequest } from "../common/format.ts";
import { MAX_JAVA_BYTES } from "./header.ts";
import { growthOf, keepLargest } from "./modifiers.ts";
import { holdBack, inflatedNew, inflatedOld, type PlanModifier, type PlannedEntry, type PlanReason } from "./plan.ts";

type PlanRequest = Pick<
  DiffRequest<{ modifiers?: readonly PlanModifier[] }>,
  "oldFile" | "newFile" | "job" | "options"
>;

/** One item for each entry of the new file, in file order. */
export async function planEntries(request: PlanRequest): Promise<(PlannedEntry & EntryPair)[]> {
  const { oldFile, newFile, job, options: { modifiers = [] } } = request;
  if (!Array.isArray(modifiers) || modifiers.some((modifier) => typeof modifier !== "function")) {
    throw invalidArgument("modifiers must be an array of functions");
  }
  const oldEntries = listEntries(oldFile, job.limits, "the old file");
  const newEntries = listEntries(newFile, job.limits, "the new file");
  const pairs = await pairEntries({ oldFile, newFile, oldEntries, newEntries }, job.pool);

  // Bounded before divination, which a bomb would keep busy, and again after the modifiers, which may add entries.
  let plan = withinLimits(keepCopiesMatchable(pairs.map(planPair)), request);
  plan = await withSettings(plan, request);
  for (const modifier of modifiers) plan = modified(plan, modifier, request);
  return withinLimits(plan, request).map((entry, index) => ({ ...entry, isIdentical: pairs[index].isIdentical }));
}

/** archive-patcher's rules, on the hope that divination will succeed. */
function planPair({ oldEntry, newEntry, isIdentical }: EntryPair): PlannedEntry {
  const decide = (reason: PlanReason, inflates = false): PlannedEntry => ({
    newEntry,
    oldEntry,
    inflateOld: inflates && isWorthInflating(oldEntry),
    inflateNew: inflates && isWorthInflating(newEntry),
    reason,
  });
  if (newEntry.method === "other" || oldEntry?.method === "other") return decide("UNSUITABLE");
  // Its text compresses better than deflate did, and the delta may find parts of it anywhere in the old blob.
  if (!oldEntry) return decide("NEW_ENTRY", true);
  if (oldEntry.method === "stored" && newEntry.method === "stored") return decide("BOTH_ENTRIES_UNCOMPRESSED");
  if (oldEntry.method === "stored") return decide("UNCOMPRESSED_CHANGED_TO_COMPRESSED", true);
  if (newEntry.method === "stored") return decide("COMPRESSED_CHANGED_TO_UNCOMPRESSED", true);
  return isIdentical ? decide("COMPRESSED_BYTES_IDENTICAL") : decide("COMPRESSED_BYTES_CHANGED", true);
}

/** An empty stream takes two bytes, and its range in the patch would take 16 or 20. */
function isWorthInflating(entry: ArchiveEntry | undefined): boolean {
  return entry?.method === "deflated" && entry.size > 0;
}

/** An exact copy of an old entry that another pair inflates would find its bytes nowhere in the old blob. */
function keepCopiesMatchable(plan: PlannedEntry[]): PlannedEntry[] {
  const inflated = new Set(plan.map(inflatedOld));
  return plan.map((entry) =>
    entry.reason === "COMPRESSED_BYTES_IDENTICAL" && inflated.has(entry.oldEntry!)
      ? { ...entry, inflateOld: true, inflateNew: true }
      : entry
  );
}

async function withSettings(plan: PlannedEntry[], { newFile, job }: PlanRequest): Promise<PlannedEntry[]> {
  const wanted = plan.filter((entry) => entry.inflateNew).map((entry) => entry.newEntry);
  const ranges = wanted.map((entry) => ({ ...dataOf(entry), maxPlainBytes: entry.size }));
  const found = await divineRanges(newFile, ranges, job.pool, (done, total) => job.progress("divine", done, total));
  const settingsByEntry = new Map<ArchiveEntry, DeflateSettings>();
  for (const [index, divined] of found.entries()) {
    if (divined?.plainBytes === wanted[index].size) settingsByEntry.set(wanted[index], Object.freeze(divined.settings));
  }
  return plan.map((entry) => {
    if (!entry.inflateNew) return entry;
    const settings = settingsByEntry.get(entry.newEntry);
    return settings ? { ...entry, settings } : { ...holdBack(entry), reason: "DEFLATE_UNSUITABLE" };
  });
}

/** Takes only the three choices from a modifier, so that it cannot make a patch that fails to apply. */
function modified(plan: PlannedEntry[], modifier: PlanModifier, { oldFile, newFile }: PlanRequest): PlannedEntry[] {
  const result = modifier(plan.map((entry) => ({ ...entry })), { oldBytes: oldFile.size, newBytes: newFile.size });
  const known = new Set(plan.map((entry) => entry.newEntry));
  if (!Array.isArray(result) || !result.every((entry) => known.has(entry?.newEntry))) {
    throw invalidArgument("a modifier must return an array of the entries that it was given, with the same newEntry");
  }
  const choices = new Map<ArchiveEntry, PlannedEntry>(result.map((entry) => [entry.newEntry, entry]));
  return plan.map((entry) => {
    const { inflateOld, inflateNew, reason } = choices.get(entry.newEntry) ?? holdBack(entry);
    if ((inflateNew && !entry.settings) || (inflateOld && entry.oldEntry?.method !== "deflated")) {
      throw invalidArgument(`a modifier asks to inflate ${entry.newEntry.name}, which is ${entry.reason}`);
    }
    return { ...entry, inflateOld: Boolean(inflateOld), inflateNew: Boolean(inflateNew), reason };
  });
}

/** Holds back what would pass the limits on expansion, or make a blob that the Java applier cannot hold. */
function withinLimits(plan: PlannedEntry[], { oldFile, newFile, job }: PlanRequest): PlannedEntry[] {
  for (const [file, inflated] of [[oldFile, inflatedOld], [newFile, inflatedNew]] as const) {
    plan = keepLargest(plan, expansionAllowance(job.limits, file.size), inflated, ({ size }) => size);
    plan = keepLargest(plan, MAX_JAVA_BYTES - file.size, inflated, growthOf);
  }
  return plan;
}
