import { release } from "../base/bytes.ts";
import { CachedSource } from "./cached_source.ts";
import type { Sink } from "./sink.ts";
import { JoinedSource, MemorySource, SliceSource, type Source } from "./source.ts";

const MOSTLY_SPILLED_RATIO = 4;

/** A temporary file that grows at its end. */
export interface SpillFile extends Source {
  append(bytes: Uint8Array): void;
  close(): void;
}

/** Keeps intermediate bytes for the length of one operation: in memory up to a budget, then in a temporary file. */
export class Scratch implements Disposable {
  readonly #openSpillFile: (() => SpillFile) | undefined;
  readonly #held: Uint8Array[] = [];
  #spillFile: SpillFile | undefined;
  #spilled: Source | undefined;
  #freeBytes: number;
  #closed = false;

  /** Without `openSpillFile`, as in the byte API, everything stays in memory. */
  constructor(memoryBytes: number, openSpillFile?: () => SpillFile) {
    this.#freeBytes = memoryBytes;
    this.#openSpillFile = openSpillFile;
  }

  get canSpill(): boolean {
    return this.#openSpillFile !== undefined;
  }

  /** Hears that this much is coming. If most of it has to spill, all of it does, since holding a part saves little time. */
  expect(bytes: number): void {
    if (bytes > MOSTLY_SPILLED_RATIO * this.#freeBytes) this.#freeBytes = 0;
  }

  /** Takes over `bytes` and the whole buffer behind them. */
  adopt(bytes: Uint8Array): Source {
    if (this.#fits(bytes)) {
      this.#freeBytes -= bytes.buffer.byteLength;
      this.#held.push(bytes);
      return new MemorySource(bytes);
    }
    const kept = this.#spill(bytes);
    release(bytes);
    return kept;
  }

  /** Keeps a copy of `bytes`. */
  copy(bytes: Uint8Array): Source {
    return this.#fits(bytes) ? this.adopt(new Uint8Array(bytes)) : this.#spill(bytes);
  }

  /** Space of its own, for bytes that are done with sooner. It spills to the same folder. */
  sibling(memoryBytes: number): Scratch {
    return new Scratch(memoryBytes, this.#openSpillFile);
  }

  /** A sink whose bytes can be read back. */
  spool(): Spool {
    return new Spool(this);
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    this.#held.splice(0).forEach(release);
    this.#spillFile?.close();
    this.#spillFile = undefined;
  }

  /** A task that outlives a failed operation must not open a new file. */
  #fits(bytes: Uint8Array): boolean {
    return bytes.length <= this.#freeBytes || this.#openSpillFile === undefined || this.#closed;
  }

  #spill(bytes: Uint8Array): Source {
    this.#spillFile ??= this.#openSpillFile!();
    this.#spillFile.append(bytes);
    this.#spilled ??= new CachedSource(this.#spillFile);
    return new SliceSource(this.#spilled, this.#spillFile.size - bytes.length, bytes.length);
  }
}

export class Spool extends JoinedSource implements Sink {
  readonly #scratch: Scratch;

  constructor(scratch: Scratch) {
    super();
    this.#scratch = scratch;
  }

  write(bytes: Uint8Array): Promise<void> {
    this.append(this.#scratch.copy(bytes));
    return Promise.resolve();
  }
}
