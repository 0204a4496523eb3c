import { DeltapuffError } from "../base/errors.ts";
import { host } from "../host/host.ts";
import type { FileInfo, OpenFile } from "../host/types.ts";
import { failedWith, FileSource, folderOf, ioError, tryIo, unlessNotFound } from "./files.ts";

/** An open file that can be written at any offset, if it was opened for that. Its reads must never be cached. */
export class WritableFile extends FileSource {
  writeAt(offset: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    tryIo("write", this.path, () => {
      for (let done = 0; done < bytes.length;) done += this.file.writeAt(offset + done, bytes.subarray(done));
    });
    this.size = Math.max(this.size, offset + bytes.length);
  }

  resize(size: number): void {
    tryIo("write", this.path, () => this.file.resize(size));
    this.size = size;
  }

  /** Returns once the bytes are on the disk. */
  sync(): void {
    tryIo("write", this.path, () => this.file.syncData());
  }
}

export interface LockedFile {
  file: WritableFile;
  /** With links resolved, so that it holds wherever the process goes and whichever link was named. */
  realPath: string;
  info: FileInfo;
  isNew: boolean;
}

/**
 * Opens a file under the system's advisory lock, shared for reading and exclusive otherwise. The lock ends with the
 * process, however that ends.
 */
export async function openLocked(path: string, access: "read" | "write" | "create"): Promise<LockedFile> {
  const isExclusive = access !== "read";
  let handle: OpenFile | undefined;
  try {
    const { files } = host;
    const existing = access === "create" ? unlessNotFound(() => files.stat(path)) : files.stat(path);
    // Opening a pipe would wait for its other end.
    if (existing && !existing.isFile) throw new Error("it is not a regular file");
    const mode = { read: true, write: isExclusive, createNew: !existing };
    handle = await files.openLocked(path, mode, { isExclusive });
    const info = handle?.stat();
    // The last holder may have removed or replaced the file between our open and our lock.
    if (!handle || !info || identityOf(files.stat(path)) !== identityOf(info)) {
      const use = isExclusive ? "open elsewhere" : "being edited";
      throw new DeltapuffError("locked", `${path} is ${use}; try again when that is done`);
    }
    // Another writer may even have filled the file that we created, and undoing our edit must not remove that.
    const isNew = !existing && info.size === 0;
    return { file: new WritableFile(handle, path, info.size), realPath: files.realPath(path), info, isNew };
  } catch (error) {
    handle?.close();
    throw ioError(isExclusive ? "edit" : "read", path, error);
  }
}

/** Equal for all names of one file. Undefined where the file system has no such number. */
function identityOf(info: FileInfo): string | undefined {
  return info.ino ? `${info.dev}:${info.ino}` : undefined;
}

/** Puts the name of a new file on the disk, where its folder can be opened and flushed. Windows logs names by itself. */
export function syncName(path: string): void {
  if (host.isWindows) return;
  let folder: OpenFile | undefined;
  try {
    folder = host.files.open(folderOf(path) || ".");
    folder.sync();
  } catch (error) {
    if (!failedWith(error, "EACCES", "EPERM", "EINVAL", "ENOTSUP")) throw ioError("write", path, error);
  } finally {
    folder?.close();
  }
}
