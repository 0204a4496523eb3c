import { DeltapuffError, invalidArgument, messageOf, truncated } from "../base/errors.ts";
import type { SpillFile } from "./scratch.ts";
import { checkInside, type Source } from "./source.ts";

/** A file's path, or its `file:` URL. */
export type Path = string | URL;

/** Gives any failure of the file system as an `io` error that names the file and the cause. */
export function ioError(action: string, path: Path, error: unknown): DeltapuffError {
  if (error instanceof DeltapuffError) return error;
  // Deno appends the error number, the call and the path, which may be that of a temporary file.
  const cause = messageOf(error).replace(/ \(os error \d+\).*$/s, "");
  return new DeltapuffError("io", `cannot ${action} ${path}: ${cause}`, { cause: error });
}

export function tryIo<T>(action: string, path: Path, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw ioError(action, path, error);
  }
}

export function writeAll(file: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
}

/** A name for a temporary file that no other process will pick. */
export function temporaryName(): string {
  return `.deltapuff-${crypto.randomUUID().slice(0, 13)}.tmp`;
}

export function pathText(path: Path, isWindows: boolean = Deno.build.os === "windows"): string {
  if (typeof path === "string") return path;
  if (path.protocol !== "file:") throw invalidArgument(`${path} is not a file: URL`);
  if (path.hostname !== "" && !isWindows) throw invalidArgument(`${path} names another host, which only Windows can`);
  // A % that starts no escape stands for itself.
  const text = decodeURIComponent(path.pathname.replace(/%(?![0-9a-f]{2})/gi, "%25"));
  if (!isWindows) return text;
  return path.hostname === ""
    ? text.replace(/^\/(?=[A-Za-z]:)/, "")
    : `//${path.hostname}${text}`.replaceAll("/", "\\");
}

/** The path up to and with its last separator: empty for a bare name. */
export function folderOf(path: Path): string {
  return pathText(path).replace(Deno.build.os === "windows" ? /[^/\\]*$/ : /[^/]*$/, "");
}

/** An open file. Reads block: they are short, and an asynchronous one costs a thread hop each. */
export class FileSource implements Source, Disposable {
  protected readonly file: Deno.FsFile;
  protected readonly path: Path;
  /** Where the file's cursor is, or -1. Sequential reads then need no seek. */
  protected position = -1;
  #isOpen = true;
  size: number;

  constructor(file: Deno.FsFile, path: Path, size: number) {
    this.file = file;
    this.path = path;
    this.size = size;
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    try {
      if (this.position !== offset) this.file.seekSync(offset, Deno.SeekMode.Start);
      this.position = -1;
      for (let done = 0; done < target.length;) {
        const count = this.file.readSync(done === 0 ? target : target.subarray(done));
        if (count === null) throw truncated(`${this.path} shrank while it was read, and`);
        done += count;
      }
      this.position = offset + target.length;
    } catch (error) {
      throw ioError("read", this.path, error);
    }
  }

  [Symbol.dispose](): void {
    if (this.#isOpen) this.file.close();
    this.#isOpen = false;
  }
}

/** Opens a file for reading, and says whether it can seek. A pipe or a device cannot. */
export function openForReading(path: Path): { file: Deno.FsFile; size: number | undefined } {
  return tryIo("read", path, () => {
    const file = Deno.openSync(path);
    const info = file.statSync();
    if (!info.isDirectory) return { file, size: info.isFile ? info.size : undefined };
    file.close();
    throw new Error("it is a folder");
  });
}

/** A temporary file in `folder`, which ends in a separator or is empty. */
class TemporaryFile extends FileSource implements SpillFile {
  /** Set where an open file cannot be removed. */
  #pathToRemove: string | undefined;

  constructor(folder: string) {
    const path = folder + temporaryName();
    const label = `a temporary file in ${folder || "."}`;
    const options = { read: true, write: true, createNew: true, mode: 0o600 };
    super(tryIo("create", label, () => Deno.openSync(path, options)), label, 0);
    try {
      // Without a name it vanishes with the process, however that ends.
      Deno.removeSync(path);
    } catch {
      this.#pathToRemove = path;
    }
  }

  append(bytes: Uint8Array): void {
    tryIo("write", this.path, () => {
      if (this.position !== this.size) this.file.seekSync(this.size, Deno.SeekMode.Start);
      this.position = -1;
      writeAll(this.file, bytes);
    });
    this.position = this.size += bytes.length;
  }

  close(): void {
    this[Symbol.dispose]();
    if (this.#pathToRemove !== undefined) Deno.removeSync(this.#pathToRemove);
  }
}

/** For a `Scratch`: opens its file in `folder`, or else in the system's folder if that is allowed. */
export function spillFileOpener(folder: string | undefined): (() => SpillFile) | undefined {
  if (folder === undefined && Deno.permissions.querySync({ name: "write" }).state !== "granted") return undefined;
  return () => openTemporaryFile(folder);
}

export function openTemporaryFile(folder: string | undefined): SpillFile {
  return new TemporaryFile(folder === undefined ? systemTemporaryFolder() : folder.replace(/[^/]$/, "$&/"));
}

function systemTemporaryFolder(): string {
  return tryIo("create", "a temporary file", () => {
    const path = Deno.makeTempFileSync();
    Deno.removeSync(path);
    return folderOf(path);
  });
}

/** What `look` finds, or undefined where the path leads nowhere. */
export function unlessNotFound<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}
