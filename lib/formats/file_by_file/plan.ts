// A plan, as modifiers see it.
import type { ArchiveEntry } from "../../containers/zip_entries.ts";
import type { DeflateSettings } from "../../deflate/zlib/parse_model.ts";

/**
 * Why an entry is inflated or not. All but `NEW_ENTRY` are archive-patcher's.
 *
 * - `COMPRESSED_BYTES_IDENTICAL`, `COMPRESSED_BYTES_CHANGED`: both are deflated, to the same bytes or to others.
 * - `UNCOMPRESSED_CHANGED_TO_COMPRESSED`, `COMPRESSED_CHANGED_TO_UNCOMPRESSED`: one of the two is stored.
 * - `BOTH_ENTRIES_UNCOMPRESSED`: both are stored.
 * - `DEFLATE_UNSUITABLE`: no setting of stock zlib gives the new entry's bytes.
 * - `UNSUITABLE`: one of the two is encrypted, or uses another method.
 * - `NEW_ENTRY`: the old file has nothing like it.
 * - `RESOURCE_CONSTRAINED`: a limit held it back.
 */
export type PlanReason =
  | "COMPRESSED_BYTES_IDENTICAL"
  | "COMPRESSED_BYTES_CHANGED"
  | "UNCOMPRESSED_CHANGED_TO_COMPRESSED"
  | "COMPRESSED_CHANGED_TO_UNCOMPRESSED"
  | "BOTH_ENTRIES_UNCOMPRESSED"
  | "DEFLATE_UNSUITABLE"
  | "UNSUITABLE"
  | "NEW_ENTRY"
  | "RESOURCE_CONSTRAINED";

/** What a File-by-File patch is to do with one entry of the new file. */
export interface PlannedEntry {
  /** The entry. A modifier must pass this very object on. */
  readonly newEntry: ArchiveEntry;
  /** Its partner in the old file, if it has one. Several entries may share a partner. */
  readonly oldEntry?: ArchiveEntry;
  /** The zlib settings that give the new entry. Only entries that the planner would inflate are divined. */
  readonly settings?: DeflateSettings;
  /** Whether applying inflates the partner, which must then be deflated. */
  readonly inflateOld: boolean;
  /** Whether the delta makes the entry's contents, which applying recompresses. That needs `settings`. */
  readonly inflateNew: boolean;
  /** What `explain` shows. */
  readonly reason: PlanReason;
}

/**
 * Rewrites the plan of a File-by-File patch. It gets the entries in file order, with the sizes of the two files, and
 * may change `inflateOld`, `inflateNew` and `reason`. An entry that it leaves out is held back.
 *
 * @example
 * ```ts
 * import type { PlanModifier } from "../../../mod.ts";
 *
 * const neverInflateLibraries: PlanModifier = (plan) => plan.filter(({ newEntry }) => !newEntry.name.endsWith(".so"));
 * ```
 */
export type PlanModifier = (
  plan: readonly PlannedEntry[],
  files: { readonly oldBytes: number; readonly newBytes: number },
) => readonly PlannedEntry[];

export function holdBack(entry: PlannedEntry): PlannedEntry {
  if (!entry.inflateOld && !entry.inflateNew) return entry;
  return { ...entry, inflateOld: false, inflateNew: false, reason: "RESOURCE_CONSTRAINED" };
}

export function inflatedOld({ inflateOld, oldEntry }: PlannedEntry): ArchiveEntry | false {
  return inflateOld && oldEntry!;
}

export function inflatedNew({ inflateNew, newEntry }: PlannedEntry): ArchiveEntry | false {
  return inflateNew && newEntry;
}
