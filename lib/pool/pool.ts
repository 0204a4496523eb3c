import { releaseBuffer } from "../base/bytes.ts";
import { DeltapuffError, messageOf } from "../base/errors.ts";
import { awaitedLater } from "../base/promises.ts";
import { host } from "../host/host.ts";
import type { Thread } from "../host/types.ts";
import { type AnyTask, buffersIn, type Task } from "./task.ts";
import { type WorkerReply, type WorkerRequest, workerUrl } from "./worker.ts";

/** How long inline work may keep timers and signals waiting. */
const MAX_BUSY_MS = 50;

interface Pending {
  task: AnyTask;
  input: unknown;
  resolve(output: unknown): void;
  reject(reason: unknown): void;
}

interface Slot {
  thread: Thread;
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
  /** What `warmUp` has every worker load. */
  #warmTasks: AnyTask[] | undefined;
  #runningInline = false;
  #stopped: { reason: unknown } | undefined;
  #lastBreathMs = performance.now();

  constructor(jobs: number, signal?: AbortSignal) {
    signal?.throwIfAborted();
    this.jobs = jobs;
    this.#signal = signal;
    this.#mayStartWorkers = jobs > 1;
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
  run<Input, Output>(task: Task<Input, Output>, input: NoInfer<Input>): Promise<Output> {
    return awaitedLater(
      new Promise<Output>((resolve, reject) => {
        if (this.#stopped) return reject(this.#stopped.reason);
        this.#queue.push({ task, input, resolve, reject });
        this.#dispatch();
      }),
    );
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
  warmUp(...tasks: AnyTask[]): void {
    this.#warmTasks = tasks;
    if (this.#mayStartWorkers && this.#slots.size === 0) this.#startWorker(tasks);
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
    while (this.#mayStartWorkers && this.#slots.size < this.jobs && starting < this.#queue.length) {
      this.#startWorker([this.#queue[0].task]);
      starting++;
    }
    if (this.#slots.size === 0 && !this.#runningInline) this.#drainInline();
  }

  #send(slot: Slot, pending: Pending): void {
    slot.running = pending;
    const { task: { name }, input } = pending;
    try {
      slot.thread.post({ name, input } satisfies WorkerRequest, [...buffersIn(input)]);
    } catch (error) {
      return this.#stop(new DeltapuffError("internal", `the task ${name} could not be sent: ${messageOf(error)}`));
    }
    while (this.#warmTasks && this.#mayStartWorkers && this.#slots.size < this.jobs) this.#startWorker(this.#warmTasks);
  }

  async #drainInline(): Promise<void> {
    this.#runningInline = true;
    while (this.#queue.length > 0) {
      const pending = this.#queue.shift()!;
      await this.breathe().then(() => runInline(pending)).then(pending.resolve, pending.reject);
    }
    this.#runningInline = false;
  }

  #startWorker(preload: AnyTask[]): void {
    const url = workerUrl();
    const thread = url === undefined ? undefined : host.threads.start(url);
    if (!thread) {
      this.#mayStartWorkers = false;
      return;
    }
    const slot: Slot = { thread, ready: false };
    this.#slots.add(slot);
    thread.onMessage((reply) => this.#receive(slot, reply as WorkerReply));
    thread.onLoss((cause) => this.#lose(slot, cause));
    thread.post({ preload: preload.map(({ name }) => name) } satisfies WorkerRequest, []);
  }

  #receive(slot: Slot, reply: WorkerReply): void {
    if (!slot.ready && "code" in reply) return this.#lose(slot, reply.message);
    const pending = slot.running;
    slot.running = undefined;
    if ("ready" in reply) slot.ready = true;
    else if ("output" in reply) pending?.resolve(reply.output);
    else pending?.reject(new DeltapuffError(reply.code, reply.message));
    this.#dispatch();
  }

  /** A worker that never started costs nothing. One that dies later takes moved bytes with it, so the job fails. */
  #lose(slot: Slot, cause: string): void {
    // Stopping a thread makes some hosts report its end.
    if (!this.#slots.has(slot)) return;
    if (slot.ready) {
      const message = `a worker died (${cause.split("\n")[0]}); try again with one job`;
      return this.#stop(new DeltapuffError("worker", message));
    }
    slot.thread.stop();
    this.#slots.delete(slot);
    this.#mayStartWorkers = false;
    this.#dispatch();
  }

  #stop(reason: unknown): void {
    this.#stopped ??= { reason };
    this.#mayStartWorkers = false;
    this.#signal?.removeEventListener("abort", this.#onAbort);
    for (const slot of this.#slots) {
      slot.thread.stop();
      slot.running?.reject(reason);
    }
    this.#slots.clear();
    for (const pending of this.#queue.splice(0)) pending.reject(reason);
  }
}

/** Frees the input afterwards, as moving it to a worker would, so that both ways have one contract. */
function runInline({ task, input }: Pending): unknown {
  const output = task.run(input as never);
  const returned = buffersIn(output);
  for (const buffer of buffersIn(input)) if (!returned.has(buffer)) releaseBuffer(buffer);
  return output;
}
