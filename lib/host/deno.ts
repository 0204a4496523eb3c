// Deno 2.5 and later, through its own interfaces: Node's would slow the start, and ask for more permissions.
import { messageOf } from "../base/errors.ts";
import { builtinBrotli, builtinSha256 } from "./builtin_codecs.ts";
import { builtin, hasLoadedBuiltins } from "./builtins.ts";
import type { Failure, FileInfo, FileSystem, Host, OpenFile, Process } from "./types.ts";
import { webThreads } from "./web.ts";

/** Where a lock can only be waited for, one that takes this long counts as taken. A free one takes a thread hop. */
const LOCK_PATIENCE_MS = 500;
/**
 * Node's SHA-256 is four times as fast as the kernel's, but takes 9 MB, and as long to load as the kernel takes for about
 * half of this.
 */
const MIN_BUILTIN_HASH_BYTES = 48_000_000;
const MAX_TRIES_FOR_TURN = 1000;
/** Several times as many as a finished operation takes to resolve its promise. */
const SETTLING_MICROTASKS = 16;

export function denoHost(): Host {
  return {
    isWindows: Deno.build.os === "windows",
    files,
    process: denoProcess,
    brotli: builtinBrotli,
    threads: webThreads(() => true, mayLoad),
    sha256: (bytes) => bytes >= MIN_BUILTIN_HASH_BYTES || hasLoadedBuiltins() ? builtinSha256() : undefined,
    nextTurn,
    describe,
    mayUseTemporaryFolder: () => Deno.permissions.querySync({ name: "write" }).state === "granted",
  };
}

const files: FileSystem = {
  open: (path, mode) => new DenoFile(Deno.openSync(path, mode)),
  async openLocked(path, mode, { isExclusive }) {
    const file = Deno.openSync(path, mode);
    let isLocked = false;
    try {
      isLocked = await lock(file, isExclusive);
    } finally {
      if (!isLocked) file.close();
    }
    return isLocked ? new LockedFile(file) : undefined;
  },
  stat: (path) => Deno.statSync(path),
  isLink: (path) => Deno.lstatSync(path).isSymlink,
  readLink: (path) => Deno.readLinkSync(path),
  realPath: (path) => Deno.realPathSync(path),
  list: (folder) => [...Deno.readDirSync(folder)],
  rename: (from, to) => Deno.renameSync(from, to),
  remove: (path) => Deno.removeSync(path),
  setOwner: (path, uid, gid) => Deno.chownSync(path, uid, gid),
  setMode: (path, mode) => Deno.chmodSync(path, mode),
  temporaryFolder() {
    // Asking for its name would need the permission to read the environment.
    const path = Deno.makeTempFileSync();
    Deno.removeSync(path);
    return path.replace(/[^/\\]*$/, "");
  },
  paths: () => builtin("path"),
};

class DenoFile implements OpenFile {
  readonly #file: Deno.FsFile;
  /** Where the file's cursor is, or -1. Sequential calls then need no seek. */
  #position = -1;

  constructor(file: Deno.FsFile) {
    this.#file = file;
  }

  readAt(offset: number, target: Uint8Array): number {
    this.#seek(offset);
    const count = this.#file.readSync(target) ?? 0;
    this.#position = offset + count;
    return count;
  }

  writeAt(offset: number, bytes: Uint8Array): number {
    this.#seek(offset);
    const count = this.#file.writeSync(bytes);
    this.#position = offset + count;
    return count;
  }

  write(bytes: Uint8Array): number {
    return this.#file.writeSync(bytes);
  }

  stream(): ReadableStream<Uint8Array> {
    return this.#file.readable;
  }

  stat(): FileInfo {
    return this.#file.statSync();
  }

  resize(size: number): void {
    this.#file.truncateSync(size);
  }

  syncData(): void {
    this.#file.syncDataSync();
  }

  sync(): void {
    this.#file.syncSync();
  }

  close(): void {
    this.#file.close();
  }

  /** Leaves the position unknown, since the call that follows may fail. */
  #seek(offset: number): void {
    const isThere = this.#position === offset;
    this.#position = -1;
    if (!isThere) this.#file.seekSync(offset, Deno.SeekMode.Start);
  }
}

class LockedFile extends DenoFile {
  readonly #file: Deno.FsFile;

  constructor(file: Deno.FsFile) {
    super(file);
    this.#file = file;
  }

  /** A program that another thread is starting has a copy of the descriptor for a moment, which would keep the lock. */
  override close(): void {
    try {
      this.#file.unlockSync();
    } finally {
      super.close();
    }
  }
}

function lock(file: Deno.FsFile, isExclusive: boolean): boolean | Promise<boolean> {
  if (typeof file.tryLockSync === "function") return file.tryLockSync(isExclusive);
  const locked = file.lock(isExclusive).then(() => true);
  // Deno 2.5 cannot withdraw the request. Once it is granted, on a file that is closed by then, it ends at once.
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, LOCK_PATIENCE_MS, false);
    locked.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

const denoProcess: Process = {
  args: () => Deno.args,
  exit: (status) => Deno.exit(status),
  onSignal: (signal, listener) => Deno.addSignalListener(signal, listener),
  inputStream: () => Deno.stdin.readable,
  outputStream: () => Deno.stdout.writable,
  standard(descriptor) {
    const stream = descriptor === 1 ? Deno.stdout : Deno.stderr;
    return { write: (bytes) => stream.writeSync(bytes), isTerminal: () => stream.isTerminal() };
  },
};

/**
 * Any operation that runs off this thread gives the event loop a whole turn, and this one needs no permission. The first
 * timer would load a part of Node, which takes 10 ms and 4 MB. Messages would not do: Deno can pass dozens of them before
 * it looks at its timers.
 */
async function nextTurn(): Promise<void> {
  for (let tries = 0; tries < MAX_TRIES_FOR_TURN; tries++) {
    const digest = crypto.subtle.digest("SHA-256", new Uint8Array(0));
    // One that is done by the time that Deno first looks gives no turn, and that can happen dozens of times in a row.
    if (await settlesAtOnce(digest)) continue;
    await digest;
    return;
  }
}

async function settlesAtOnce(promise: Promise<unknown>): Promise<boolean> {
  let isSettled = false;
  const note = () => isSettled = true;
  promise.then(note, note);
  for (let tick = 0; tick < SETTLING_MICROTASKS; tick++) await undefined;
  return isSettled;
}

/** Deno prints the failure of a worker that may not read its own module, or asks the user, so that is looked up first. */
function mayLoad(url: URL): boolean {
  if (url.protocol !== "file:" || !Deno.permissions?.querySync || Deno.build.standalone) return true;
  return Deno.permissions.querySync({ name: "read", path: url }).state === "granted";
}

function describe(error: unknown): Failure {
  return { code: codeOf(error), cause: messageOf(error).replace(/ \(os error \d+\).*$/s, "") };
}

function codeOf(error: unknown): string | undefined {
  const { NotFound, BrokenPipe, NotCapable, PermissionDenied } = Deno.errors;
  if (error instanceof NotFound) return "ENOENT";
  if (error instanceof BrokenPipe) return "EPIPE";
  if (error instanceof NotCapable || error instanceof PermissionDenied) return "EACCES";
  return (error as { code?: string } | undefined)?.code;
}
