// A member of the fleet. It makes one patch at a time, and never touches the manifest.
import { DeltapuffError, invalidArgument, messageOf } from "../../base/errors.ts";
import { chooseJobs } from "../../pool/job.ts";
import { type MadePatch, PatchMaker } from "../patch_maker.ts";
import { checkUnchanged } from "../publication.ts";
import { startDeadline, unlessAborted, whenAborted } from "../timer.ts";
import { checkQueueUrl, connect, labelOf, QUEUE_NAME, queueError } from "./connection.ts";
import { type Bullmq, loadBullmq, type QueuedJob } from "./deps.ts";
import { parseJob, spellFailure } from "./job.ts";
import type { WorkerOptions } from "./types.ts";

/** BullMQ's default, and far more than a diff keeps timers waiting. */
const DEFAULT_LOCK_MS = 30_000;
const MIN_LOCK_MS = 100;
/** A job that has outlived more workers than this is probably what kills them. */
const MAX_LOST_WORKERS = 3;
/** Without Redis, a worker cannot say that it is leaving. Its lock then runs out. */
const LEAVING_MS = 3000;

export async function runWorker(queueUrl: string, options: WorkerOptions): Promise<void> {
  const { lockMs = DEFAULT_LOCK_MS, signal, report } = options;
  const url = checkQueueUrl(queueUrl);
  if (!(lockMs >= MIN_LOCK_MS)) throw invalidArgument(`the lock time must be at least ${MIN_LOCK_MS} ms`);
  chooseJobs(options.jobs, "diff");
  const bullmq = await loadBullmq();
  const connection = await connect(url, null, signal);
  const worker = new bullmq.Worker(QUEUE_NAME, (job, token) => take(bullmq, job, token, options), {
    connection,
    lockDuration: Math.ceil(lockMs),
    stalledInterval: Math.ceil(lockMs),
    maxStalledCount: MAX_LOST_WORKERS,
  });
  let lastTrouble: string | undefined;
  worker.on("error", (error) => {
    const { message } = queueError(url, error);
    if (message !== lastTrouble && !signal.aborted) report(message);
    lastTrouble = message;
  });
  try {
    await unlessAborted(worker.waitUntilReady(), signal);
    report(`taking jobs from ${labelOf(url)}`);
    await whenAborted(signal);
  } catch (error) {
    if (!signal.aborted) throw queueError(url, error);
  } finally {
    using leaving = startDeadline(LEAVING_MS);
    await Promise.race([worker.close(), whenAborted(leaving.signal)]);
    connection.disconnect();
  }
  signal.throwIfAborted();
}

async function take(bullmq: Bullmq, job: QueuedJob, token: string, options: WorkerOptions): Promise<MadePatch> {
  try {
    return await makeFor(job, options);
  } catch (thrown) {
    if (options.signal.aborted) {
      // At once, and without using up an attempt.
      await job.moveToWait(token);
      throw new bullmq.WaitingError();
    }
    const error = thrown instanceof DeltapuffError ? thrown : new DeltapuffError("internal", messageOf(thrown));
    options.report(`job ${job.id}: failed: ${error.message}`);
    const mayPass = error.code === "io" || error.code === "worker";
    throw mayPass ? new Error(spellFailure(error)) : new bullmq.UnrecoverableError(spellFailure(error));
  }
}

/** Doing a job twice is harmless: the second finds the patch under its name, and checks it. */
async function makeFor({ id, data }: QueuedJob, options: WorkerOptions): Promise<MadePatch> {
  const { jobs, tempDir, signal, report } = options;
  const job = parseJob(data);
  const storage = options.openStorage(job.storage, job.singleWriter);
  report(`job ${id}: from ${job.oldName} to ${job.newest.name} in ${job.storage}`);
  using maker = new PatchMaker(storage, job.newest.name, { ...job.options, jobs, tempDir, signal });
  checkUnchanged(job.newest, await maker.newest());
  const made = await maker.make(job.oldName, job.maxPatchBytes);
  report(`job ${id}: ${made.status}`);
  return made;
}
