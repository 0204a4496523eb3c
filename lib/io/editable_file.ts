// A file that is changed in place, wholly or not at all.
import { endOf, type Range } from "../base/bytes.ts";
import { Disposables } from "../base/disposables.ts";
import { DeltapuffError, messageOf } from "../base/errors.ts";
import { KIB } from "../base/limits.ts";
import { host } from "../host/host.ts";
import { folderOf, tryIo } from "./files.ts";
import { Journal } from "./journal.ts";
import { type FileIdentity, identify } from "./same_file.ts";
import type { Source } from "./source.ts";
import { isStamped, JOURNAL_SUFFIX, STAMP_BYTES } from "./stamp.ts";
import { type LockedFile, openLocked, type WritableFile } from "./writable_file.ts";

/** Old bytes are saved in whole pages, so that a run of small writes costs one journal record and not one each. */
const PAGE_BYTES = 16 * KIB;

export interface EditSettings {
  create: boolean;
  /** Whether to wait for the disk wherever the order of two writes matters. */
  isDurable: boolean;
}

/**
 * From the first write until `commit`, the file starts with its journal's stamp, and the bytes that belong there wait
 * in memory. So a half-edited file is known for one even without its journal, a journal is never played into another
 * file, and one small write commits.
 */
export class EditableFile implements Source {
  readonly folder: string;
  readonly identity: FileIdentity;
  readonly #locked: LockedFile;
  readonly #file: WritableFile;
  readonly #isDurable: boolean;
  readonly #savedPages = new Set<number>();
  readonly #written: Range[] = [];
  readonly #head = new Uint8Array(STAMP_BYTES);
  #journal: Journal | undefined;
  #mayBeStamped = false;

  private constructor(locked: LockedFile, isDurable: boolean) {
    this.#locked = locked;
    this.#file = locked.file;
    this.#isDurable = isDurable;
    this.folder = folderOf(locked.realPath);
    this.identity = identify(locked.realPath, locked.info);
  }

  /** Takes the lock, and undoes an edit that was interrupted. */
  static async open(path: string, settings: EditSettings): Promise<EditableFile> {
    const locked = await openLocked(path, settings.create ? "create" : "write");
    try {
      if (recover(locked)) return new EditableFile(locked, settings.isDurable);
    } catch (error) {
      locked.file[Symbol.dispose]();
      throw error;
    }
    // The interrupted edit had created the file, so undoing it removed the file.
    locked.file[Symbol.dispose]();
    return EditableFile.open(path, settings);
  }

  get size(): number {
    return this.#file.size;
  }

