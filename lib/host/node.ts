// Node 20 and later, and Bun.
import { messageOf } from "../base/errors.ts";
import { builtinBrotli, builtinSha256 } from "./builtin_codecs.ts";
import { builtin, supplierUrl } from "./builtins.ts";
import { nodeFiles, webStreamOf, writeWhenReady } from "./node_files.ts";
import type { Failure, Host, Port, Process, Thread, Threads } from "./types.ts";

/** Where libuv's words are not those of `strerror`. */
const CAUSES: Record<string, string> = {
  EBUSY: "Device or resource busy",
  EDQUOT: "Disk quota exceeded",
  EEXIST: "File exists",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  EPIPE: "Broken pipe",
};

export function nodeHost(): Host {
  return {
    isWindows: globalThis.process.platform === "win32",
    files: nodeFiles(),
    process: nodeProcess(globalThis.process),
    brotli: builtinBrotli,
    threads,
    sha256: builtinSha256,
    nextTurn: () => new Promise((resolve) => globalThis.setImmediate(resolve)),
    describe,
    mayUseTemporaryFolder: () => true,
  };
}

function nodeProcess(process: typeof globalThis.process): Process {
  return {
    args: () => process.argv.slice(2),
    exit: (status) => process.exit(status),
    onSignal: (signal, listener) => process.on(signal, listener),
    inputStream: () => webStreamOf(process.stdin),
    outputStream() {
      // The callback gets the error. Without a listener it would end the process too.
      process.stdout.on("error", () => {});
      return new WritableStream({
        write: (bytes) =>
          new Promise((resolve, reject) => process.stdout.write(bytes, (error) => error ? reject(error) : resolve())),
      });
    },
    standard: (descriptor) => ({
      write: (bytes) => writeWhenReady(descriptor, bytes),
      isTerminal: () => builtin("tty").isatty(descriptor),
    }),
  };
}

const threads: Threads = {
  coreCount: () => builtin("os").availableParallelism(),
  canShareMemory: () => true,
  start,
  portToPool() {
    const { parentPort, workerData } = builtin("worker_threads");
    if (!parentPort || workerData?.deltapuffUrl === undefined) return undefined;
    // Uncaught, it reaches the pool, which would otherwise wait for ever.
    parentPort.on("messageerror", (error) => {
      throw error;
    });
    return portOf(parentPort);
  },
};

function start(url: string): Thread | undefined {
  const { Worker } = builtin("worker_threads");
  let worker: InstanceType<typeof Worker>;
  try {
    worker = new Worker(new URL(supplierUrl() ?? url), { workerData: { deltapuffUrl: url } });
  } catch {
    return undefined;
  }
  return {
    ...portOf(worker),
    onLoss(listener) {
      worker.on("messageerror", () => listener("its reply could not be read"));
      worker.on("error", (error) => listener(messageOf(error)));
      worker.on("exit", (status) => listener(`it ended with status ${status}`));
    },
    stop: () => worker.terminate(),
  };
}

interface ChannelEnd {
  postMessage(message: unknown, moved: ArrayBuffer[]): void;
  on(event: "message", listener: (message: unknown) => void): unknown;
}

function portOf(end: ChannelEnd): Port {
  return {
    post: (message, moved) => end.postMessage(message, moved),
    onMessage: (listener) => end.on("message", listener),
  };
}

/** A message reads "ENOENT: no such file or directory, open 'name'". */
function describe(error: unknown): Failure {
  const code = (error as { code?: string } | undefined)?.code;
  const message = messageOf(error);
  const words = /^E[A-Z0-9]+: ([^,]+)/.exec(message)?.[1].replace(/^./, (first) => first.toUpperCase());
  return { code, cause: code !== undefined && Object.hasOwn(CAUSES, code) ? CAUSES[code] : words ?? message };
}
