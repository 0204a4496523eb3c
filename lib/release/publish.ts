import { formatOf } from "../api/diff.ts";
import { diffJobs, type DiffOptions } from "../api/options.ts";
import { equalBytes } from "../base/bytes.ts";
import { DeltapuffError, invalidArgument } from "../base/errors.ts";
import { type Limits, resolveLimits } from "../base/limits.ts";
import type { FileOptions } from "../pool/job.ts";
import { merge, standing } from "./history.ts";
import { encodeManifest, type Manifest, MANIFEST_NAME, readManifest, type StoredFile } from "./manifest.ts";
import { type MadePatch, PatchMaker } from "./patch_maker.ts";
import { checkName, type ReleaseStorage } from "./storage.ts";
import { startTimer } from "./timer.ts";
import { callStorage, openStored } from "./transfer.ts";

/** Options of `publish`. Those that it shares with `diff` hold for each patch. */
export interface PublishOptions extends DiffOptions, FileOptions {
  /** How many of the releases before the newest get a patch, at most 1,000. Default 5. */
  last?: number;
  /** The share of the full download, from 0 to 1, that a patch must save to be kept. Default 0.1. */
  minSaving?: number;
  /** When to stop, in the middle of a patch if need be, and write the manifest with what is done. Default: never. */
  timeBudgetMs?: number;
}

/** What became of the patch from one release. */
export interface PatchOutcome {
  /** The name of the old release. */
  from: string;
  /**
   * - `made`, `existing`: this run stored it, or another one had.
   * - `dropped`: it saves too little.
   * - `pending`: the time ran out. The next run goes on with it.
   * - `missing`: the storage has no such release.
   */
  status: "made" | "existing" | "dropped" | "pending" | "missing";
  /** The size of the patch, unless it is pending or its release is missing. */
  patchBytes?: number;
}

/** What `publish` did. */
export interface PublishResult {
  /**
   * - `complete`: the manifest is up to date.
   * - `partial`: the time ran out, and another run is needed.
   * - `superseded`: the manifest is at a later release, and was left alone.
   */
  status: "complete" | "partial" | "superseded";
  /** One for each of the last releases, the latest first. Empty if the run was superseded from the start. */
  patches: PatchOutcome[];
}

const DEFAULT_LAST = 5;
/** Keeps the manifest under the size that readers accept, whatever the names. */
const MAX_LAST = 1000;
const DEFAULT_MIN_SAVING = 0.1;

/**
 * Makes the patches from the last releases to the newest, and then writes the manifest that `update` reads. It skips
 * what earlier runs did, and runs may overlap. It works without workers and without a file system.
 *
 * @param releases The names of files that are in the storage already, oldest first. They must include the release that
 * was newest so far. A name must never get other content.
 *
 * @example
 * ```ts
 * import { folderStorage, publish, update } from "../../mod.ts";
 *
 * const folder = await Deno.makeTempDir(), storage = folderStorage(folder);
 * await Deno.writeTextFile(`${folder}/notes-1.txt`, "one ".repeat(1000));
 * await Deno.writeTextFile(`${folder}/notes-2.txt`, "one ".repeat(1000) + "two");
 * await publish(storage, ["notes-1.txt", "notes-2.txt"]);
 *
 * await Deno.copyFile(`${folder}/notes-1.txt`, `${folder}/mine.txt`);
 * console.log((await update(storage, `${folder}/mine.txt`)).method); // patch
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export async function publish(
  storage: ReleaseStorage,
  releases: readonly string[],
  options: PublishOptions = {},
): Promise<PublishResult> {
  const { signal } = options;
  const limits = resolveLimits(options.limits);
  const { last, minSaving, timeBudgetMs } = checkRequest(releases, options);
  using budget = startBudget(timeBudgetMs, signal);
  const stream = await openStored(storage, MANIFEST_NAME, signal);
  const stored = stream && await readManifest(stream, limits, signal);
  const position = standing(releases, stored);
  if (position === "behind") return { status: "superseded", patches: [] };
  if (position === "unrelated") {
    throw invalidArgument(`the releases must include ${stored!.newest.name}, the newest so far, to show what is newer`);
  }

  const oldNames = releases.slice(0, -1).reverse().slice(0, last);
  const patches = oldNames.map((from): PatchOutcome => ({ from, status: "pending" }));
  using maker = new PatchMaker(storage, releases.at(-1)!, { ...options, signal: budget.signal });
  const run = new Run(storage, maker, position === "level" ? stored : undefined, minSaving, budget.signal);
  let status: PublishResult["status"] = "complete";
  try {
    await run.settle(patches);
  } catch (error) {
    signal?.throwIfAborted();
    if (!budget.signal.aborted || error !== budget.signal.reason) throw error;
    status = "partial";
  }
  if (run.found && !await writeManifest(storage, releases, run.found, limits, signal)) status = "superseded";
  return { status, patches };
}

function checkRequest(releases: readonly string[], options: PublishOptions) {
  const { last = DEFAULT_LAST, minSaving = DEFAULT_MIN_SAVING, timeBudgetMs = Infinity } = options;
  if (!Array.isArray(releases) || releases.length === 0) throw invalidArgument("there must be at least one release");
  if (releases.map(checkName).includes(MANIFEST_NAME)) throw invalidArgument(`${MANIFEST_NAME} is not a release`);
  if (new Set(releases).size < releases.length) throw invalidArgument("a release is named twice");
  if (!Number.isInteger(last) || last < 0 || last > MAX_LAST) {
    throw invalidArgument(`last must be a whole number up to ${MAX_LAST}, not ${last}`);
  }
  if (!(minSaving >= 0 && minSaving <= 1)) throw invalidArgument(`minSaving must be from 0 to 1, not ${minSaving}`);
  if (!(timeBudgetMs > 0)) throw invalidArgument(`the time budget must be over 0, not ${timeBudgetMs}`);
  // These throw on a wrong option, which should not wait for the day when there is a patch to make.
  formatOf(options);
  diffJobs(options);
  return { last, minSaving, timeBudgetMs };
}

/** A signal that is aborted by the caller's, or when the time is up. */
function startBudget(timeBudgetMs: number, signal?: AbortSignal): { signal: AbortSignal } & Disposable {
  const timeUp = new AbortController();
  return {
    signal: signal ? AbortSignal.any([signal, timeUp.signal]) : timeUp.signal,
    [Symbol.dispose]: startTimer(timeBudgetMs, () => timeUp.abort()),
  };
}

