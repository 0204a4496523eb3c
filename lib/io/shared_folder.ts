import { host } from "../host/host.ts";
import { failedWith, ioError } from "./files.ts";

/** It stays, empty: removing it would let two processes lock two different files. */
const LOCK_NAME = ".deltapuff.lock";

/** Waits for a folder's advisory lock. The system frees it if the process dies. */
export async function lockFolder(folder: string): Promise<Disposable> {
  try {
    const mode = { write: true, create: true };
    const file = await host.files.openLocked(`${folder}/${LOCK_NAME}`, mode, { isExclusive: true, waits: true });
    return { [Symbol.dispose]: () => file?.close() };
  } catch (error) {
    throw ioError("write in", folder, error);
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
