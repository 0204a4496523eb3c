// Opens both files level by level, inflating what changed and leaving closed what did not.
import { NO_BYTES } from "../../../base/bytes.ts";
import { KIB } from "../../../base/limits.ts";
import { type Find, startsLikeContainer } from "../../../containers/scan.ts";
import { nameStem } from "../../../containers/similarity.ts";
import { findCorrectionsTask } from "../../../deflate/prediction/find_corrections.ts";
import { MemorySource, read, SliceSource, type Source } from "../../../io/source.ts";
import { HintUse } from "../../../kernels/wire/prediction.ts";
import type { Job } from "../../../pool/job.ts";
import type { Lender } from "../apply/recipe.ts";
import { Action } from "../coders/common/controls.ts";
import { BatchBuilder } from "../coders/corrections/batch.ts";
import { Origins } from "../coders/corrections/origins.ts";
import { encodeWindow } from "../coders/mixed/encode.ts";
import { findPartners, findTwins, type Part, type Side } from "./pairing.ts";
import { type Level, Tree } from "./tree.ts";

/** A smaller stream is always inflated: it gains from its neighbours' context, and from its derived fields. */
const MIN_TRIAL_BYTES = 16 * KIB;
/** Text that deflate cannot shrink below this share, the literal model cannot either. */
const INCOMPRESSIBLE = 0.98;
/** The literal model beats deflate by more than this, so corrections this small need no further trial. */
const NEGLIGIBLE_CORRECTIONS = 0.02;

export interface Expansion {
  old: Tree;
  fresh: Tree;
}

export interface ExpandOptions {
  /** Whether to list tar members too, which only reports need. */
  listsMembers: boolean;
  /** Whether to inflate even what would be cheaper left alone. */
  inflatesAll: boolean;
}

export async function expand(oldFile: Source, newFile: Source, options: ExpandOptions, job: Job): Promise<Expansion> {
  const trees = [new Tree(oldFile, false, job), new Tree(newFile, true, job)];
  const [old, fresh] = trees;
  while (!old.isDone || !fresh.isDone) {
    const scans = [await old.scan(options.listsMembers), await fresh.scan(options.listsMembers)];
    const levels = scans.map(({ level }) => level);
    const [oldLevel, newLevel] = levels;
    const unchanged = new Set<Find>();
    // The range of a stream in the middle of a file says nothing yet, so that is compared once it is inflated.
    const wholes = scans.map(({ level, finds }) => ({
      layer: level.layer,
      items: finds.filter((find) => find.kind !== "stream" || find.startsFile),
    }));
    await findTwins(wholes, (find) => unchanged.add(find), job);
    reopenForebears(wholes[0].items, wholes[1].items, unchanged);
    await Promise.all(trees.map((tree, side) => tree.open(levels[side], scans[side].finds, unchanged)));

    const [oldParts, newParts] = levels.map(({ layer, parts }) => ({ layer, items: [...parts.values()] }));
    await findTwins([oldParts, newParts], (part, twin) => part.twin = twin, job);
    const changed = (parts: Part[]) => parts.filter((part) => !part.twin);
    await Promise.all([
      findPartners(oldParts, newParts, job),
      old.inflate(oldLevel, changed(oldParts.items)),
      fresh.inflate(newLevel, changed(newParts.items)),
    ]);
    if (reopenPartners(newParts)) {
      await Promise.all([
        old.inflate(oldLevel, changed(oldParts.items)),
        fresh.inflate(newLevel, changed(newParts.items)),
      ]);
    }
    if (!options.inflatesAll) await keepWhatIsCheaper(newLevel.layer, changed(newParts.items), job);
    old.close(oldLevel, await findLenders(old, oldLevel, changed(newParts.items)));
    fresh.close(newLevel, []);
  }
  return { old, fresh };
}

/** When lib-1.2.jar comes and lib-1.1.jar stays, the unchanged one has to be opened after all, on both sides. */
function reopenForebears(oldFinds: Find[], newFinds: Find[], unchanged: Set<Find>): void {
  const changedStems = (finds: Find[]) =>
    new Set(finds.filter((find) => !unchanged.has(find)).map(({ name }) => nameStem(name)));
  const orphans = changedStems(newFinds).difference(changedStems(oldFinds));
  if (orphans.size > 0) { for (const find of unchanged) if (orphans.has(nameStem(find.name))) unchanged.delete(find); }
}

/** The same for entries. An archive cannot just lend its bytes, since the new one's entries will be inflated. */
function reopenPartners({ layer, items: newParts }: Side<Part>): boolean {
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
async function findLenders(old: Tree, level: Level, changed: Part[]): Promise<Lender[]> {
  const partners = new Set(
    changed.flatMap(({ partner, keptBecause }) => partner?.twin && !keptBecause ? [partner] : []),
  );
  await old.inflate(level, [...partners]);
  return [...partners].flatMap(({ offset, text }) => text ? [{ offset, text }] : []).sort((left, right) =>
    left.offset - right.offset
  );
}

/** A stream with nothing like it in the old file is inflated only if its text and corrections cost less than it does. */
async function keepWhatIsCheaper(layer: Source, changed: Part[], job: Job): Promise<void> {
  const doubtful = changed.filter(({ partner, text, length }) =>
    !partner && text && length >= MIN_TRIAL_BYTES && !startsLikeContainer(text)
  );
  for await (
    const _ of job.pool.map(doubtful, async (part) => {
      if (!await isCheaperInflated(layer, part, job)) part.keptBecause = "cheaper";
    })
  );
}

/** Tries both ways on the stream's first segment. */
async function isCheaperInflated(
  layer: Source,
  { offset, length, text, plainBytes }: Part,
  job: Job,
): Promise<boolean> {
  if (length > INCOMPRESSIBLE * plainBytes) return false;
  const { segments } = text!;
  const { plain, compressed, isCut } = segments[0];
  const nothing = new MemorySource(NO_BYTES);
  if (plain.length === 0) return false;
  const builder = new BatchBuilder(nothing, HintUse.None, plain.length);
  text!.readInto(builder.reserve(0, plain.length), 0);
  builder.add(
    { streamOffset: 0, textBytes: plain.length, startsStream: true, endsStream: segments.length === 1 },
    new Origins(),
    0,
  );
  const actual = [{ firstBit: 0, isCut, compressedBytes: compressed.length }];
  const request = { ...builder.build(), compressed: read(layer, offset, compressed.length), actual };
  const { corrections } = await job.pool.run(findCorrectionsTask, request);
  if (corrections.length < NEGLIGIBLE_CORRECTIONS * compressed.length) return true;
  const window = { offset: 0, length: plain.length, controls: Float64Array.of(Action.Literal, plain.length, 0) };
  return corrections.length + (await encodeWindow(window, nothing, text!, job)).length < compressed.length;
}
