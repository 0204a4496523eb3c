import { endOf, equalBytes, NO_BYTES } from "../../../base/bytes.ts";
import { MIB } from "../../../base/limits.ts";
import { findCorrectionsTask } from "../../../deflate/prediction/find_corrections.ts";
import { findMatches } from "../../../delta/find_matches.ts";
import type { Match } from "../../../delta/match.ts";
import { sha256Of } from "../../../io/checksums.ts";
import { copyToSink, type Sink } from "../../../io/sink.ts";
import { chunksOf, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import type { DiffRequest } from "../../common/format.ts";
import { encodeRecipe, joinOldBytes } from "../apply/recipe.ts";
import { Action } from "../coders/common/controls.ts";
import { encodeWindow, NATIVE_COSTS, planWindows } from "../coders/mixed/encode.ts";
import { encodeTextTask } from "../coders/mixed/text.ts";
import { encodeHeader } from "../wire/header.ts";
import { RecordId, RecordWriter } from "../wire/records.ts";
import { Accountant } from "./accountant.ts";
import { expand, type Expansion } from "./expand.ts";
import { BatchEncoder, Unfolder } from "./unfold.ts";

const STORED_WINDOW_BYTES = MIB;
const TASK_BYTES = 6 * MIB;
/** What the heap takes for each entry of either file, and the delta engine has to do without. */
const ENTRY_BYTES = 1000;

export async function writePatch({ oldFile, newFile, sink, job, accounts }: DiffRequest): Promise<void> {
  job.pool.warmUp(findCorrectionsTask, encodeTextTask);
  const [old, fresh] = [oldFile, newFile].map((file) => ({ size: file.size, sha256: sha256Of(file) }));
  const header = (layerCount: number) => sink.write(encodeHeader({ old, new: fresh, layerCount }));
  if (equalBytes(old.sha256, fresh.sha256)) {
    accounts?.push(Accountant.unchangedFile());
    await header(0);
    return await writeCopy(oldFile, sink, job);
  }

  const expansion = await expand(oldFile, newFile, { listsMembers: accounts !== undefined, inflatesAll: false }, job);
  const body = job.scratch.spool();
  const accountant = accounts && new Accountant(expansion);
  await writeDelta(expansion, body, job, accountant);
  for (const account of await accountant?.accounts(job) ?? []) accounts!.push(account);
  const isWorthIt = body.size < newFile.size;
  await header(isWorthIt ? expansion.fresh.layers.length : 0);
  await (isWorthIt ? copyToSink(body, sink) : writeStored(newFile, sink));
}

async function writeDelta({ old, fresh }: Expansion, sink: Sink, job: Job, accountant?: Accountant): Promise<void> {
  const oldBytes = joinOldBytes(old.deepest, old.plans);
  const newBytes = fresh.deepest;
  const records = new RecordWriter(sink);
  await records.write(RecordId.Recipe, encodeRecipe(old.plans));

  const memoryBytes = Math.max(
    job.memoryBytes / 4,
    job.memoryBytes - ENTRY_BYTES * (old.entryCount + fresh.entryCount),
  );

  async function* matches(): AsyncGenerator<Match[]> {
    for await (const batch of findMatches(oldBytes, newBytes, NATIVE_COSTS, { ...job, memoryBytes })) {
      accountant?.addMatches(batch);
      yield batch;
    }
  }
  // In the order in which an applier needs them, near enough: each window, then the batches whose text it completes.
  async function* tasks(): AsyncGenerator<[RecordId, () => Promise<Uint8Array>]> {
    const unfolder = new Unfolder(fresh.layers, oldBytes);
    const encoder = new BatchEncoder(job, accountant?.onReport);
    for await (const window of planWindows(matches(), newBytes.size, job.effort)) {
      yield [RecordId.CodedWindow, () => encodeWindow(window, oldBytes, newBytes, job)];
      if (fresh.layers.length > 0) unfolder.origins.addControls(window.controls, window.offset);
      for (const batch of unfolder.advance(endOf(window))) {
        yield [RecordId.Corrections, () => encoder.encode(batch)];
      }
    }
  }
  const encoded = job.pool.map(tasks(), async ([id, encode]) => ({ id, payload: await encode() }), tasksAhead(job));
  for await (const { id, payload } of encoded) await records.write(id, payload);
  await records.end();
}

/** A window takes as long as several batches, so those after it have to be under way for the other workers. */
function tasksAhead({ pool, memoryBytes }: Job): number {
  return pool.jobs === 1 ? 1 : Math.max(pool.jobs, Math.min(4 * pool.jobs, Math.floor(memoryBytes / 4 / TASK_BYTES)));
}

/** For equal files: one window with one copy, however long. */
async function writeCopy(file: Source, sink: Sink, job: Job): Promise<void> {
  const records = new RecordWriter(sink);
  const window = { offset: 0, length: file.size, controls: Float64Array.of(Action.Copy, file.size, 0) };
  await records.write(RecordId.Recipe, NO_BYTES);
  if (file.size > 0) await records.write(RecordId.CodedWindow, await encodeWindow(window, file, file, job));
  await records.end();
}

/** For when nothing helped: the new file as it is. */
async function writeStored(file: Source, sink: Sink): Promise<void> {
  const records = new RecordWriter(sink);
  await records.write(RecordId.Recipe, NO_BYTES);
  for (const chunk of chunksOf(file, STORED_WINDOW_BYTES)) await records.write(RecordId.StoredWindow, chunk);
  await records.end();
}
