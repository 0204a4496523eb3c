import { DeltapuffError } from "../base/errors.ts";
import { host } from "../host/host.ts";
import { tryIo } from "./files.ts";
import type { SpillFile } from "./scratch.ts";
import { WritableFile } from "./writable_file.ts";

/** A name for a temporary file that no other process will pick. */
export function temporaryName(): string {
  return `.deltapuff-${crypto.randomUUID().slice(0, 13)}.tmp`;
}

/**
 * For a `Scratch`: opens its file in `folder`, or else in the system's folder. Undefined if that cannot be written, and
 * everything then stays in memory. Only with `mayAsk` does a runtime that has permissions get to ask the user.
 */
export function spillFileOpener(folder: string | undefined, { mayAsk = false } = {}): (() => SpillFile) | undefined {
  if (folder !== undefined) return () => new TemporaryFile(folder.replace(/[^/]$/, "$&/"));
  if (!mayAsk && !host.mayUseTemporaryFolder()) return undefined;
  try {
    const systemFolder = tryIo("create", "a temporary file", () => host.files.temporaryFolder());
    new TemporaryFile(systemFolder).close();
    return () => new TemporaryFile(systemFolder);
  } catch (error) {
    if (error instanceof DeltapuffError) return undefined;
    throw error;
  }
}

/** A temporary file in `folder`, which ends in a separator or is empty. */
class TemporaryFile extends WritableFile implements SpillFile {
  /** Set where an open file cannot be removed. */
  #pathToRemove: string | undefined;

  constructor(folder: string) {
    const path = folder + temporaryName();
    const label = `a temporary file in ${folder || "."}`;
    const mode = { read: true, write: true, createNew: true, mode: 0o600 };
    super(tryIo("create", label, () => host.files.open(path, mode)), label, 0);
    try {
      // Without a name it vanishes with the process, however that ends.
      host.files.remove(path);
    } catch {
      this.#pathToRemove = path;
    }
  }

  append(bytes: Uint8Array): void {
    this.writeAt(this.size, bytes);
  }

  close(): void {
    this[Symbol.dispose]();
    if (this.#pathToRemove !== undefined) host.files.remove(this.#pathToRemove);
  }
}
