// What the command line sees of the fleet. This file must not lead to BullMQ.
import type { PublishOptions, PublishResult } from "../publish.ts";
import type { ReleaseStorage } from "../storage.ts";

export interface Fleet {
  /** As `publish`, but workers make the patches. */
  publishOnFleet(
    storage: ReleaseStorage,
    releases: readonly string[],
    options: PublishOptions,
    queueing: Queueing,
  ): Promise<PublishResult>;
  /** Takes jobs until the signal is aborted, and then rejects with its reason. */
  runWorker(queueUrl: string, options: WorkerOptions): Promise<void>;
}

export interface Queueing {
  queueUrl: string;
  /** Where a worker finds the storage. It goes into the jobs, so it must hold no secret. */
  location: string;
  singleWriter: boolean;
  report(line: string): void;
}

export interface WorkerOptions {
  /** Adds the worker's own credentials to a job's location. */
  openStorage(location: string, singleWriter: boolean): ReleaseStorage;
  /** How long a job stays with a worker that has gone silent. */
  lockMs?: number;
  jobs?: number;
  tempDir?: string;
  signal: AbortSignal;
  report(line: string): void;
}
