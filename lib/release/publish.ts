import { formatOf } from "../api/diff.ts";
import { diffJobs, type DiffOptions } from "../api/options.ts";
import { DeltapuffError, invalidArgument } from "../base/errors.ts";
import { resolveLimits } from "../base/limits.ts";
import type { FileOptions } from "../pool/job.ts";
import { importPrivateKeys } from "./keys.ts";
import { MANIFEST_NAME } from "./manifest.ts";
import { ManifestEditor, type ManifestView } from "./manifest_editor.ts";
import { checkOrder } from "./order.ts";
import { PatchMaker, type PatchSupplier } from "./patch_maker.ts";
import { type PatchOutcome, Publication } from "./publication.ts";
import { checkName, type ReleaseStorage } from "./storage.ts";
import { type Deadline, startDeadline } from "./timer.ts";

/** Options of `publish`. Those that it shares with `diff` hold for each patch. */
export interface PublishOptions extends DiffOptions, FileOptions {
  /** How many of the releases before the newest get a patch, at most 1,000. Default 5. */
  last?: number;
  /** The share of the full download, from 0 to 1, that a patch must save to be kept. Default 0.1. */
  minSaving?: number;
  /**
   * When to stop, in the middle of a patch if need be, and write the manifest with what is done. That gets 3 seconds
   * more. Default: never.
   */
  timeBudgetMs?: number;
  /** The text of an Ed25519 private key in PEM, or several, with which to sign the manifest. Default: no signature. */
  signKey?: string | readonly string[];
  /** A name for the manifest to state, by which clients tell apart the products of one key. Default: the manifest's. */
  product?: string;
  /** Takes the order of the releases as given, even against their numbers or the manifest's order. Default false. */
  forceOrder?: boolean;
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
  /** For people: what the run found amiss and went on despite, such as a damaged patch. Absent if there is nothing. */
  warnings?: string[];
}

/** Opens the supplier of the patches to one release. The signal of the options ends with the time budget. */
export type SupplierOpener = (newestName: string, options: DiffOptions & FileOptions) => PatchSupplier;

const DEFAULT_LAST = 5;
/** Keeps the manifest under the size that readers accept, whatever the names. */
const MAX_LAST = 1000;
const DEFAULT_MIN_SAVING = 0.1;
/** Enough for a read, a write and one retry on a distant server. */
const MANIFEST_GRACE_MS = 3000;
const PRODUCT_NAME = /^\P{Cc}{1,255}$/u;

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
export function publish(
  storage: ReleaseStorage,
  releases: readonly string[],
  options: PublishOptions = {},
): Promise<PublishResult> {
  return publishWith((newestName, options) => new PatchMaker(storage, newestName, options), storage, releases, options);
}

export async function publishWith(
  openSupplier: SupplierOpener,
  storage: ReleaseStorage,
  releases: readonly string[],
  allOptions: PublishOptions,
): Promise<PublishResult> {
  const { last, minSaving, timeBudgetMs } = checkRequest(releases, allOptions);
  // The key goes no further than the editor.
  const { signKey, product, forceOrder = false, signal, ...diffOptions } = allOptions;
  const endMs = performance.now() + timeBudgetMs;
  using budget = startDeadline(timeBudgetMs, signal);
  const options = { ...diffOptions, signal: budget.signal };
  const result: PublishResult = { status: "complete", patches: outcomesFor(releases, last) };
  const warn = (message: string): void => {
    result.warnings = [...result.warnings ?? [], message];
  };
  const doubt = forceOrder ? undefined : checkOrder(releases);
  if (doubt !== undefined) warn(doubt);
  const keys = signKey === undefined ? [] : await importPrivateKeys(signKey, "the signing key");
  const limits = resolveLimits(options.limits);
  const editor = new ManifestEditor({ storage, releases, forceOrder, product, keys, limits });

  let publication: Publication | undefined;
  try {
    const view = await editor.read(budget.signal);
    if (isSuperseded(view, releases, warn)) return { ...result, status: "superseded", patches: [] };
    using supplier = openSupplier(releases.at(-1)!, options);
    const records = view.standing === "level" ? view.trusted : undefined;
    publication = new Publication({ storage, supplier, published: view.published, records, minSaving, options, warn });
    await publication.settle(result.patches);
  } catch (error) {
    signal?.throwIfAborted();
    if (!budget.signal.aborted || error !== budget.signal.reason) throw error;
    result.status = "partial";
  }
  using grace = startGrace(endMs, signal);
  if (publication?.found && !await editor.write(publication.found, grace.signal)) result.status = "superseded";
  return result;
}

function checkRequest(
  releases: readonly string[],
  options: PublishOptions,
): Required<Pick<PublishOptions, "last" | "minSaving" | "timeBudgetMs">> {
  const { last = DEFAULT_LAST, minSaving = DEFAULT_MIN_SAVING, timeBudgetMs = Infinity } = options;
  if (!Array.isArray(releases) || releases.length === 0) throw invalidArgument("there must be at least one release");
  if (releases.map(checkName).includes(MANIFEST_NAME)) throw invalidArgument(`${MANIFEST_NAME} is not a release`);
  if (new Set(releases).size < releases.length) throw invalidArgument("a release is named twice");
  if (!Number.isInteger(last) || last < 0 || last > MAX_LAST) {
    throw invalidArgument(`last must be a whole number up to ${MAX_LAST}, not ${last}`);
  }
  if (!(minSaving >= 0 && minSaving <= 1)) throw invalidArgument(`minSaving must be from 0 to 1, not ${minSaving}`);
  if (!(timeBudgetMs > 0)) throw invalidArgument(`the time budget must be over 0, not ${timeBudgetMs}`);
  if (options.product !== undefined && !PRODUCT_NAME.test(options.product)) {
    throw invalidArgument("the product must be a name of 1 to 255 characters");
  }
  // These throw on a wrong option, which should not wait for the day when there is a patch to make.
  formatOf(options);
  diffJobs(options);
  return { last, minSaving, timeBudgetMs };
}

function outcomesFor(releases: readonly string[], last: number): PatchOutcome[] {
  return releases.slice(0, -1).reverse().slice(0, last).map((from) => ({ from, status: "pending" }));
}

function isSuperseded(
  { standing, published }: ManifestView,
  releases: readonly string[],
  warn: (message: string) => void,
): boolean {
  const newestSoFar = published?.newest.name;
  if (standing === "unrelated") {
    throw invalidArgument(`the releases must include ${newestSoFar}, the newest so far, to show what is newer`);
  }
  if (standing === "contrary") {
    warn(`the manifest has ${newestSoFar} after ${releases.at(-1)}; --force-order or forceOrder overrules it`);
  }
  return standing === "behind" || standing === "contrary";
}

function startGrace(budgetEndMs: number, signal?: AbortSignal): Deadline {
  const message = `${MANIFEST_NAME} was not written within ${MANIFEST_GRACE_MS / 1000} s after the time budget; ` +
    "the storage is locked or does not answer, and the next run will find the patches";
  const delayMs = Math.max(0, budgetEndMs - performance.now()) + MANIFEST_GRACE_MS;
  return startDeadline(delayMs, signal, new DeltapuffError("io", message));
}
