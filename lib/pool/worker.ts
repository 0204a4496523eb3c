// The worker's side of the pool.
import { releaseBuffer } from "../base/bytes.ts";
import { DeltapuffError, type ErrorCode, messageOf } from "../base/errors.ts";
import { host } from "../host/host.ts";
import type { Port } from "../host/types.ts";
import { buffersIn, declaredTasks } from "./task.ts";

/** By a task's name, what loads the module that declares it. A worker loads only those that it is asked for. */
export type TaskModules = Record<string, () => Promise<unknown>>;

export type WorkerRequest = { preload: string[] } | { name: string; input: unknown };
export type WorkerReply = { ready: true } | { output: unknown } | { code: ErrorCode; message: string };

let script: { url: string; taskCount: number } | undefined;

/** The URL that workers start from, if an entry point has offered one. */
export function workerUrl(): string | undefined {
  return script?.url;
}

/** Offers the calling module as the workers' script. Inside such a worker, it starts serving the tasks. */
export function offer(url: string | undefined, modules: TaskModules): void {
  // In a bundle the URL is that of the user's own program, which a worker would run again.
  if (url === undefined || !/\/workers\/(entry|apply)\.[jt]s(\?|$)/.test(url)) return;
  const taskCount = Object.keys(modules).length;
  if (taskCount > (script?.taskCount ?? 0)) script = { url, taskCount };
  const port = host.threads.portToPool();
  // The pool tells replies apart by their order.
  let served = Promise.resolve();
  port?.onMessage((request) => served = served.then(() => serve(port, modules, request as WorkerRequest)));
}

async function serve(port: Port, modules: TaskModules, request: WorkerRequest): Promise<void> {
  const reply = (message: WorkerReply, moved: ArrayBuffer[] = []) => port.post(message, moved);
  try {
    if ("preload" in request) {
      await Promise.all(request.preload.map((name) => modules[name]()));
      return reply({ ready: true });
    }
    if (!declaredTasks.has(request.name)) await modules[request.name]();
    const output = declaredTasks.get(request.name)!.run(request.input as never);
    reply({ output }, [...buffersIn(output)]);
  } catch (error) {
    reply({ code: error instanceof DeltapuffError ? error.code : "internal", message: messageOf(error) });
  }
  for (const buffer of buffersIn(request)) releaseBuffer(buffer);
}
