import { endOf, equalBytes, NO_BYTES } from "../../../base/bytes.ts";
import { MIB } from "../../../base/limits.ts";
import { findCorrectionsTask } from "../../../deflate/prediction/find_corrections.ts";
import { findMatches, recording } from "../../../delta/find_matches.ts";
import { sha256Of } from "../../../io/checksums.ts";
import { JoinedSource, MemorySource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { DiffRequest } from "../../common/format.ts";
import { KeptPages } from "../coders/common/kept_pages.ts";
import { MIXED_ENCODER } from "../coders/mixed/encode.ts";
import { encodeTextTask } from "../coders/mixed/text.ts";
import { type PlannedReferences, planReferences } from "../references/diff/plan_references.ts";
import { DEEP_LENDERS_REVISION } from "../wire/plans.ts";
import { END_BYTES, recordHead, RecordId, sealPatch, writeRecord } from "../wire/records.ts";
import { REFERENCES_REVISION } from "../wire/references.ts";
import { Revision, revisionFor } from "../wire/revision.ts";
import { Action, REPEATS_REVISION } from "../wire/windows.ts";
import { Accountant } from "./accountant.ts";
import { BatchEncoder, BatchPlanner } from "./batches.ts";
import { expand } from "./expand.ts";
import { encodeLenders, encodeRecipe } from "./recipe.ts";
import { RepeatFinder } from "./repeats.ts";
import type { Expansion } from "./tree.ts";
import { planWindows } from "./window_planner.ts";

const STORED_WINDOW_BYTES = MIB;
/** About what a window or a batch holds while it is under way. */
const TASK_BYTES = 6 * MIB;
/** What the heap takes for each entry of either file, and the delta engine has to do without. */
const ENTRY_BYTES = 1000;

type NativeRequest = DiffRequest<{ oldestApplier?: string }>;

/** A patch's records, and what its header says of them. */
interface Body {
  records: Source;
  layerCount: number;
  revision: number;
}

export async function writePatch(request: NativeRequest): Promise<void> {
  const { oldFile, newFile, sink, job, accounts } = request;
  job.pool.warmUp(findCorrectionsTask, encodeTextTask);
  const identify = (file: Source) => ({ size: file.size, sha256: sha256Of(file, oldFile.size + newFile.size) });
  const [old, fresh] = [oldFile, newFile].map(identify);
  const isUnchanged = equalBytes(old.sha256, fresh.sha256);
  if (isUnchanged) accounts?.push(Accountant.unchangedFile());
  let body = await (isUnchanged ? copiedBody(oldFile, job) : deltaBody(request));
  if (!isUnchanged && body.records.size + END_BYTES >= newFile.size) body = storedBody(newFile);
  sink.append(sealPatch({ old, new: fresh, layerCount: body.layerCount, revision: body.revision }, body.records));
}

async function deltaBody({ oldFile, newFile, job, options, accounts }: NativeRequest): Promise<Body> {
  const revision = new Revision(revisionFor(options.oldestApplier));
  const expansion = await expand(oldFile, newFile, {
    listsMembers: accounts !== undefined,
    inflatesAll: false,
    revision,
  }, job);
  const accountant = accounts && new Accountant(expansion);
  const { old, fresh } = expansion;
  const references = revision.allows(REFERENCES_REVISION) ? await planReferences(old, fresh, job) : undefined;
  const repeats = new RepeatFinder(old.oldBytes.size, references?.newBytes ?? fresh.deepest, job);
  const windows = job.scratch.spool();
  const encode = async ([id, work]: RecordWork) => ({ id, payload: await work() });
  const encoded = job.pool.map(planRecords(expansion, references, repeats, job, accountant), encode, tasksAhead(job));
  for await (const { id, payload } of encoded) await writeRecord(windows, id, payload);
  for (const account of await accountant?.accounts(job, references) ?? []) accounts!.push(account);

  const records = job.scratch.spool();
  await writeRecord(records, RecordId.Recipe, encodeRecipe(old.plans));
  const additions = [
    [RecordId.Lenders, encodeLenders(old.deepLenders), DEEP_LENDERS_REVISION],
    [RecordId.KeptPages, KeptPages.of(repeats.pages).encode(), REPEATS_REVISION],
    [RecordId.References, references?.payload ?? NO_BYTES, REFERENCES_REVISION],
  ] as const;
  for (const [id, payload, firstRevision] of additions) {
    if (payload.length === 0) continue;
    revision.use(firstRevision);
    await writeRecord(records, id, payload);
  }
  return { records: records.append(windows), layerCount: fresh.layers.length, revision: revision.used };
}

type RecordWork = [RecordId, () => Promise<Uint8Array>];

/** In the order in which an applier needs them, near enough: each window, then the batches whose text it completes. */
async function* planRecords(
  expansion: Expansion,
  references: PlannedReferences | undefined,
  repeats: RepeatFinder,
  job: Job,
  accountant?: Accountant,
): AsyncGenerator<RecordWork> {
  const { old, fresh: { layers, deepest } } = expansion;
  const { oldBytes, newBytes } = references ?? { oldBytes: old.oldBytes, newBytes: deepest };
  const coder = MIXED_ENCODER;
  const batches = new BatchPlanner(layers, old.oldBytes, repeats);
  const batchEncoder = new BatchEncoder(job, expansion.revision, accountant?.onReport);
  const matches = findMatches(oldBytes, newBytes, coder.costs, { ...job, memoryBytes: matchingMemory(expansion, job) });
  const mayRepeat = expansion.revision.allows(REPEATS_REVISION);
  const cover = recording(mayRepeat ? repeats.addTo(matches) : matches, accountant?.matches);
  const windows = planWindows(cover, oldBytes.size, newBytes.size, coder.maxWork(job.effort));
  for await (const window of windows) {
    yield [coder.idOf(window.controls), () => coder.encode(window, oldBytes, newBytes, job)];
    if (layers.length > 0) {
      batches.origins.addControls(references?.originControls(window.controls) ?? window.controls, window.offset);
    }
    for (const batch of batches.advance(endOf(window))) yield [RecordId.Corrections, () => batchEncoder.encode(batch)];
  }
}

function matchingMemory({ old, fresh }: Expansion, { memoryBytes }: Job): number {
  return Math.max(memoryBytes / 4, memoryBytes - ENTRY_BYTES * (old.entryCount + fresh.entryCount));
}

/** A window takes as long as several batches, so those after it have to be under way for the other workers. */
function tasksAhead({ pool, memoryBytes }: Job): number {
  return pool.jobs === 1 ? 1 : Math.max(pool.jobs, Math.min(4 * pool.jobs, Math.floor(memoryBytes / 4 / TASK_BYTES)));
}

/** For equal files: one window with one copy, however long. */
async function copiedBody(file: Source, job: Job): Promise<Body> {
  const records = job.scratch.spool();
  const window = { offset: 0, length: file.size, controls: Float64Array.of(Action.Copy, file.size, 0) };
  await writeRecord(records, RecordId.Recipe, NO_BYTES);
  if (file.size > 0) {
    await writeRecord(records, RecordId.CodedWindow, await MIXED_ENCODER.encode(window, file, file, job));
  }
  return { records, layerCount: 0, revision: 1 };
}

/** For when nothing helped: the new file as it is. */
function storedBody(file: Source): Body {
  const records = new JoinedSource().append(new MemorySource(recordHead(RecordId.Recipe, 0)));
  for (let offset = 0; offset < file.size; offset += STORED_WINDOW_BYTES) {
    const length = Math.min(STORED_WINDOW_BYTES, file.size - offset);
    records.append(new MemorySource(recordHead(RecordId.StoredWindow, length))).append(file, offset, length);
  }
  return { records, layerCount: 0, revision: 1 };
}
