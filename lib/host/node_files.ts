// Files on Node and Bun.
import type { Stats } from "node:fs";
import type { Readable } from "node:stream";
import { builtin } from "./builtins.ts";
import { openLocked } from "./node_locks.ts";
import type { FileInfo, FileSystem, OpenFile, OpenMode } from "./types.ts";

/** Node takes no length of 2 GiB or more. */
const MAX_CALL_BYTES = 2 ** 30;
const STREAM_CHUNK_BYTES = 64 * 1024;
const FULL_PIPE_PAUSE_MS = 1;
/** For `chown`. */
const UNCHANGED_ID = -1;

export function nodeFiles(): FileSystem {
  const fs = builtin("fs");
  return {
    open: (path, mode = { read: true }) => fileOf(fs.openSync(path, flagsOf(mode), mode.mode)),
    async openLocked(path, mode, request) {
      const open = (lockFlags: number) => fs.openSync(path, flagsOf(mode) | lockFlags, mode.mode);
      const descriptor = await openLocked(open, request);
      return descriptor === undefined ? undefined : fileOf(descriptor);
    },
    stat: (path) => infoOf(fs.statSync(path)),
    isLink: (path) => fs.lstatSync(path).isSymbolicLink(),
    readLink: (path) => fs.readlinkSync(path),
    // The other one drops a ".." before it has followed the links.
    realPath: (path) => fs.realpathSync.native(path),
    list: (folder) =>
      fs.readdirSync(folder, { withFileTypes: true }).map((entry) => ({
        name: entry.name,
        isSymlink: entry.isSymbolicLink(),
      })),
    rename: (from, to) => fs.renameSync(from, to),
    remove: (path) => fs.unlinkSync(path),
    setOwner: (path, uid, gid) => fs.chownSync(path, uid ?? UNCHANGED_ID, gid ?? UNCHANGED_ID),
    setMode: (path, mode) => fs.chmodSync(path, mode),
    temporaryFolder: () => builtin("os").tmpdir() + builtin("path").sep,
    paths: () => builtin("path"),
  };
}

function flagsOf({ read, write, append, create, createNew }: OpenMode): number {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL } = builtin("fs").constants;
  const writing = read ? O_RDWR : O_WRONLY;
  const creation = createNew ? O_CREAT | O_EXCL : create ? O_CREAT : 0;
  return (write ? writing : O_RDONLY) | (append ? O_APPEND : 0) | creation;
}

function infoOf(stats: Stats): FileInfo {
  const { size, dev, ino, mode, uid, gid, mtimeMs } = stats;
  // `stats.mtime` is rounded, and so may lie in the next second.
  const mtime = new Date(Math.floor(mtimeMs));
  return { isFile: stats.isFile(), isDirectory: stats.isDirectory(), size, dev, ino, mode, uid, gid, mtime };
}

function fileOf(descriptor: number): OpenFile {
  const fs = builtin("fs");
  return {
    readAt: (offset, target) => fs.readSync(descriptor, target, 0, Math.min(target.length, MAX_CALL_BYTES), offset),
    writeAt: (offset, bytes) => fs.writeSync(descriptor, bytes, 0, Math.min(bytes.length, MAX_CALL_BYTES), offset),
    write: (bytes) => writeWhenReady(descriptor, bytes),
    stream: () => streamOf(descriptor),
    stat: () => infoOf(fs.fstatSync(descriptor)),
    resize: (size) => fs.ftruncateSync(descriptor, size),
    syncData: () => fs.fdatasyncSync(descriptor),
    sync: () => fs.fsyncSync(descriptor),
    close: () => fs.closeSync(descriptor),
  };
}

/** The runtime may have made a pipe non-blocking, and a write to a full one then fails instead of waiting. */
export function writeWhenReady(descriptor: number, bytes: Uint8Array): number {
  while (true) {
    try {
      return builtin("fs").writeSync(descriptor, bytes, 0, Math.min(bytes.length, MAX_CALL_BYTES));
    } catch (error) {
      if ((error as { code?: string }).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, FULL_PIPE_PAUSE_MS);
    }
  }
}

export function webStreamOf(readable: Readable): ReadableStream<Uint8Array> {
  const chunks = readable[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(new Uint8Array(value.buffer, value.byteOffset, value.length));
    },
    cancel() {
      readable.destroy();
    },
  }, { highWaterMark: 0 });
}

/** Node cannot exit while a read blocks one of its threads, so there a pipe is read as a socket, which does not block. */
function streamOf(descriptor: number): ReadableStream<Uint8Array> {
  if (globalThis.process.versions.bun || !builtin("fs").fstatSync(descriptor).isFIFO()) return fileStreamOf(descriptor);
  const { Socket } = builtin("net");
  return webStreamOf(new Socket({ fd: descriptor, readable: true, writable: false }));
}

/** The descriptor is closed only between reads, or a read could land on the next file that gets its number. */
function fileStreamOf(descriptor: number): ReadableStream<Uint8Array> {
  const fs = builtin("fs");
  let isReading = false;
  let isCancelled = false;
  return new ReadableStream({
    pull: (controller) =>
      new Promise<void>((resolve) => {
        const chunk = new Uint8Array(STREAM_CHUNK_BYTES);
        isReading = true;
        fs.read(descriptor, chunk, 0, chunk.length, null, (error, count) => {
          isReading = false;
          resolve();
          if (error || count === 0 || isCancelled) fs.closeSync(descriptor);
          if (isCancelled) return;
          if (error) controller.error(error);
          else if (count === 0) controller.close();
          else controller.enqueue(count < chunk.length ? chunk.slice(0, count) : chunk);
        });
      }),
    cancel() {
      isCancelled = true;
      if (!isReading) fs.closeSync(descriptor);
    },
  }, { highWaterMark: 0 });
}
