import { KIB } from "../limits.ts";
import { folderOf, ioError, type Path, pathText, temporaryName, tryIo, writeAll } from "./files.ts";
import type { Sink } from "./sink.ts";

/** A sink whose bytes count only once they are committed. Disposing of it before that discards them, if it can. */
export interface Output extends Sink, Disposable {
  /** A folder in which this process may write, if the output has one. */
  readonly folder: string | undefined;
  commit(): Promise<void>;
}

/** Where output goes: a file's path or `file:` URL, or a stream. */
export type Target = string | URL | WritableStream<Uint8Array>;

export function openOutput(target: Target): Output {
  return target instanceof WritableStream ? new StreamOutput(target) : new FileOutput(target);
}

const BUFFER_BYTES = 128 * KIB;

/** Writes beside the target and renames into place, so that a failure leaves the target as it was. */
class FileOutput implements Output {
  readonly folder: string | undefined;
  readonly #label: string;
  readonly #target: string;
  readonly #temporary: string | undefined;
  readonly #file: Deno.FsFile;
  readonly #buffer = new Uint8Array(BUFFER_BYTES);
  #buffered = 0;
  #isOpen = true;
  #isCommitted = false;

  constructor(path: Path) {
    this.#label = this.#target = pathText(path);
    const existing = this.#io(() => statOrUndefined(this.#target));
    if (existing?.isDirectory) throw ioError("write", this.#label, new Error("it is a folder"));
    // Renaming would replace a device or a pipe, such as /dev/null, and a link instead of the file behind it.
    if (existing && !existing.isFile) {
      this.#file = this.#io(() => Deno.openSync(this.#target, { write: true }));
      return;
    }
    if (existing && Deno.lstatSync(this.#target).isSymlink) this.#target = this.#io(() => Deno.realPathSync(path));
    this.folder = folderOf(this.#target);
    const temporary = this.#temporary = this.folder + temporaryName();
    const mode = existing?.mode ? existing.mode & 0o777 : undefined;
    this.#file = this.#io(() => Deno.openSync(temporary, { write: true, createNew: true, mode }));
    try {
      if (mode !== undefined) Deno.chmodSync(temporary, mode);
    } catch {
      // Some file systems have no modes. The one given at creation, less the umask, then has to do.
    }
  }

  // deno-lint-ignore require-await
  async write(bytes: Uint8Array): Promise<void> {
    if (this.#buffered + bytes.length > BUFFER_BYTES) this.#flush();
    if (bytes.length >= BUFFER_BYTES) return this.#io(() => writeAll(this.#file, bytes));
    this.#buffer.set(bytes, this.#buffered);
    this.#buffered += bytes.length;
  }

  // deno-lint-ignore require-await
  async commit(): Promise<void> {
    this.#flush();
    this.#close();
    const temporary = this.#temporary;
    if (temporary !== undefined) this.#io(() => Deno.renameSync(temporary, this.#target));
    this.#isCommitted = true;
  }

  [Symbol.dispose](): void {
    this.#close();
    if (!this.#isCommitted && this.#temporary !== undefined) this.#io(() => Deno.removeSync(this.#temporary!));
  }

  #flush(): void {
    this.#io(() => writeAll(this.#file, this.#buffer.subarray(0, this.#buffered)));
    this.#buffered = 0;
  }

  #close(): void {
    if (this.#isOpen) this.#file.close();
    this.#isOpen = false;
  }

  #io<T>(call: () => T): T {
    return tryIo("write", this.#label, call);
  }
}

/** Closes the stream on commit and aborts it otherwise, so that its reader can tell a whole output from a part. */
class StreamOutput implements Output {
  readonly folder = undefined;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  #isCommitted = false;

  constructor(stream: WritableStream<Uint8Array>) {
    this.#writer = stream.getWriter();
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.#io(this.#writer.write(new Uint8Array(bytes)));
  }

  async commit(): Promise<void> {
    await this.#io(this.#writer.close());
    this.#isCommitted = true;
  }

  [Symbol.dispose](): void {
    if (!this.#isCommitted) this.#writer.abort(new Error("the output is incomplete")).catch(() => {});
  }

  #io(promise: Promise<void>): Promise<void> {
    return promise.catch((error) => Promise.reject(ioError("write", "the output stream", error)));
  }
}

function statOrUndefined(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}
