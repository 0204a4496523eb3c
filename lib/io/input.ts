import { Disposables } from "../base/disposables.ts";
import { invalidArgument } from "../base/errors.ts";
import { host } from "../host/host.ts";
import { CachedSource } from "./cached_source.ts";
import { FileSource, ioError, openForReading, type Path, pathText } from "./files.ts";
import { descriptorOf, followLinks } from "./links.ts";
import type { Scratch } from "./scratch.ts";
import { MemorySource, type Source } from "./source.ts";
import { refuseHalfEdited } from "./stamp.ts";
import { StreamReader } from "./stream_reader.ts";

/** A file's path or `file:` URL, bytes, or a stream such as a fetch body. */
export type Input = string | URL | Uint8Array | ReadableStream<Uint8Array>;

/** Opens inputs for one operation, and closes them all at its end. */
export class Inputs implements Disposable {
  readonly #opened = new Disposables();
  readonly #signal: AbortSignal | undefined;

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  /** For reading at any offset. Input that cannot seek is first taken into `scratch`. */
  async source(input: Input, scratch: Scratch): Promise<Source> {
    const opened = this.#open(input);
    if (isSource(opened)) return opened;
    const spool = scratch.spool();
    for await (const chunk of this.#chunks(opened, input)) await spool.write(chunk);
    return spool;
  }

  /** The same for a release, which must not be an archive in the middle of an edit. `role` names one without a path. */
  async release(input: Input, role: string, scratch: Scratch): Promise<Source> {
    const source = await this.source(input, scratch);
    refuseHalfEdited(source, labelOf(input, role));
    return source;
  }

  /** For reading once, in order. */
  reader(input: Input, what: string): StreamReader {
    const opened = this.#open(input);
    return isSource(opened) ? StreamReader.of(opened, what) : new StreamReader(this.#chunks(opened, input), what);
  }

  [Symbol.dispose](): void {
    this.#opened[Symbol.dispose]();
  }

  #open(input: Input): Source | ReadableStream<Uint8Array> {
    if (input instanceof Uint8Array) return new MemorySource(input);
    if (!isPath(input)) {
      if (!(input instanceof ReadableStream)) {
        throw invalidArgument("an input must be a path, a Uint8Array or a ReadableStream");
      }
      return input;
    }
    if (descriptorOf(pathText(input)) === 0) return host.process.inputStream();
    const { file, size } = openForReading(input);
    return size === undefined ? file.stream() : new CachedSource(this.#opened.use(new FileSource(file, input, size)));
  }

  /** Cancelling ends a read that is waiting, so that an abort gets through a stalled download. */
  #chunks(stream: ReadableStream<Uint8Array>, input: Input): AsyncIterable<Uint8Array> {
    if (stream.locked) throw invalidArgument("an input stream is locked: it is being read, or was given twice");
    const reader = stream.getReader();
    const signal = this.#signal;
    const cancel = () => reader.cancel().catch(() => {});
    signal?.addEventListener("abort", cancel);
    this.#opened.defer(() => {
      signal?.removeEventListener("abort", cancel);
      cancel();
    });
    return (async function* () {
      while (true) {
        signal?.throwIfAborted();
        const next = await reader.read().catch((error) => {
          signal?.throwIfAborted();
          throw ioError("read", isPath(input) ? input : "the input stream", error);
        });
        signal?.throwIfAborted();
        if (next.done) return;
        if (!(next.value instanceof Uint8Array)) throw invalidArgument("an input stream must give Uint8Array chunks");
        yield next.value;
      }
    })();
  }
}

/** Merely naming a class of streams has Deno load them all, so a run on paths never does. */
function isSource(opened: Source | ReadableStream<Uint8Array>): opened is Source {
  return "readInto" in opened;
}

export function isPath(input: unknown): input is Path {
  return typeof input === "string" || input instanceof URL;
}

/** What messages call an input: its path, or else `role`. */
export function labelOf(input: Input, role: string): string {
  return isPath(input) ? pathText(input) : role;
}

/** Looks into what writing to `path` would replace. Undefined if that is nothing, or cannot be read. */
export async function withContentOf<T>(path: Path, look: (file: Source) => Promise<T>): Promise<T | undefined> {
  let opened: ReturnType<typeof openForReading>;
  try {
    const target = followLinks(pathText(path));
    if (descriptorOf(target) !== undefined || !host.files.stat(target).isFile) return undefined;
    opened = openForReading(path);
  } catch {
    return undefined;
  }
  using file = new FileSource(opened.file, path, opened.size ?? 0);
  return file.size > 0 ? await look(file) : undefined;
}
