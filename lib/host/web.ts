// Browsers, Cloudflare Workers, and anything else that has only the web's interfaces.
import { messageOf, unsupported } from "../base/errors.ts";
import type { Host, Port, Thread, Threads } from "./types.ts";

/** Tells our workers from a user's own worker that imports the library. */
export const WORKER_NAME = "deltapuff-pool";

export function webHost(): Host {
  return {
    isWindows: false,
    get files(): never {
      throw unsupported("this runtime has no files; pass bytes or a stream instead of a path");
    },
    get process(): never {
      throw unsupported("this runtime has no command line and no standard streams");
    },
    get brotli(): never {
      throw unsupported("this runtime has no brotli to make a Puffin or BSDF2 patch with; use the native format");
    },
    threads: webThreads(() => (globalThis as { crossOriginIsolated?: boolean }).crossOriginIsolated === true),
    // SubtleCrypto needs the whole file at once.
    sha256: () => undefined,
    nextTurn: () => new Promise((resolve) => setTimeout(resolve)),
    describe: (error) => ({ code: undefined, cause: messageOf(error) }),
    mayUseTemporaryFolder: () => false,
  };
}

export function webThreads(canShareMemory: () => boolean, mayLoad: (url: URL) => boolean = () => true): Threads {
  return {
    coreCount: () => globalThis.navigator?.hardwareConcurrency ?? 1,
    canShareMemory,
    start: (url) => typeof Worker === "function" && canShareMemory() && mayLoad(new URL(url)) ? start(url) : undefined,
    portToPool() {
      const scope = globalThis as unknown as Worker & { name?: string };
      if (scope.name !== WORKER_NAME) return undefined;
      // Uncaught, it reaches the pool, which would otherwise wait for ever.
      scope.onmessageerror = () => {
        throw new Error("its task could not be read");
      };
      return portOf(scope);
    },
  };
}

function start(url: string): Thread | undefined {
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
        // A browser gives no message where the script could not be fetched.
        listener(event.message ?? "it could not be loaded");
      };
    },
    stop: () => worker.terminate(),
  };
}

function portOf(end: Worker): Port {
  return {
    post: (message, moved) => end.postMessage(message, moved),
    onMessage(listener) {
      end.onmessage = (event) => listener(event.data);
    },
  };
}
