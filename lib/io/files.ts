import { DeltapuffError, invalidArgument, truncated } from "../base/errors.ts";
import { host } from "../host/host.ts";
import type { OpenFile, Writer } from "../host/types.ts";
import { checkInside, type Source } from "./source.ts";

/** A file's path, or its `file:` URL. */
export type Path = string | URL;

/** Gives any failure of the file system as an `io` error that names the file and the cause. */
export function ioError(action: string, path: Path, error: unknown): DeltapuffError {
  if (error instanceof DeltapuffError) return error;
  return new DeltapuffError("io", `cannot ${action} ${path}: ${host.describe(error).cause}`, { cause: error });
}

/** Whether the system refused with one of these POSIX codes. Looks through an `io` error. */
export function failedWith(error: unknown, ...codes: string[]): boolean {
  const { code } = host.describe(error instanceof DeltapuffError ? error.cause : error);
  return code !== undefined && codes.includes(code);
}

export function tryIo<T>(action: string, path: Path, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw ioError(action, path, error);
  }
}

export function writeAll(file: Writer, bytes: Uint8Array): void {
  while (bytes.length > 0) bytes = bytes.subarray(file.write(bytes));
}

export function pathText(path: Path, isWindows: boolean = host.isWindows): string {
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
  return pathText(path).replace(host.isWindows ? /[^/\\]*$/ : /[^/]*$/, "");
}

/** An open file. Reads block: they are short, and an asynchronous one costs a thread hop each. */
export class FileSource implements Source, Disposable {
  readonly #file: OpenFile;
  protected readonly path: Path;
  #isOpen = true;
  size: number;

  constructor(file: OpenFile, path: Path, size: number) {
    this.#file = file;
    this.path = path;
    this.size = size;
  }

  /** The system gives a closed file's number to the next one that is opened. */
  protected get file(): OpenFile {
    if (!this.#isOpen) throw new Error("it is closed");
    return this.#file;
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    try {
      for (let done = 0; done < target.length;) {
        const count = this.file.readAt(offset + done, done === 0 ? target : target.subarray(done));
        if (count === 0) throw truncated(`${this.path} shrank while it was read, and`);
        done += count;
      }
    } catch (error) {
      throw ioError("read", this.path, error);
    }
  }

  [Symbol.dispose](): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#file.close();
  }
}

/** Opens a file for reading, and says whether it can seek. A pipe or a device cannot. */
export function openForReading(path: Path): { file: OpenFile; size: number | undefined } {
  return tryIo("read", path, () => {
    const file = host.files.open(pathText(path));
    const info = file.stat();
    if (!info.isDirectory) return { file, size: info.isFile ? info.size : undefined };
    file.close();
    throw new Error("it is a folder");
  });
}

/** What `look` finds, or undefined where the path leads nowhere. */
export function unlessNotFound<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (failedWith(error, "ENOENT")) return undefined;
    throw error;
  }
}
