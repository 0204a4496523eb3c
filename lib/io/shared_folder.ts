import { DeltapuffError } from "../base/errors.ts";
import { ioError, tryIo } from "./files.ts";

/** It stays, empty: removing it would let two processes lock two different files. */
const LOCK_NAME = ".deltapuff.lock";

/** Waits for a folder's advisory lock. The system frees it if the process dies. */
export async function lockFolder(folder: string): Promise<Disposable> {
  const file = tryIo("write in", folder, () => Deno.openSync(`${folder}/${LOCK_NAME}`, { write: true, create: true }));
  try {
    await file.lock(true);
    return file;
  } catch (error) {
    file.close();
    throw ioError("lock", folder, error);
  }
}

/** Opens a file, and gives undefined where there is none. */
export async function unlessMissing<T>(open: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await open();
  } catch (error) {
    if (error instanceof DeltapuffError && error.cause instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}
