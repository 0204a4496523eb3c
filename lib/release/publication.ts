// The work of one run of `publish`, between reading the manifest and writing it.
import type { DiffOptions } from "../api/options.ts";
import { DeltapuffError } from "../base/errors.ts";
import { awaitedLater } from "../base/promises.ts";
import type { Findings } from "./history.ts";
import { type Manifest, type Patch, releasesIn, type StoredFile } from "./manifest.ts";
import { type MadePatch, type PatchSupplier, suitsClients } from "./patch_maker.ts";
import type { ReleaseStorage } from "./storage.ts";
import { identify, notFound } from "./transfer.ts";

/** What became of the patch from one release. */
export interface PatchOutcome {
  /** The name of the old release. */
  from: string;
  /**
   * - `made`, `existing`: this run stored it, or another one had.
   * - `dropped`: it saves too little.
   * - `pending`: the time ran out before it was made or checked. The next run goes on with it.
   * - `missing`: the storage has no such release.
   */
  status: "made" | "existing" | "dropped" | "pending" | "missing";
  /** The size of the patch, unless it is pending or its release is missing. */
  patchBytes?: number;
}

export interface PublicationPlan {
  storage: ReleaseStorage;
  supplier: PatchSupplier;
  /** The manifest in the storage. */
  published: Manifest | undefined;
  /** The same, if it has the same newest release and its records can be trusted. */
  records: Manifest | undefined;
  minSaving: number;
  options: DiffOptions;
  warn(message: string): void;
}

/** It may be cut short anywhere, and `found` then holds what is done. */
export class Publication {
  found: Findings | undefined;
  readonly #plan: PublicationPlan;

  constructor(plan: PublicationPlan) {
    this.#plan = plan;
  }

  async settle(outcomes: PatchOutcome[]): Promise<void> {
    const { supplier, minSaving } = this.#plan;
    const queue = outcomes.toSorted((left, right) => this.#placeInQueue(left) - this.#placeInQueue(right));
    const newest = await this.#identifyNewest(outcomes);
    const maxPatchBytes = newest.size * (1 - minSaving);
    const found: Findings = { newest, patches: [], dropped: [], withdrawn: [], pending: queue.map(({ from }) => from) };
    this.found = found;
    const underWay: Promise<void>[] = [];
    for (const outcome of queue) {
      // To the back first, so that a patch which never fits the budget does not keep the others waiting for ever.
      found.pending.push(found.pending.shift()!);
      const known = await this.#recall(outcome.from, maxPatchBytes, found);
      if (!known) checkUnchanged(newest, await supplier.newest());
      const making = known ? Promise.resolve(known) : supplier.make(outcome.from, maxPatchBytes);
      const settled = making.then((made) => this.#record(outcome, made, found));
      if (supplier.isParallel) underWay.push(awaitedLater(settled));
      else await settled;
    }
    await Promise.all(underWay);
  }

  /** Patches that are new come first, then those that wait, and last those that need only be checked. */
  #placeInQueue({ from }: PatchOutcome): number {
    const pending = this.#plan.records?.pending ?? [];
    return this.#recordsOf(from).length > 0 ? pending.length : pending.indexOf(from);
  }

  #recordsOf(name: string): StoredFile[] {
    const { records } = this.#plan;
    return records ? releasesIn(records).filter((release) => release.name === name) : [];
  }

  /** The supplier keeps what it reads, so it is asked only if there is a patch to make. */
  async #identifyNewest(outcomes: PatchOutcome[]): Promise<StoredFile> {
    const { storage, supplier, published, records, options } = this.#plan;
    const isAllRecorded = records && outcomes.every(({ from }) => this.#recordsOf(from).length > 0);
    const newest = isAllRecorded
      ? await identify(storage, records.newest.name, [records.newest], options.signal)
      : await supplier.newest();
    if (!newest) throw notFound(storage, records!.newest.name);
    if (published?.newest.name === newest.name) checkUnchanged(published.newest, newest);
    return newest;
  }

  /** What the manifest says of a release, if the storage still bears that out. */
  async #recall(name: string, maxPatchBytes: number, found: Findings): Promise<MadePatch | undefined> {
    const { storage, records, options } = this.#plan;
    const recorded = this.#recordsOf(name);
    if (!records || recorded.length === 0) return undefined;
    const current = await identify(storage, name, recorded, options.signal);
    // A patch goes on serving clients when its old release has been deleted.
    const from = current ?? recorded[0];
    const isFrom = (entry: { from: StoredFile }): boolean =>
      entry.from.name === name && entry.from.sha256 === from.sha256;
    const dropped = records.dropped.find(isFrom);
    if (dropped && dropped.size > maxPatchBytes) return { status: "dropped", patch: { ...dropped, from } };
    const listed = records.patches.find(isFrom);
    const patch = listed && await this.#checkListed(listed, found);
    if (!patch) return undefined;
    const isSettled = patch.oldestApplier !== undefined && suitsClients(patch, options);
    return isSettled || !current ? { status: "existing", patch: { ...patch, from } } : undefined;
  }

  async #checkListed(listed: Patch, found: Findings): Promise<Patch | undefined> {
    const { storage, options } = this.#plan;
    const actual = await identify(storage, listed.name, [listed], options.signal);
    if (actual?.sha256 === listed.sha256) return { ...listed, etag: actual.etag };
    found.withdrawn.push(listed);
    return undefined;
  }

  #record(outcome: PatchOutcome, made: MadePatch, found: Findings): void {
    const { published, records, warn } = this.#plan;
    outcome.status = made.status;
    if (made.status === "missing") return;
    outcome.patchBytes = made.patch.size;
    if (made.status === "dropped") found.dropped.push(made.patch);
    else found.patches.push(made.patch);
    const { from } = made.patch;
    for (const name of made.unsound ?? []) {
      warn(`${name} does not rebuild ${found.newest.name} from ${from.name}, and was passed over`);
      found.withdrawn.push(...records?.patches.filter((patch) => patch.name === name) ?? []);
    }
    const earlier = published ? releasesIn(published).filter(({ name }) => name === from.name) : [];
    if (earlier.length > 0 && earlier.every(({ sha256 }) => sha256 !== from.sha256)) {
      warn(`${from.name} has changed since it was published; its patch now starts from what is there`);
    }
  }
}

export function checkUnchanged(published: StoredFile, actual: StoredFile): void {
  if (published.sha256 === actual.sha256) return;
  throw new DeltapuffError("exists", `${actual.name} has changed since it was published; give it a new name`);
}
