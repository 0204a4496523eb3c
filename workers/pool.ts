import { DeltapuffError } from "../lib/errors.ts";
import { compiledModules } from "../lib/kernels/modules.ts";
import { type Reply, type Request, WORKER_NAME, WORKER_URL } from "./entry.ts";
import {
  buffersIn,
  runTask,
  type TaskCall,
  type TaskGroup,
  type TaskInput,
  type TaskName,
  type TaskOutput,
} from "./tasks.ts";

/** How long inline work may keep timers and signals waiting. */
const MAX_BUSY_MS = 50;

interface Pending {
  call: TaskCall;
  resolve(output: unknown): void;
  reject(reason: unknown): void;
}

interface Slot {
  worker: Worker;
  ready: boolean;
  running?: Pending;
}

/** Runs tasks on up to `jobs` workers, started on demand. With one job, or where none can start, it runs them inline. */
export class Pool implements Disposable {
  readonly jobs: number;
  readonly #signal: AbortSignal | undefined;
  readonly #queue: Pending[] = [];
  readonly #slots = new Set<Slot>();
  readonly #onAbort = () => this.#stop(this.#signal?.reason);
  #mayStartWorkers: boolean;
  #isWarming = false;
  #runningInline = false;
  #stopped: { reason: unknown } | undefined;
  #lastBreathMs = performance.now();

