import { invalidArgument } from "../base/errors.ts";
import { host } from "../host/host.ts";
import { DirectOutput, ReplacingOutput } from "./file_output.ts";
import { ioError, pathText, tryIo, unlessNotFound } from "./files.ts";
import { descriptorOf, followLinks } from "./links.ts";
import type { Output } from "./sink.ts";

/** Where output goes: a file's path or `file:` URL, or a stream. */
export type Target = string | URL | WritableStream<Uint8Array>;

/** A file that replaces another reaches the disk before it takes the name. With `isDurable`, so does a new one. */
export function openOutput(target: Target, { isDurable = false } = {}): Output {
  if (typeof target !== "string" && target instanceof WritableStream) return new StreamOutput(target);
  const label = pathText(target);
  return tryIo("write", label, () => {
    const path = followLinks(label);
    if (descriptorOf(path) !== undefined) return new DirectOutput(path, label);
    const existing = unlessNotFound(() => host.files.stat(path));
    if (existing?.isDirectory) throw new Error("it is a folder");
    if (existing && !existing.isFile) return new DirectOutput(path, label);
    return new ReplacingOutput(path, label, existing, isDurable || existing !== undefined);
  });
}

/** Closes the stream on commit and aborts it otherwise, so that its reader can tell a whole output from a part. */
class StreamOutput implements Output {
  readonly folder = undefined;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  #isCommitted = false;

  constructor(stream: WritableStream<Uint8Array>) {
    if (stream.locked) throw invalidArgument("the output stream is locked: something else is writing to it");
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
