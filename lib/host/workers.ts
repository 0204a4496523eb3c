// Threads.

/** One end of the channel between the pool and a worker. */
export interface Port {
  /** `moved` are handed over, not copied. */
  post(message: unknown, moved: ArrayBuffer[]): void;
  onMessage(listener: (message: unknown) => void): void;
}

export interface Thread extends Port {
  /** The thread could not start, or died. */
  onLoss(listener: (cause: string) => void): void;
  stop(): void;
}

/** Tells our workers from a user's own worker that imports the library. */
export const WORKER_NAME = "deltapuff-pool";

export function coreCount(): number {
  return globalThis.navigator?.hardwareConcurrency ?? 1;
}

/** Undefined where this process cannot have one. */
export function startThread(url: string): Thread | undefined {
  if (!canStartWorkers(new URL(url))) return undefined;
  let worker: Worker;
  try {
    worker = new Worker(url, { type: "module", name: WORKER_NAME });
  } catch {
    return undefined;
  }
  return {
    ...portOf(worker),
    onLoss(listener) {
      worker.onmessageerror = () => listener("its reply could not be read");
      worker.onerror = (event) => {
        event.preventDefault();
        listener(event.message);
      };
    },
    stop: () => worker.terminate(),
  };
}

/** Undefined unless this thread is one that `startThread` started. */
export function portToPool(): Port | undefined {
  const scope = globalThis as unknown as Worker & { name?: string };
  return scope.name === WORKER_NAME ? portOf(scope) : undefined;
}

function portOf(end: Worker): Port {
  return {
    post: (message, moved) => end.postMessage(message, moved),
    onMessage(listener) {
      end.onmessage = (event) => listener(event.data);
    },
  };
}

/** Deno prints the failure of a worker that may not read its own module, or asks the user, so that is looked up first. */
function canStartWorkers(url: URL): boolean {
  if (typeof Worker !== "function") return false;
  const permissions = globalThis.Deno?.permissions;
  if (url.protocol !== "file:" || !permissions?.querySync || Deno.build.standalone) return true;
  return permissions.querySync({ name: "read", path: url }).state === "granted";
}
