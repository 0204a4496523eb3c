// The two ways in which output reaches a path.
import { KIB } from "../base/limits.ts";
import { host } from "../host/host.ts";
import type { FileInfo, OpenFile, Writer } from "../host/types.ts";
import { folderOf, tryIo, writeAll } from "./files.ts";
import { descriptorOf } from "./links.ts";
import type { Output } from "./sink.ts";
import { temporaryName } from "./temporary_file.ts";
import { syncName } from "./writable_file.ts";

const BUFFER_BYTES = 128 * KIB;
const OWNER_ONLY = 0o600;
const MODE_BITS = 0o7777;
const SET_USER_ID = 0o4000;
const SET_GROUP_ID = 0o2000;

/** Gathers short writes. */
class BufferedSink {
  readonly #file: Writer;
  readonly #buffer = new Uint8Array(BUFFER_BYTES);
  #buffered = 0;

  constructor(file: Writer, protected readonly label: string) {
    this.#file = file;
  }

  // deno-lint-ignore require-await
  async write(bytes: Uint8Array): Promise<void> {
    if (this.#buffered + bytes.length > BUFFER_BYTES) this.flush();
    if (bytes.length >= BUFFER_BYTES) return tryIo("write", this.label, () => writeAll(this.#file, bytes));
    this.#buffer.set(bytes, this.#buffered);
    this.#buffered += bytes.length;
  }

  protected flush(): void {
    tryIo("write", this.label, () => writeAll(this.#file, this.#buffer.subarray(0, this.#buffered)));
    this.#buffered = 0;
  }
}

/** For a device, a pipe, or a file that the shell has opened. Renaming would replace those instead of writing to them. */
export class DirectOutput extends BufferedSink implements Output {
  readonly folder = undefined;
  #opened: OpenFile | undefined;

  constructor(path: string, label: string) {
    const descriptor = descriptorOf(path);
    const standard = descriptor === 1 || descriptor === 2 ? host.process.standard(descriptor) : undefined;
    const opened = standard ? undefined : host.files.open(path, { write: true, append: descriptor !== undefined });
    super(standard ?? opened!, label);
    this.#opened = opened;
  }

  // deno-lint-ignore require-await
  async commit(): Promise<void> {
    this.flush();
  }

  [Symbol.dispose](): void {
    this.#opened?.close();
    this.#opened = undefined;
  }
}

/** Writes beside the target and renames into place, so that a failure leaves the target as it was. */
export class ReplacingOutput extends BufferedSink implements Output {
  readonly folder: string;
  readonly #path: string;
  readonly #temporary: string;
  readonly #replaced: FileInfo | undefined;
  readonly #isDurable: boolean;
  #file: OpenFile | undefined;
  #isCommitted = false;

  constructor(path: string, label: string, replaced: FileInfo | undefined, isDurable: boolean) {
    const temporary = folderOf(path) + temporaryName();
    // Until it has the old file's owner, that file's mode could open it to the wrong group.
    const file = host.files.open(temporary, { write: true, createNew: true, mode: replaced && OWNER_ONLY });
    super(file, label);
    this.folder = folderOf(path);
    this.#path = path;
    this.#temporary = temporary;
    this.#replaced = replaced;
    this.#isDurable = isDurable;
    this.#file = file;
  }

  // deno-lint-ignore require-await
  async commit(): Promise<void> {
    this.flush();
    tryIo("write", this.label, () => {
      if (this.#replaced) copyOwnerAndMode(this.#replaced, this.#temporary);
      if (this.#isDurable) this.#file!.sync();
      this.#close();
      host.files.rename(this.#temporary, this.#path);
    });
    this.#isCommitted = true;
    if (this.#isDurable) syncName(this.#path);
  }

  [Symbol.dispose](): void {
    this.#close();
    if (!this.#isCommitted) tryIo("write", this.label, () => host.files.remove(this.#temporary));
  }

  #close(): void {
    this.#file?.close();
    this.#file = undefined;
  }
}

/** The mode goes last, since writing and a change of owner both clear the set-id bits. */
function copyOwnerAndMode({ uid, gid, mode }: FileInfo, path: string): void {
  if (mode === null || host.isWindows) return;
  const hasUser = succeeds(() => host.files.setOwner(path, uid, null));
  const hasGroup = succeeds(() => host.files.setOwner(path, null, gid));
  // With another owner, these bits would hand out this process's rights.
  const unsafeBits = (hasUser ? 0 : SET_USER_ID) | (hasGroup ? 0 : SET_GROUP_ID);
  succeeds(() => host.files.setMode(path, mode & MODE_BITS & ~unsafeBits));
}

/** Only root may give a file away, and some file systems have neither owners nor modes. */
function succeeds(change: () => void): boolean {
  try {
    change();
    return true;
  } catch {
    return false;
  }
}
