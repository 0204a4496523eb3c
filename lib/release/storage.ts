import { invalidArgument } from "../base/errors.ts";

/**
 * Where the releases, patches and manifest of one product are kept. Names are relative paths with `/` between their
 * parts. `update` needs only `read`.
 */
export interface ReleaseStorage {
  /** A file's bytes, or undefined if there is no such file. */
  read(name: string, signal?: AbortSignal): Promise<ReadableStream<Uint8Array> | undefined>;
  /**
   * Stores `size` bytes under a new name, so that no reader ever sees a part of them. If the name is taken, leaves that
   * file alone and gives false.
   */
  create(name: string, content: ReadableStream<Uint8Array>, size: number, signal?: AbortSignal): Promise<boolean>;
  /**
   * Replaces a small file with what `change` makes of it, as one step: no other write may come between the two. Either
   * hold a lock, or call `change` again after a conflict. `change` gets undefined if there is no such file, and gives
   * undefined to write nothing.
   */
  modify(
    name: string,
    change: (current: ReadableStream<Uint8Array> | undefined) => Promise<Uint8Array | undefined>,
    signal?: AbortSignal,
  ): Promise<void>;
}

const MAX_NAME_LENGTH = 255;
/** What some file system or server takes for a way out of the folder, a drive, an escape or a device. */
const UNSAFE_PART = /^$|^[. ]|[. ]$|[\\:*?"<>|%\p{Cc}\p{Cs}]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

/** Whether the name stays inside any storage. */
export function isSafeName(name: unknown): name is string {
  if (typeof name !== "string" || name.length > MAX_NAME_LENGTH) return false;
  return !name.split("/").some((part) => UNSAFE_PART.test(part));
}

export function checkName(name: string): string {
  if (isSafeName(name)) return name;
  throw invalidArgument(`${JSON.stringify(name)} is not a name inside the storage, such as app-2.apk or v2/app.apk`);
}
