// What deltapuff needs of a runtime.

/** A part that a runtime lacks throws an `unsupported` error when it is asked for. */
export interface Host {
  readonly isWindows: boolean;
  readonly files: FileSystem;
  readonly process: Process;
  readonly brotli: Brotli;
  readonly threads: Threads;
  /** Undefined where the runtime has none that can be fed in pieces, or loading it would not pay for this much. */
  sha256(expectedBytes: number): RunningHash | undefined;
  /** Settles once timers, signals and messages have had a chance. */
  nextTurn(): Promise<void>;
  /** What an error that this runtime threw says. */
  describe(error: unknown): Failure;
  /** False if trying could put a question to the user. */
  mayUseTemporaryFolder(): boolean;
}

export interface Failure {
  /** The POSIX name, such as ENOENT, if it has one. */
  code: string | undefined;
  /** In the words of `strerror`, without the call or the path, which may be that of a temporary file. */
  cause: string;
}

/** Its calls throw the runtime's own errors. */
export interface FileSystem {
  open(path: string, mode?: OpenMode): OpenFile;
  /**
   * Opens a file under the system's advisory lock, which ends when the file is closed or the process dies, and which
   * every runtime respects. Undefined if the lock is taken.
   */
  openLocked(path: string, mode: OpenMode, lock: LockRequest): Promise<OpenFile | undefined>;
  /** Follows links. */
  stat(path: string): FileInfo;
  isLink(path: string): boolean;
  readLink(path: string): string;
  realPath(path: string): string;
  list(folder: string): { name: string; isSymlink: boolean }[];
  rename(from: string, to: string): void;
  remove(path: string): void;
  /** Null leaves that id as it is. */
  setOwner(path: string, uid: number | null, gid: number | null): void;
  setMode(path: string, mode: number): void;
  /** The system's, ending in a separator. */
  temporaryFolder(): string;
  paths(): Paths;
}

/** The default is to read only. */
export interface OpenMode {
  read?: boolean;
  write?: boolean;
  append?: boolean;
  create?: boolean;
  createNew?: boolean;
  /** The permission bits of a file that is created. */
  mode?: number;
}

export interface LockRequest {
  isExclusive: boolean;
}

export interface FileInfo {
  isFile: boolean;
  isDirectory: boolean;
  size: number;
  dev: number;
  ino: number | null;
  mode: number | null;
  uid: number | null;
  gid: number | null;
  mtime: Date | null;
}

export interface Writer {
  /** Blocks, and gives how many of the bytes it wrote. */
  write(bytes: Uint8Array): number;
}

/** A file is used either at offsets or in order, not both. */
export interface OpenFile extends Writer {
  /** Gives how many bytes it read: 0 at the end. */
  readAt(offset: number, target: Uint8Array): number;
  writeAt(offset: number, bytes: Uint8Array): number;
  /** Closes the file when it ends or is cancelled. */
  stream(): ReadableStream<Uint8Array>;
  stat(): FileInfo;
  resize(size: number): void;
  /** Waits for the disk to hold the content. */
  syncData(): void;
  /** The same, with all the metadata. */
  sync(): void;
  close(): void;
}

export interface Paths {
  readonly sep: string;
  isAbsolute(path: string): boolean;
  relative(from: string, to: string): string;
  resolve(...parts: string[]): string;
}

export interface Process {
  args(): string[];
  exit(status: number): never;
  onSignal(signal: "SIGINT" | "SIGTERM", listener: () => void): void;
  inputStream(): ReadableStream<Uint8Array>;
  outputStream(): WritableStream<Uint8Array>;
  /** Standard output or standard error. */
  standard(descriptor: 1 | 2): Writer & { isTerminal(): boolean };
}

export interface RunningHash {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
}

export interface Brotli {
  pack(bytes: Uint8Array, settings: BrotliSettings): Uint8Array;
  encoder(settings: BrotliSettings): StreamCodec;
  decoder(): StreamCodec;
}

export interface BrotliSettings {
  quality: number;
  windowBits: number;
  /** With it, an encoder that is fed in pieces chooses as one that gets the whole. */
  totalBytes: number;
}

export interface StreamCodec {
  /** Takes the next chunk only when it has given out what the last one made. A failure of `chunks` stops it. */
  run(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncGenerator<Uint8Array>;
  /** The input that it has used. */
  readonly consumedBytes: number;
}

export interface Threads {
  coreCount(): number;
  /** Where this is false, no thread starts. */
  canShareMemory(): boolean;
  /** Runs the module at `url`. Undefined where this process cannot have a thread. */
  start(url: string): Thread | undefined;
  /** Undefined unless this thread is one that `start` started. */
  portToPool(): Port | undefined;
}

/** One end of the channel between the pool and a worker. */
export interface Port {
  /** `moved` are handed over, not copied. */
  post(message: unknown, moved: ArrayBuffer[]): void;
  onMessage(listener: (message: unknown) => void): void;
}

export interface Thread extends Port {
  /** The thread could not start, died or ended. */
  onLoss(listener: (cause: string) => void): void;
  stop(): void;
}