  constructor(jobs: number, signal?: AbortSignal) {
    signal?.throwIfAborted();
    this.jobs = jobs;
    this.#signal = signal;
    this.#mayStartWorkers = jobs > 1 && canStartWorkers();
    signal?.addEventListener("abort", this.#onAbort);
  }

  /** The least look-ahead for `map` that keeps every worker busy while the consumer has a result. */
  get oneSpare(): number {
    return this.jobs > 1 ? this.jobs + 1 : 1;
  }

  /**
   * Runs one task. Every typed array in `input` is moved, with the whole buffer behind it: pass copies, such as `read`
   * gives, of anything that is still needed. A task must likewise return only arrays that it owns.
   */
  run<Group extends TaskGroup, Name extends TaskName<Group>>(
    group: Group,
    name: Name,
    input: TaskInput<Group, Name>,
  ): Promise<TaskOutput<Group, Name>> {
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    if (this.#stopped) reject(this.#stopped.reason);
    else this.#queue.push({ call: { group, name, input }, resolve, reject });
    this.#dispatch();
    return awaitedLater(promise as Promise<TaskOutput<Group, Name>>);
  }

  /** Starts `work` on each item, a few ahead of the consumer so that memory stays bounded, and yields in order. */
  async *map<Item, Result>(
    items: Iterable<Item> | AsyncIterable<Item>,
    work: (item: Item) => Promise<Result>,
    ahead: number = this.jobs > 1 ? 2 * this.jobs : 1,
  ): AsyncGenerator<Result> {
    const started: Promise<Result>[] = [];
    for await (const item of items) {
      started.push(awaitedLater(work(item)));
      if (started.length >= ahead) yield await started.shift()!;
    }
    while (started.length > 0) yield await started.shift()!;
  }

  /**
   * Starts a worker now, to boot while this thread does something else, and the others once it has a task: starting
   * one holds this thread up.
   */
  warmUp(group: TaskGroup): void {
    this.#isWarming = true;
    if (this.#mayStartWorkers && this.#slots.size === 0) this.#startWorker(group);
  }

  /** For long loops on this thread: lets timers and signals in now and then, and throws once the pool has stopped. */
  async breathe(): Promise<void> {
    if (performance.now() - this.#lastBreathMs > MAX_BUSY_MS) {
      await new Promise((resolve) => setTimeout(resolve));
      this.#lastBreathMs = performance.now();
    }
    if (this.#stopped) throw this.#stopped.reason;
  }

  [Symbol.dispose](): void {
    this.#stop(new DeltapuffError("internal", "the worker pool is closed"));
  }

  #dispatch(): void {
    let starting = 0;
    for (const slot of this.#slots) {
      if (!slot.ready) starting++;
      else if (!slot.running && this.#queue.length > 0) this.#send(slot, this.#queue.shift()!);
    }
    while (this.#mayStartWorkers && this.#slots.size < this.jobs && starting++ < this.#queue.length) {
      this.#startWorker(this.#queue[0].call.group);
    }
    if (this.#slots.size === 0 && !this.#runningInline) this.#drainInline();
  }

  #send(slot: Slot, pending: Pending): void {
    slot.running = pending;
    slot.worker.postMessage(pending.call satisfies Request, [...buffersIn(pending.call.input)]);
    while (this.#isWarming && this.#mayStartWorkers && this.#slots.size < this.jobs) {
      this.#startWorker(pending.call.group);
    }
  }

  async #drainInline(): Promise<void> {
    this.#runningInline = true;
    for (let pending; (pending = this.#queue.shift());) {
      const { call } = pending;
      await this.breathe().then(() => runInline(call)).then(pending.resolve, pending.reject);
    }
    this.#runningInline = false;
  }

  #startWorker(preload: TaskGroup): void {
    let worker: Worker;
    try {
      worker = new Worker(WORKER_URL, { type: "module", name: WORKER_NAME });
    } catch {
      this.#mayStartWorkers = false;
      return;
    }
    const slot: Slot = { worker, ready: false };
    this.#slots.add(slot);
    worker.onmessage = (event: MessageEvent<Reply>) => this.#receive(slot, event.data);
    worker.onmessageerror = () => this.#lose(slot, "its reply could not be read");
    worker.onerror = (event) => {
      event.preventDefault();
      this.#lose(slot, event.message);
    };
    worker.postMessage({ modules: compiledModules(), preload } satisfies Request);
  }

  #receive(slot: Slot, reply: Reply): void {
    const pending = slot.running;
    slot.running = undefined;
    if ("ready" in reply) slot.ready = true;
    else if ("output" in reply) pending?.resolve(reply.output);
    else pending?.reject(new DeltapuffError(reply.code, reply.message));
    this.#dispatch();
  }

  /** A worker that never started costs nothing. One that dies later takes moved bytes with it, so the job fails. */
  #lose(slot: Slot, cause: string): void {
    if (slot.ready) {
      const message = `a worker died (${cause.split("\n")[0]}); try again with one job`;
      return this.#stop(new DeltapuffError("worker", message));
    }
    slot.worker.terminate();
    this.#slots.delete(slot);
    this.#mayStartWorkers = false;
    this.#dispatch();
  }

  #stop(reason: unknown): void {
    this.#stopped ??= { reason };
    this.#mayStartWorkers = false;
    this.#signal?.removeEventListener("abort", this.#onAbort);
    for (const slot of this.#slots) {
      slot.worker.terminate();
      slot.running?.reject(reason);
    }
    this.#slots.clear();
    for (const pending of this.#queue.splice(0)) pending.reject(reason);
  }
}

/** Deno prints the failure of a worker that may not read its own module, or asks the user, so that is looked up first. */
function canStartWorkers(): boolean {
  if (typeof Worker !== "function") return false;
  const url = new URL(WORKER_URL), permissions = globalThis.Deno?.permissions;
  if (url.protocol !== "file:" || !permissions?.querySync || Deno.build.standalone) return true;
  return permissions.querySync({ name: "read", path: url }).state === "granted";
}

/** Frees the input afterwards, as moving it to a worker would, so that both ways have one contract. */
async function runInline(call: TaskCall): Promise<unknown> {
  const output = await runTask(call);
  const returned = buffersIn(output);
  for (const buffer of buffersIn(call.input)) if (!returned.has(buffer)) buffer.transfer(0);
  return output;
}

/** Keeps a promise that fails before anyone awaits it from ending the process. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** Groups small items so that each task is worth its round trip. An item over the size goes alone. */
export function* batches<Item>(
  items: Iterable<Item>,
  bytesOf: (item: Item) => number,
  batchBytes: number,
): Generator<Item[]> {
  let batch: Item[] = [], bytes = 0;
  for (const item of items) {
    if (batch.length > 0 && bytes + bytesOf(item) > batchBytes) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(item);
    bytes += bytesOf(item);
  }
  if (batch.length > 0) yield batch;
}
