import { DeltapuffError } from "../base/errors.ts";
import { FileSource, folderOf, ioError, tryIo, writeAll } from "./files.ts";

/** An open file that can be written at any offset, if it was opened for that. Its reads must never be cached. */
export class WritableFile extends FileSource {
  writeAt(offset: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    tryIo("write", this.path, () => {
      if (this.position !== offset) this.file.seekSync(offset, Deno.SeekMode.Start);
      this.position = -1;
      writeAll(this.file, bytes);
    });
    this.position = offset + bytes.length;
    this.size = Math.max(this.size, this.position);
  }

  resize(size: number): void {
    tryIo("write", this.path, () => this.file.truncateSync(size));
    this.size = size;
  }

  /** Returns once the bytes are on the disk. */
  sync(): void {
    tryIo("write", this.path, () => this.file.syncDataSync());
  }
}

export interface LockedFile {
  file: WritableFile;
  /** With links resolved, so that it holds wherever the process goes and whichever link was named. */
  realPath: string;
  info: Deno.FileInfo;
  isNew: boolean;
}

/**
 * Opens a file under the system's advisory lock, shared for reading and exclusive otherwise. The lock ends with the
 * process, however that ends.
 */
export function openLocked(path: string, access: "read" | "write" | "create"): LockedFile {
  const action = access === "read" ? "read" : "edit";
  const { handle, isNew } = tryIo(action, path, () => openOrCreate(path, access));
  try {
    const isLocked = handle.tryLockSync(access !== "read");
    const info = handle.statSync();
    // The last holder may have removed or replaced the file between our open and our lock.
    if (!isLocked || identityOf(Deno.statSync(path)) !== identityOf(info)) {
      const use = access === "read" ? "being edited" : "open elsewhere";
      throw new DeltapuffError("locked", `${path} is ${use}; try again when that is done`);
    }
    return { file: new WritableFile(handle, path, info.size), realPath: Deno.realPathSync(path), info, isNew };
  } catch (error) {
    handle.close();
    throw ioError(action, path, error);
  }
}

function openOrCreate(path: string, access: "read" | "write" | "create"): { handle: Deno.FsFile; isNew: boolean } {
  try {
    // Opening a pipe would wait for its other end.
    if (!Deno.statSync(path).isFile) throw new Error("it is not a regular file");
    return { handle: Deno.openSync(path, { read: true, write: access !== "read" }), isNew: false };
  } catch (error) {
    if (access !== "create" || !(error instanceof Deno.errors.NotFound)) throw error;
    return { handle: Deno.openSync(path, { read: true, write: true, createNew: true }), isNew: true };
  }
}

/** Equal for all names of one file. Undefined where the file system has no such number. */
function identityOf(info: Deno.FileInfo): string | undefined {
  return info.ino ? `${info.dev}:${info.ino}` : undefined;
}

/** Puts the name of a new file on the disk, where its folder can be opened and flushed. Windows logs names by itself. */
export function syncName(path: string): void {
  if (Deno.build.os === "windows") return;
  try {
    using folder = Deno.openSync(folderOf(path) || ".");
    folder.syncSync();
  } catch (error) {
    const isImpossible = error instanceof Deno.errors.NotCapable || error instanceof Deno.errors.PermissionDenied ||
      ["EINVAL", "ENOTSUP"].includes((error as { code?: string }).code ?? "");
    if (!isImpossible) throw ioError("write", path, error);
  }
}
