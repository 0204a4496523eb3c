import { concat } from "../base/bytes.ts";
import { chunksOf, type Source } from "./source.ts";

/** Where output goes, in order. */
export interface Sink {
  /** The caller may reuse `bytes` once the promise settles. */
  write(bytes: Uint8Array): Promise<void>;
}

/** A sink whose bytes count only once they are committed. Disposing of it before that discards them, if it can. */
export interface Output extends Sink, Disposable {
  /** A folder in which this process may write, if the output has one. */
  readonly folder: string | undefined;
  commit(): Promise<void>;
}

export class MemorySink implements Sink {
  readonly #parts: Uint8Array[] = [];

  write(bytes: Uint8Array): Promise<void> {
    // Not slice(): on a Node Buffer that is a view.
    this.#parts.push(new Uint8Array(bytes));
    return Promise.resolve();
  }

  bytes(): Uint8Array {
    return concat(this.#parts);
  }
}

export async function copyToSink(source: Source, sink: Sink): Promise<void> {
  for (const chunk of chunksOf(source)) await sink.write(chunk);
}
