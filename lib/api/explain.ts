import type { CodeShares, EntryAccount, EntryStatus } from "../formats/common/format.ts";
import { type Input, Inputs } from "../io/input.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { type FileOptions, openScratch } from "../pool/job.ts";
import { formatOf, makePatch } from "./diff.ts";
import { diffMemory, type DiffOptions, type Format } from "./options.ts";

/** What one entry of the new file costs a patch. */
export interface ExplainedEntry {
  /** The entry's path, with `!/` between levels of nesting. A name in parentheses stands for bytes outside entries. */
  name: string;
  /** The path of its partner in the old file, where that is another. */
  oldName?: string;
  /** What became of it. "held-back" means that a limit kept it from being inflated. */
  status: EntryStatus;
  /** Why it is handled as it is: a `PlanReason` for an entry of a File-by-File patch, otherwise words for people. */
  reason: string;
  /** Its estimated share of the patch, in bytes. The shares add up to the patch's size. */
  patchBytes: number;
  /** The family of encoder that compressed it, where the format tells. */
  encoder?: string;
  /** The patch bytes that correct the predicted parse of its stream, where the format has such. */
  correctionBytes?: number;
  /** Estimated parts of `patchBytes`, for a program whose references the format computes. */
  code?: CodeShares;
}

/** Where the bytes of a patch go. */
export interface Explanation {
  /** The format of the patch. */
  format: Format;
  /** The size of the old file. */
  oldBytes: number;
  /** The size of the new file. */
  newBytes: number;
  /** The size of the patch that `diff` makes with the same options. */
  patchBytes: number;
  /** Every entry of the new file, largest share first. */
  entries: ExplainedEntry[];
}

/**
 * Makes a patch, drops it, and tells which entries cost it its bytes and why. Needs no permissions when both inputs
 * are bytes. Here `verify` defaults to false, and `compress` to true for "file-by-file", since the size of such a patch
 * says nothing until it is compressed.
 *
 * @example
 * ```ts
 * import { explain } from "../../mod.ts";
 *
 * const before = new TextEncoder().encode("version one"), after = new TextEncoder().encode("version two");
 * const { entries } = await explain(before, after, { format: "bsdiff" });
 * for (const { name, status, patchBytes } of entries) console.log(name, status, patchBytes);
 * ```
 */
export async function explain(
  oldFile: Input,
  newFile: Input,
  options: DiffOptions & FileOptions = {},
): Promise<Explanation> {
  const format = formatOf(options);
  const { verify = false, compress = format === "file-by-file" } = options;
  const maySpill = options.tempDir !== undefined || !(oldFile instanceof Uint8Array && newFile instanceof Uint8Array);
  using inputs = new Inputs(options.signal);
  using scratch = openScratch(diffMemory(options), maySpill ? spillFileOpener(options.tempDir) : undefined);
  const oldSource = await inputs.release(oldFile, "the old file", scratch);
  const newSource = await inputs.release(newFile, "the new file", scratch);
  const accounts: EntryAccount[] = [];
  const { size } = await makePatch(oldSource, newSource, scratch, { ...options, verify, compress }, accounts);
  return {
    format,
    oldBytes: oldSource.size,
    newBytes: newSource.size,
    patchBytes: size,
    entries: shareOut(size, accounts),
  };
}

/** Rounds the running sum, not each share, so that the shares add up exactly. */
export function shareOut(patchBytes: number, accounts: readonly EntryAccount[]): ExplainedEntry[] {
  // With no weights at all the patch is only its header, which goes to the last account, that of the structure.
  const hasWeights = accounts.some(({ weight }) => weight > 0);
  const weightAt = (index: number) => hasWeights ? accounts[index].weight : Number(index === accounts.length - 1);
  const total = accounts.reduce((sum, _, index) => sum + weightAt(index), 0);
  const scaled = (weight: number) => Math.floor(weight / total * patchBytes);
  const entries: ExplainedEntry[] = [];
  let weightSoFar = 0;
  let givenBytes = 0;
  for (const [index, { weight: _weight, code, ...account }] of accounts.entries()) {
    weightSoFar += weightAt(index);
    const entry: ExplainedEntry = { ...account, patchBytes: Math.round(weightSoFar / total * patchBytes) - givenBytes };
    givenBytes += entry.patchBytes;
    if (code) {
      entry.code = { newCode: scaled(code.newCode), references: scaled(code.references), tables: scaled(code.tables) };
    }
    entries.push(entry);
  }
  return entries.sort((left, right) => right.patchBytes - left.patchBytes);
}
