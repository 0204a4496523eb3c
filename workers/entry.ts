import { DeltapuffError, type ErrorCode, messageOf } from "../lib/errors.ts";
import { adoptModules, type KernelModules } from "../lib/kernels/modules.ts";
import { buffersIn, loadTasks, runTask, type TaskCall, type TaskGroup } from "./tasks.ts";

/** The pool imports this, which puts the worker in the static module graph that `deno compile` and `deno pack` read. */
export const WORKER_URL: string = import.meta.url;
/** Tells our workers from a user's own worker that imports the library. */
export const WORKER_NAME = "deltapuff-pool";

export type Request = { modules: KernelModules; preload: TaskGroup } | TaskCall;
export type Reply = { ready: true } | { output: unknown } | { code: ErrorCode; message: string };

interface WorkerScope {
  name?: string;
  onmessage: (event: MessageEvent<Request>) => void;
  postMessage(reply: Reply, transfer?: ArrayBuffer[]): void;
}

async function serve(scope: WorkerScope, request: Request): Promise<void> {
  if ("modules" in request) {
    adoptModules(request.modules);
    // A failure here is unhandled on purpose: it reaches the pool as a worker that could not start.
    await loadTasks(request.preload);
    return scope.postMessage({ ready: true });
  }
  try {
    const output = await runTask(request);
    scope.postMessage({ output }, [...buffersIn(output)]);
  } catch (error) {
    scope.postMessage({ code: error instanceof DeltapuffError ? error.code : "internal", message: messageOf(error) });
  }
  for (const buffer of buffersIn(request.input)) if (!buffer.detached) buffer.transfer(0);
}

const scope = globalThis as unknown as WorkerScope;
if (scope.name === WORKER_NAME) scope.onmessage = (event) => void serve(scope, event.data);
