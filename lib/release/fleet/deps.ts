// The fleet's dependencies, and the parts of them that it uses. They are not in the root's deps.ts, which all users load.
import { load } from "../../../deps.ts";

interface Emitter {
  on(event: "error", listener: (error: Error) => void): unknown;
}

export interface Redis extends Emitter {
  connect(): Promise<void>;
  disconnect(): void;
}

export interface RedisOptions {
  lazyConnect: boolean;
  /** Null waits for a lost connection for ever. */
  maxRetriesPerRequest: number | null;
}

export interface QueuedJob {
  id: string;
  data: unknown;
  returnvalue: unknown;
  failedReason: string;
  moveToWait(token: string): Promise<unknown>;
}

export interface JobOptions {
  /** While a job with this id is unfinished, adding another gives that one. */
  deduplication: { id: string };
  attempts: number;
  backoff: { type: "exponential"; delay: number };
  removeOnComplete: { age: number };
  removeOnFail: { age: number };
}

export interface Queue extends Emitter {
  add(name: string, data: object, options: JobOptions): Promise<QueuedJob>;
  getJob(id: string): Promise<QueuedJob | undefined>;
  getJobState(id: string): Promise<string>;
  getWorkersCount(): Promise<number>;
}

export interface QueueWorker extends Emitter {
  waitUntilReady(): Promise<unknown>;
  close(force?: boolean): Promise<void>;
}

export interface QueueWorkerOptions {
  connection: Redis;
  lockDuration: number;
  stalledInterval: number;
  maxStalledCount: number;
}

export interface Bullmq {
  Queue: new (name: string, options: { connection: Redis }) => Queue;
  Worker: new (
    name: string,
    work: (job: QueuedJob, token: string) => Promise<unknown>,
    options: QueueWorkerOptions,
  ) => QueueWorker;
  /** Fails a job without further attempts. */
  UnrecoverableError: new (message: string) => Error;
  /** Says that the job has been put back. */
  WaitingError: new () => Error;
}

export function loadBullmq(): Promise<Bullmq> {
  return load<Bullmq>("fleets", "bullmq@6.7.12", () => import("npm:bullmq@6.7.12"));
}

export function loadRedis(): Promise<new (url: string, options: RedisOptions) => Redis> {
  return load("fleets", "ioredis@6.2.0", () => import("npm:ioredis@6.2.0"));
}
