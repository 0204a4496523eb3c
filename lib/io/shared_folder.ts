import { host } from "../host/host.ts";
import { failedWith, ioError } from "./files.ts";

/** It stays, empty: removing it would let two processes lock two different files. */
const LOCK_NAME = ".deltapuff.lock";
/** A writer holds the lock for some milliseconds. On Node each try starts a program. */
const RETRY_MS = 25;

/** Waits for a folder's advisory lock, by trying again: a wait in the system cannot be aborted. A death frees it. */
export async function lockFolder(folder: string, signal?: AbortSignal): Promise<Disposable> {
  const mode = { write: true, create: true };
  while (true) {
    signal?.throwIfAborted();
    try {
      const file = await host.files.openLocked(`${folder}/${LOCK_NAME}`, mode, { isExclusive: true });
      if (file) return { [Symbol.dispose]: () => file.close() };
    } catch (error) {
      throw ioError("write in", folder, error);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Opens a file, and gives undefined where there is none. */
export async function unlessMissing<T>(open: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await open();
  } catch (error) {
    if (failedWith(error, "ENOENT")) return undefined;
    throw error;
  }
}
