// Opens both files level by level, inflating what changed and leaving closed what did not.
import { findTwins } from "../../../containers/pairing.ts";
import type { Part } from "../../../containers/part.ts";
import { type Find, startsLikeContainer } from "../../../containers/scan.ts";
import { nameStem } from "../../../containers/similarity.ts";
import { SliceSource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { Lender } from "../transforms/common/old_bytes.ts";
import { openDexFiles } from "../transforms/dex/open.ts";
import { DEX_REVISION } from "../wire/dex.ts";
import type { Revision } from "../wire/revision.ts";
import { addLenders } from "./lenders.ts";
import { isModelled } from "./model_fit.ts";
import { findPartners, markTwins } from "./partners.ts";
import { type Expansion, type Level, Tree } from "./tree.ts";
import { keepWhatIsCheaper } from "./trial.ts";

export interface ExpandOptions {
  /** Whether to list tar members too, which only reports need. */
  listsMembers: boolean;
  /** Whether to inflate even what would be cheaper left alone. */
  inflatesAll: boolean;
  revision: Revision;
}

export async function expand(oldFile: Source, newFile: Source, options: ExpandOptions, job: Job): Promise<Expansion> {
  const expansion = await openLevels(oldFile, newFile, options, job);
  const { helpsKeptStreams } = await addLenders(expansion, job);
  // Those streams were left compressed for having nothing like them in the old file, and now they have.
  return helpsKeptStreams ? await expand(oldFile, newFile, { ...options, inflatesAll: true }, job) : expansion;
}

async function openLevels(oldFile: Source, newFile: Source, options: ExpandOptions, job: Job): Promise<Expansion> {
  const { revision } = options;
  const old = new Tree(oldFile, false, revision, job);
  const fresh = new Tree(newFile, true, revision, job);
  while (!old.isDone || !fresh.isDone) {
    const before = await old.scan(options.listsMembers);
    const after = await fresh.scan(options.listsMembers);
    const unchanged = await findUnchanged(before, after, job);
    await Promise.all([old.open(before, unchanged), fresh.open(after, unchanged)]);

    const inflateChanged = () =>
      Promise.all([old.inflate(before, changedIn(before)), fresh.inflate(after, changedIn(after))]);
    await markTwins(before, after, job);
    await Promise.all([findPartners(before, after, job), inflateChanged()]);
    if (reopenPartners(after)) await inflateChanged();
    if (!options.inflatesAll) await keepWhatIsCheaper(after.layer, changedIn(after), revision, job);

    old.descend(before, await lendingPartners(old, before, changedIn(after)));
    fresh.descend(after, []);
  }
  // Last, so that the dex files of all depths are opened together.
  if (revision.allows(DEX_REVISION) && old.mayGoDeeper && fresh.mayGoDeeper) {
    const units = await openDexFiles(old, fresh, ({ layer, part }) => isModelled(layer, part, revision, job), job);
    old.addLayer(units.old);
    fresh.addLayer(units.fresh);
  }
  return { old, fresh, revision };
}

function changedIn({ parts }: Level): Part[] {
  return parts.filter((part) => !part.twin);
}

/** The finds of either side that stay closed, because the other has the same bytes. */
async function findUnchanged(before: Level, after: Level, job: Job): Promise<Set<Find>> {
  // The range of a stream in the middle of a file says nothing yet, so that is compared once it is inflated.
  const wholes = [before, after].map(({ layer, finds }) => ({
    layer,
    parts: finds.filter((find) => find.kind !== "stream" || find.startsFile),
  }));
  const unchanged = new Set((await findTwins(wholes, job)).keys());
  // When lib-1.2.jar comes and lib-1.1.jar stays, the unchanged one has to be opened after all, on both sides.
  const [oldStems, newStems] = wholes.map(({ parts }) =>
    new Set(parts.filter((find) => !unchanged.has(find)).map(({ name }) => nameStem(name)))
  );
  const addedStems = new Set([...newStems].filter((stem) => !oldStems.has(stem)));
  if (addedStems.size === 0) return unchanged;
  return new Set([...unchanged].filter(({ name }) => !addedStems.has(nameStem(name))));
}

/** Has an unchanged archive opened on both sides if it is a changed one's partner, whose entries will be inflated. */
function reopenPartners({ layer, parts: newParts }: Level): boolean {
  const isArchive = ({ text, offset, length }: Part) =>
    startsLikeContainer(text ?? new SliceSource(layer, offset, length));
  const reopened = new Set(
    newParts.flatMap((part) => !part.twin && part.partner?.twin && isArchive(part) ? [part.partner] : []),
  );
  for (const part of newParts) {
    if (part.twin && reopened.has(part.twin)) [part.partner, part.twin] = [part.twin, undefined];
  }
  for (const part of reopened) part.twin = undefined;
  return reopened.size > 0;
}

/** Unchanged old streams are not inflated, unless they are the partners of changed ones. */
async function lendingPartners(old: Tree, level: Level, changed: Part[]): Promise<Lender[]> {
  const partners = new Set(
    changed.flatMap(({ partner, keptBecause }) => partner?.twin && !keptBecause ? [partner] : []),
  );
  await old.inflate(level, [...partners]);
  return [...partners].flatMap(({ offset, name, text }) => text ? [{ offset, name, text }] : []).sort((left, right) =>
    left.offset - right.offset
  );
}
