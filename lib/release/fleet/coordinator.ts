// The publisher's side of the fleet: one job for each patch. It alone reads, signs and writes the manifest.
import type { DiffOptions } from "../../api/options.ts";
import { ascii, toHex } from "../../base/bytes.ts";
import { DeltapuffError } from "../../base/errors.ts";
import { Sha256 } from "../../io/checksums.ts";
import type { StoredFile } from "../manifest.ts";
import { confirmStored, type MadePatch, type PatchSupplier } from "../patch_maker.ts";
import { type PublishOptions, type PublishResult, publishWith } from "../publish.ts";
import type { ReleaseStorage } from "../storage.ts";
import { sleep, unlessAborted, whenAborted } from "../timer.ts";
import { describeStored, requireStored } from "../transfer.ts";
import { checkQueueUrl, connect, labelOf, QUEUE_NAME, queueError } from "./connection.ts";
import { type JobOptions, loadBullmq, type Queue } from "./deps.ts";
import { JOB_VERSION, parseFailure, parseResult, type PatchJob, sharedOptions } from "./job.ts";
import type { Queueing } from "./types.ts";

/** A result has to last only until its publishers have looked. A failure is kept for people to read. */
const JOB_OPTIONS: Omit<JobOptions, "deduplication"> = {
  attempts: 3,
  backoff: { type: "exponential", delay: 5000 },
  removeOnComplete: { age: 3600 },
  removeOnFail: { age: 86_400 },
};
/** Asking again, unlike listening, misses nothing while the connection is down. */
const FIRST_POLL_MS = 25;
const MAX_POLL_MS = 500;
/** How often a request waits for a lost connection to be made again. */
const MAX_RECONNECTIONS = 20;

export async function publishOnFleet(
  storage: ReleaseStorage,
  releases: readonly string[],
  options: PublishOptions,
  queueing: Queueing,
): Promise<PublishResult> {
  const url = checkQueueUrl(queueing.queueUrl);
  const open = (newestName: string, options: DiffOptions): PatchSupplier =>
    new QueueSupplier(storage, newestName, options, { ...queueing, url });
  return await publishWith(open, storage, releases, options);
}

/** Jobs outlast a run that is cut short, and the next run finds them or their patches. */
class QueueSupplier implements PatchSupplier {
  readonly isParallel = true;
  readonly #ended = new AbortController();
  readonly #signal: AbortSignal;
  #newest: Promise<StoredFile> | undefined;
  #queue: Promise<Queue> | undefined;

  constructor(
    readonly storage: ReleaseStorage,
    readonly newestName: string,
    readonly options: DiffOptions,
    readonly queueing: Queueing & { url: URL },
  ) {
    this.#signal = options.signal ? AbortSignal.any([options.signal, this.#ended.signal]) : this.#ended.signal;
  }

  newest(): Promise<StoredFile> {
    this.#newest ??= requireStored(this.storage, { name: this.newestName }, this.#signal)
      .then((opened) => describeStored(this.newestName, opened, this.#signal));
    return this.#newest;
  }

  async make(oldName: string, maxPatchBytes: number): Promise<MadePatch> {
    const { name, size, sha256 } = await this.newest();
    const made = await this.#runJob({
      jobVersion: JOB_VERSION,
      storage: this.queueing.location,
      singleWriter: this.queueing.singleWriter,
      oldName,
      newest: { name, size, sha256 },
      maxPatchBytes: Math.floor(maxPatchBytes),
      options: sharedOptions(this.options),
    });
    if (made.status === "missing" || made.status === "dropped") return made;
    // The same path or bucket name can be another storage on the worker's machine.
    const { etag } = await confirmStored(this.storage, made.patch, this.#signal);
    return { ...made, patch: { ...made.patch, etag } };
  }

  [Symbol.dispose](): void {
    this.#ended.abort();
  }

  async #runJob(job: PatchJob): Promise<MadePatch> {
    try {
      this.#queue ??= this.#openQueue();
      return await unlessAborted(this.#queue.then((queue) => this.#addAndWait(queue, job)), this.#signal);
    } catch (error) {
      this.#signal.throwIfAborted();
      throw queueError(this.queueing.url, error);
    }
  }

  async #openQueue(): Promise<Queue> {
    const { url, report } = this.queueing;
    const { Queue } = await loadBullmq();
    const redis = await connect(url, MAX_RECONNECTIONS, this.#signal);
    const queue = new Queue(QUEUE_NAME, { connection: redis });
    // The request that it concerns fails with it.
    queue.on("error", () => {});
    whenAborted(this.#signal).then(() => redis.disconnect());
    // Some hosted servers do not list their clients.
    const workerCount = await queue.getWorkersCount().catch(() => undefined);
    if (workerCount === 0) report(`no worker is at ${labelOf(url)} yet; waiting for one`);
    return queue;
  }

  async #addAndWait(queue: Queue, job: PatchJob): Promise<MadePatch> {
    const deduplication = { id: toHex(new Sha256().update(ascii(JSON.stringify(job))).digest()) };
    const { id } = await queue.add("patch", job, { ...JOB_OPTIONS, deduplication });
    for (let pollMs = FIRST_POLL_MS;; pollMs = Math.min(2 * pollMs, MAX_POLL_MS)) {
      await sleep(pollMs, this.#signal);
      const state = await queue.getJobState(id);
      if (!["completed", "failed", "unknown"].includes(state)) continue;
      const ended = state === "unknown" ? undefined : await queue.getJob(id);
      if (!ended) throw new DeltapuffError("io", `the queue has lost the job for ${job.oldName}; run this again`);
      if (state === "failed") throw parseFailure(ended.failedReason, job.oldName);
      return parseResult(ended.returnvalue);
    }
  }
}
