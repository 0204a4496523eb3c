import { releaseBuffer } from "../base/bytes.ts";
import { DeltapuffError, messageOf } from "../base/errors.ts";
import { awaitedLater } from "../base/promises.ts";
import { host } from "../host/host.ts";
import type { Thread } from "../host/types.ts";
import { type AnyTask, buffersIn, type Task } from "./task.ts";
import { type WorkerReply, type WorkerRequest, workerUrl } from "./worker.ts";

/** How long inline work may keep timers and signals waiting. */
const MAX_BUSY_MS = 50;
/** A worker takes about 40 ms to start and then has to compile its code, so it saves nothing on less work than this. */
const MIN_SHARED_WORK_MS = 120;

interface Pending {
  task: AnyTask;
  input: unknown;
  resolve(output: unknown): void;
  reject(reason: unknown): void;
}

interface Slot {
  thread: Thread;
  ready: boolean;
  /** The tasks that it was sent, in the order in which it answers. */
  sent: Pending[];
}

export interface PoolOptions {
  signal?: AbortSignal;
  /**
   * Makes the calling thread one of the jobs: it runs a task whenever it has nothing else to do, and the workers start
   * only by `expectWork`. That saves a worker's time and memory, but holds up the caller for the length of a task.
   */
  callerWorks?: boolean;
}

/** Runs tasks on up to `jobs` workers, started on demand. With one job, or where none can start, it runs them inline. */
export class Pool implements Disposable {
  readonly jobs: number;
  readonly #signal: AbortSignal | undefined;
  readonly #callerWorks: boolean;
  readonly #queue: Pending[] = [];
  readonly #slots = new Set<Slot>();
  readonly #onAbort = () => this.#stop(this.#signal?.reason);
  #maxWorkers: number;
  /** What `warmUp` has every worker load. */
  #warmTasks: AnyTask[] | undefined;
  #expectedMs = 0;
  #runningInline = false;
  #stopped: { reason: unknown } | undefined;
  #lastBreathMs = performance.now();

  constructor(jobs: number, { signal, callerWorks = false }: PoolOptions = {}) {
    signal?.throwIfAborted();
    this.jobs = jobs;
    this.#signal = signal;
    this.#callerWorks = callerWorks;
    this.#maxWorkers = callerWorks || jobs === 1 ? jobs - 1 : jobs;
    signal?.addEventListener("abort", this.#onAbort);
  }

  /** Whether tasks may run on this thread, where no signal can interrupt one. */
  get isInline(): boolean {
    return this.#callerWorks || (this.#maxWorkers === 0 && this.#slots.size === 0);
  }

  /** The least look-ahead for `map` that keeps every thread busy while the consumer has a result. */
  get oneSpare(): number {
    const workers = this.#callerWorks ? this.#slots.size : this.#maxWorkers;
    return 1 + workers + (this.#callerWorks ? 2 * Math.min(workers, 1) : 0);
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
    ahead: number | (() => number) = this.jobs > 1 ? 2 * this.jobs : 1,
  ): AsyncGenerator<Result> {
    const started: Promise<Result>[] = [];
    for await (const item of items) {
      started.push(awaitedLater(work(item)));
      if (started.length >= (typeof ahead === "number" ? ahead : ahead())) yield await started.shift()!;
    }
    while (started.length > 0) yield await started.shift()!;
  }

  /**
   * Starts a worker now, to boot while this thread does something else, and the others once it has a task: starting
   * one holds this thread up.
   */
  warmUp(...tasks: AnyTask[]): void {
    this.#warmTasks = tasks;
    if (this.#hasRoom && this.#slots.size === 0) this.#startWorker(tasks);
  }

  /** Adds to the work that these tasks will take, by a rough guess, and warms up once that pays. */
  expectWork(milliseconds: number, ...tasks: AnyTask[]): void {
    this.#expectedMs += milliseconds;
    if (this.#expectedMs >= MIN_SHARED_WORK_MS) this.warmUp(...tasks);
  }

  /** For long loops on this thread: lets timers and signals in now and then, and throws once the pool has stopped. */
  async breathe(): Promise<void> {
    if (performance.now() - this.#lastBreathMs > MAX_BUSY_MS) await this.#nextTurn();
    if (this.#stopped) throw this.#stopped.reason;
  }

  [Symbol.dispose](): void {
    this.#stop(new DeltapuffError("internal", "the worker pool is closed"));
  }

  get #hasRoom(): boolean {
    return this.#slots.size < this.#maxWorkers;
  }

  get #runsInline(): boolean {
    return this.#queue.length > 0 && (this.#callerWorks || this.#slots.size === 0);
  }

  async #nextTurn(): Promise<void> {
    await host.nextTurn();
    this.#lastBreathMs = performance.now();
  }

  #dispatch(): void {
    this.#supplyWorkers(1);
    let starting = [...this.#slots].filter(({ ready }) => !ready).length;
    for (; !this.#callerWorks && this.#hasRoom && starting < this.#queue.length; starting++) {
      this.#startWorker([this.#queue[0].task]);
    }
    if (this.#runsInline && !this.#runningInline) this.#drainInline();
  }

  #supplyWorkers(tasksEach: number): void {
    for (const slot of this.#slots) {
      while (slot.ready && slot.sent.length < tasksEach && this.#queue.length > 0) {
        this.#send(slot, this.#queue.shift()!);
      }
    }
  }

  #send(slot: Slot, pending: Pending): void {
    slot.sent.push(pending);
    const { task: { name }, input } = pending;
    try {
      slot.thread.post({ name, input } satisfies WorkerRequest, [...buffersIn(input)]);
    } catch (error) {
      return this.#stop(new DeltapuffError("internal", `the task ${name} could not be sent: ${messageOf(error)}`));
    }
    while (this.#warmTasks && this.#hasRoom) this.#startWorker(this.#warmTasks);
  }

  async #drainInline(): Promise<void> {
    this.#runningInline = true;
    while (this.#runsInline) {
      // Beside workers, their replies and all that follows from those go first.
      await (this.#slots.size > 0 ? this.#nextTurn() : this.breathe().catch(() => {}));
      const pending = this.#queue.shift();
      if (!pending) break;
      // No reply is seen while the task runs, so each worker gets its next one now.
      this.#supplyWorkers(2);
      try {
        pending.resolve(runInline(pending));
      } catch (error) {
        pending.reject(error);
      }
    }
    this.#runningInline = false;
  }

  #startWorker(preload: AnyTask[]): void {
    const url = workerUrl();
    const thread = url === undefined ? undefined : host.threads.start(url);
    if (!thread) {
      this.#maxWorkers = 0;
      return;
    }
    const slot: Slot = { thread, ready: false, sent: [] };
    this.#slots.add(slot);
    thread.onMessage((reply) => this.#receive(slot, reply as WorkerReply));
    thread.onLoss((cause) => this.#lose(slot, cause));
    thread.post({ preload: preload.map(({ name }) => name) } satisfies WorkerRequest, []);
  }

  #receive(slot: Slot, reply: WorkerReply): void {
    if (!slot.ready && "code" in reply) return this.#lose(slot, reply.message);
    const pending = slot.sent.shift();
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
    this.#maxWorkers = 0;
    this.#dispatch();
  }

  #stop(reason: unknown): void {
    this.#stopped ??= { reason };
    this.#maxWorkers = 0;
    this.#signal?.removeEventListener("abort", this.#onAbort);
    for (const slot of this.#slots) {
      slot.thread.stop();
      for (const pending of slot.sent) pending.reject(reason);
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