/** The work of one run. It may be cut short anywhere, and `found` then holds what is done. */
class Run {
  found: Manifest | undefined;

  /** `stored` is the manifest, if it has the same newest release. */
  constructor(
    readonly storage: ReleaseStorage,
    readonly maker: PatchMaker,
    readonly stored: Manifest | undefined,
    readonly minSaving: number,
    readonly signal: AbortSignal,
  ) {}

  async settle(outcomes: PatchOutcome[]): Promise<void> {
    const newest = this.stored?.newest ?? (await this.maker.newest()).file;
    const maxPatchBytes = newest.size * (1 - this.minSaving);
    const placeInQueue = ({ from }: PatchOutcome) => this.stored?.pending.indexOf(from) ?? -1;
    const queue = outcomes.toSorted((left, right) => placeInQueue(left) - placeInQueue(right));
    const found: Manifest = { newest, patches: [], dropped: [], pending: queue.map(({ from }) => from) };
    this.found = found;
    for (const outcome of queue) {
      // To the back first, so that a patch which never fits the budget does not keep the others waiting for ever.
      found.pending.push(found.pending.shift()!);
      const known = await this.#recall(outcome.from, maxPatchBytes);
      if (!known) checkUnchanged(newest, (await this.maker.newest()).file);
      const made = known ?? await this.maker.make(outcome.from, maxPatchBytes);
      outcome.status = made.status;
      if (made.patch) outcome.patchBytes = made.patch.size;
      if (known || made.status === "missing") continue;
      if (made.status === "dropped") found.dropped.push(made.patch);
      else found.patches.push(made.patch);
    }
  }

  /** What the manifest says of a release, if that still holds. */
  async #recall(name: string, maxPatchBytes: number): Promise<MadePatch | undefined> {
    const dropped = this.stored?.dropped.find(({ from }) => from.name === name);
    if (dropped && dropped.size > maxPatchBytes) return { status: "dropped", patch: dropped };
    const patch = this.stored?.patches.find(({ from }) => from.name === name);
    const stream = patch && await openStored(this.storage, patch.name, this.signal);
    await stream?.cancel().catch(() => {});
    return patch && stream && { status: "existing", patch };
  }
}

function checkUnchanged(published: StoredFile, actual: StoredFile): void {
  if (published.sha256 === actual.sha256) return;
  throw new DeltapuffError("exists", `${actual.name} has changed since it was published; give it a new name`);
}

/** Decides afresh on the manifest as it is now. Gives false if a later release has got there first. */
async function writeManifest(
  storage: ReleaseStorage,
  releases: readonly string[],
  found: Manifest,
  limits: Limits,
  signal?: AbortSignal,
): Promise<boolean> {
  let isCurrent = false;
  async function change(stream: ReadableStream<Uint8Array> | undefined): Promise<Uint8Array | undefined> {
    const stored = stream && await readManifest(stream, limits, signal);
    const position = standing(releases, stored);
    isCurrent = position === "ahead" || position === "level";
    if (!isCurrent) return undefined;
    const base = position === "level" ? stored! : { newest: found.newest, patches: [], dropped: [], pending: [] };
    checkUnchanged(base.newest, found.newest);
    const merged = encodeManifest(merge(base, found));
    return stored && equalBytes(merged, encodeManifest(stored)) ? undefined : merged;
  }
  await callStorage("store", MANIFEST_NAME, () => storage.modify(MANIFEST_NAME, change, signal), signal);
  return isCurrent;
}