  readInto(target: Uint8Array, offset: number): void {
    this.#file.readInto(target, offset);
    if (this.#mayBeStamped && offset < STAMP_BYTES) target.set(this.#head.subarray(offset, offset + target.length));
  }

  /** Saves the old bytes of these ranges. A write does so itself, but saving many at once waits for the disk once. */
  preserve(ranges: readonly Range[]): void {
    const journal = this.#journal ?? this.#begin();
    let needsStamp = !this.#mayBeStamped;
    for (const range of needsStamp ? [{ offset: 0, length: STAMP_BYTES }, ...ranges] : ranges) {
      if (this.#savePages(journal, range)) needsStamp = true;
    }
    if (!needsStamp) return;
    if (this.#isDurable) journal.sync();
    this.#mayBeStamped = true;
    this.#writeHead(journal.stamp);
  }

  write(offset: number, bytes: Uint8Array): void {
    const range = { offset, length: bytes.length };
    const last = this.#written.at(-1);
    if (range.length === 0) return;
    this.preserve([range]);
    const headBytes = Math.max(0, STAMP_BYTES - offset);
    if (headBytes > 0) this.#head.set(bytes.subarray(0, headBytes), offset);
    this.#file.writeAt(offset + headBytes, bytes.subarray(headBytes));
    if (last && endOf(last) === offset) last.length += range.length;
    else this.#written.push(range);
  }

  /** Cuts the file to `size`, makes the edit final and closes. Gives the ranges written, in order and merged. */
  commit(size: number): Range[] {
    this.preserve([{ offset: size, length: this.size - size }]);
    if (size !== this.size) this.#file.resize(size);
    if (this.#isDurable) this.#file.sync();
    this.#writeHead(this.#head);
    this.#journal![Symbol.dispose]();
    removeSpentJournal(this.#locked);
    this.#file[Symbol.dispose]();
    return mergeRanges(this.#written, size);
  }

  /** Undoes every write and closes. If this fails too, the journal stays for the next open. */
  rollBack(): void {
    using file = this.#file;
    {
      using journal = this.#journal;
      if (journal && this.#mayBeStamped) {
        // A commit may have failed after it took the stamp off.
        if (this.#isDurable) journal.sync();
        this.#writeHead(journal.stamp);
        journal.restore(file, this.#isDurable);
      }
    }
    removeSpentJournal(this.#locked);
    if (this.#locked.isNew) removeNewFile(this.#locked);
  }

  #begin(): Journal {
    const { realPath, info, isNew } = this.#locked;
    const original = { size: this.size, isNew };
    if (this.size > 0) this.#file.readInto(this.#head, 0);
    this.#journal = Journal.create(realPath + JOURNAL_SUFFIX, original, info.mode ?? 0o600, this.#isDurable);
    return this.#journal;
  }

  /** Says whether any page was not yet saved. */
  #savePages(journal: Journal, range: Range): boolean {
    const { size } = journal.original;
    const end = Math.min(endOf(range), size);
    const savedBefore = this.#savedPages.size;
    if (range.offset >= end) return false;
    for (let page = Math.floor(range.offset / PAGE_BYTES); page * PAGE_BYTES < end; page++) {
      const offset = page * PAGE_BYTES;
      // A run of unsaved pages is saved as one range. The outer loop steps over the saved page that ends the run.
      for (; page * PAGE_BYTES < end && !this.#savedPages.has(page); page++) this.#savedPages.add(page);
      journal.save(this.#file, { offset, length: Math.min(page * PAGE_BYTES, size) - offset });
    }
    return this.#savedPages.size > savedBefore;
  }

  #writeHead(bytes: Uint8Array): void {
    this.#file.writeAt(0, bytes);
    if (this.#isDurable) this.#file.sync();
  }
}

/** Opens a file that no edit may change until it is closed. An interrupted edit is undone first, or refused. */
export async function openUnedited(path: string): Promise<WritableFile> {
  {
    using opened = new Disposables();
    const { file } = await openLocked(path, "read");
    opened.use(file);
    if (!isStamped(file)) {
      opened.move();
      return file;
    }
  }
  try {
    const locked = await openLocked(path, "write");
    using _file = locked.file;
    recover(locked);
  } catch (error) {
    if (!(error instanceof DeltapuffError) || error.code !== "io") throw error;
    const message = `${path} is half edited, and restoring it needs write access (${messageOf(error)})`;
    throw new DeltapuffError("io", message, { cause: error });
  }
  return openUnedited(path);
}

/** Undoes an interrupted edit. Says whether the file is still there: one that the edit created is removed. */
function recover(locked: LockedFile): boolean {
  let isNew = false;
  if (isStamped(locked.file)) {
    using journal = Journal.open(locked.realPath + JOURNAL_SUFFIX, locked.file);
    journal.restore(locked.file, true);
    isNew = journal.original.isNew;
  }
  removeSpentJournal(locked);
  if (isNew) removeNewFile(locked);
  return !isNew;
}

function removeSpentJournal({ realPath }: LockedFile): void {
  try {
    host.files.remove(realPath + JOURNAL_SUFFIX);
  } catch {
    // Mostly there is none. One that stays is harmless, because no stamp names it.
  }
}

function removeNewFile({ file, realPath }: LockedFile): void {
  // On Windows a lock keeps even its holder from removing the file.
  if (host.isWindows) file[Symbol.dispose]();
  tryIo("remove", realPath, () => host.files.remove(realPath));
}

function mergeRanges(ranges: Range[], size: number): Range[] {
  const merged: Range[] = [];
  for (const range of ranges.sort((left, right) => left.offset - right.offset)) {
    const last = merged.at(-1);
    const end = Math.min(endOf(range), size);
    if (last && range.offset <= endOf(last)) last.length = Math.max(last.length, end - last.offset);
    else if (range.offset < end) merged.push({ offset: range.offset, length: end - range.offset });
  }
  return merged;
}
