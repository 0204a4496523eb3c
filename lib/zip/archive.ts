import { endOf } from "../base/bytes.ts";
import { DeltapuffError, invalidArgument, messageOf } from "../base/errors.ts";
import { streamFrom } from "../base/iterables.ts";
import { type Limits, resolveLimits } from "../base/limits.ts";
import type { EditableFile } from "../io/editable_file.ts";
import { pathText } from "../io/files.ts";
import { type Input, isPath } from "../io/input.ts";
import { isSameFile } from "../io/same_file.ts";
import { walk } from "../io/walk.ts";
import { chooseJobs } from "../pool/job.ts";
import { Pool } from "../pool/pool.ts";
import { type Addition, checkNamesFree, planAdd, planMerge } from "./additions.ts";
import { describe, type Listing } from "./catalog.ts";
import { blame, checkReadable, contentOf, gather } from "./content.ts";
import { Editor } from "./editor.ts";
import { type OpenArchive, openForEditing, openReadOnly } from "./opening.ts";
import { writeAdditions } from "./payloads.ts";
import { signingBlockOffset } from "./signing_block.ts";
import type { ZipAddition, ZipAddOptions, ZipCloseResult, ZipEntry, ZipMergeOptions, ZipOpenOptions } from "./types.ts";

/**
 * A zip file that is read and edited in place, touching only what changes.
 *
 * All edits between `open` and `close` take effect together or not at all. **Only `close` keeps them.** Leaving an
 * `await using` block without it restores the archive, because disposal cannot tell a block that ended from one that
 * threw. A call that is refused before it writes (a taken name, a missing file, a wrong option) changes nothing and
 * leaves the archive open. Any later failure restores the archive and closes it.
 *
 * Calls that return a promise run one at a time, in the order in which they were made.
 *
 * @example
 * ```ts
 * import { ZipArchive } from "../../mod.ts";
 *
 * const folder = await Deno.makeTempDir();
 * await using zip = await ZipArchive.open(`${folder}/notes.zip`, { create: true });
 * await zip.add("hello.txt", new TextEncoder().encode("Hello"));
 * console.log(zip.entries().map(({ name }) => name)); // [ "hello.txt" ]
 * await zip.close();
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export class ZipArchive implements AsyncDisposable {
  readonly #archive: OpenArchive;
  readonly #options: ZipOpenOptions;
  readonly #limits: Limits;
  readonly #jobs: number;
  /** Stops the call in progress when the edit is discarded. */
  readonly #discarding = new AbortController();
  readonly #signal: AbortSignal;
  #editor: Editor | undefined;
  #lastCall: Promise<unknown> = Promise.resolve();
  #closing: Promise<ZipCloseResult> | undefined;
  /** What every call throws once the archive is closed. */
  #closedError: DeltapuffError | undefined;

  private constructor(archive: OpenArchive, options: ZipOpenOptions, limits: Limits, jobs: number) {
    this.#archive = archive;
    this.#options = { ...options };
    this.#limits = limits;
    this.#jobs = jobs;
    const own = this.#discarding.signal;
    this.#signal = options.signal ? AbortSignal.any([own, options.signal]) : own;
  }

  /**
   * Opens an archive and reads its directory. If an edit of it was interrupted, that is undone first. Bytes and streams
   * open read-only. Fails as `locked` while another writer has the file open, or, unless `readOnly`, a reader.
   */
  static async open(archive: Input, options: ZipOpenOptions = {}): Promise<ZipArchive> {
    const limits = resolveLimits(options.limits);
    const jobs = chooseJobs(options.jobs, "diff");
    const { create = false, sync: isDurable = false, readOnly = !isPath(archive) } = options;
    if (readOnly ? create : !isPath(archive)) throw invalidArgument("only a writable file can be created or edited");
    options.signal?.throwIfAborted();
    const opened = !readOnly && isPath(archive)
      ? await openForEditing(pathText(archive), { create, isDurable }, limits)
      : await openReadOnly(archive, options, limits);
    return new ZipArchive(opened, options, limits, jobs);
  }

  /** The entries in directory order, with the edits so far. Of several with one name, only the last counts. */
  entries(): ZipEntry[] {
    this.#checkOpen();
    return this.#archive.catalog.visible().map(describe);
  }

  /** The entry of this name, if there is one. */
  entry(name: string): ZipEntry | undefined {
    this.#checkOpen();
    const listing = this.#archive.catalog.find(name);
    return listing && describe(listing);
  }

  /** An entry's content, checked against its size and CRC-32. A missing name fails as `not-found`. */
  read(name: string): Promise<Uint8Array> {
    return this.#inTurn(() => {
      const listing = this.#readable(name);
      return gather(listing, this.#pieces(listing));
    });
  }

  /**
   * An entry's content in bounded memory. The stream fails before its last chunk if the entry is damaged, and also
   * if the entry is deleted or the archive closed while it is read. It does not wait for calls in progress.
   */
  stream(name: string): ReadableStream<Uint8Array> {
    return streamFrom(this.#pieces(this.#readable(name)));
  }

  /**
   * Adds bytes, a stream, or the file or folder at a path. A string is a path, not text. Bytes must stay unchanged
   * until the promise settles.
   */
  async add(name: string, content: Input, options: ZipAddOptions = {}): Promise<void> {
    await this.addAll([{ name, content }], options);
  }

  /** Adds many entries, compresses them in parallel, and gives how many. Only those that must lead change order. */
  addAll(additions: Iterable<ZipAddition>, options: ZipAddOptions = {}): Promise<number> {
    return this.#inTurn(() =>
      this.#write(planAdd(additions, options, this.#archive.catalog, this.#editableFile().identity))
    );
  }

  /** Copies entries of another archive, without recompressing them unless asked to, and gives how many. */
  merge(source: Input, options: ZipMergeOptions = {}): Promise<number> {
    return this.#inTurn(async () => {
      const { identity, folder } = this.#editableFile();
      const tempDir = this.#options.tempDir ?? folder;
      if (isPath(source)) {
        const [found] = walk(source);
        if (isSameFile(found.identity, identity)) throw invalidArgument(`${source} cannot be merged into itself`);
      }
      using donor = await openReadOnly(source, { signal: this.#signal, tempDir }, this.#limits);
      const label = isPath(source) ? donor.label : "the source";
      return await this.#write(planMerge({ ...donor, label }, options, this.#archive.catalog, this.#limits));
    });
  }

  /** Deletes every entry of exactly this name and wipes its bytes. Says whether there was one. */
  delete(name: string): Promise<boolean> {
    return this.#inTurn(async () => {
      this.#editableFile(); // Refuses a read-only archive, even where there is nothing to delete.
      if (!this.#archive.catalog.find(name)) return false;
      await this.#edit((editor) => editor.remove(name));
      return true;
    });
  }

  /** Makes the edits final and releases the file. Without edits it writes nothing. A second call gives the same result. */
  close(): Promise<ZipCloseResult> {
    this.#closing ??= this.#inTurn(async () => {
      // A file that was just created needs an end record even without edits.
      if (!this.#editor && this.#archive.source.size > 0) {
        using archive = this.#archive;
        this.#markClosed();
        return untouchedResult(archive);
      }
      const result = await this.#edit(async (editor) => {
        using pool = new Pool(1, { signal: this.#signal });
        return await editor.commit(pool);
      });
      this.#markClosed();
      return result;
    });
    return this.#closing;
  }

  /** Stops the calls in progress, restores the archive and releases the file. After `close` it only waits for that. */
  async discard(): Promise<void> {
    if (!this.#closing) this.#discarding.abort(invalidArgument(`the edit of ${this.#archive.label} was discarded`));
    await this.#lastCall;
    if (this.#closedError) return;
    this.#markClosed();
    this.#archive[Symbol.dispose]();
  }

  /** The same as `discard`: edits that `close` has not made final are undone. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.discard();
  }

  #inTurn<Result>(call: () => Promise<Result>): Promise<Result> {
    const result = this.#lastCall.then(() => {
      this.#checkOpen();
      return call();
    });
    this.#lastCall = result.catch(() => {});
    // A promise of its own, so that a failure which the caller ignores is still reported as unhandled.
    return result.then();
  }

  async #write(additions: Addition[]): Promise<number> {
    checkNamesFree(additions, this.#archive.catalog, this.#archive.label);
    if (additions.length === 0) return 0;
    const { tempDir = this.#editableFile().folder, onProgress } = this.#options;
    const onWritten = (done: number) => onProgress?.({ stage: "add", done, total: additions.length });
    const settings = { jobs: this.#jobs, tempDir, signal: this.#signal, onWritten };
    await this.#edit((editor) => writeAdditions(editor, additions, settings));
    return additions.length;
  }

  /** Runs a step that changes the archive, and restores the archive if it fails. */
  async #edit<Result>(step: (editor: Editor) => Result | Promise<Result>): Promise<Result> {
    const { label, directory, catalog } = this.#archive;
    try {
      this.#signal.throwIfAborted();
      const { zip64: mayUseZip64 = true, tempDir = this.#editableFile().folder } = this.#options;
      const settings = { mayUseZip64, limits: this.#limits, tempDir };
      this.#editor ??= new Editor(this.#editableFile(), directory, catalog, settings);
      return await step(this.#editor);
    } catch (error) {
      const code = error instanceof DeltapuffError ? error.code : "invalid-argument";
      this.#closedError = new DeltapuffError(code, `the edit of ${label} has failed: ${messageOf(error)}`);
      try {
        this.#archive[Symbol.dispose]();
      } catch (second) {
        const message = `${messageOf(error)}; undoing the edit failed too (${messageOf(second)}): open it again`;
        throw new DeltapuffError("io", message, { cause: error });
      }
      throw blame(label, error);
    }
  }

  #readable(name: string): Listing {
    this.#checkOpen();
    const { label, catalog } = this.#archive;
    const listing = catalog.get(name, label);
    try {
      checkReadable(listing, this.#limits);
    } catch (error) {
      throw blame(label, error);
    }
    return listing;
  }

  async *#pieces(listing: Listing): AsyncGenerator<Uint8Array> {
    const { label, source, catalog } = this.#archive;
    const { name, record } = listing;
    const checkStillThere = () => {
      this.#checkOpen();
      // Closing may move an entry, which gives it a new record.
      if (listing.record !== record) throw invalidArgument(`${label} was closed while ${name} was being read`);
      if (catalog.find(name) !== listing) throw new DeltapuffError("not-found", `${name} was deleted while being read`);
    };
    checkStillThere();
    using pool = new Pool(1, { signal: this.#signal });
    try {
      for await (const piece of contentOf(source, listing)) {
        await pool.breathe();
        checkStillThere();
        yield piece;
      }
    } catch (error) {
      // Another entry may lie there by now, which is no damage.
      checkStillThere();
      throw blame(label, error);
    }
  }

  #editableFile(): EditableFile {
    if (!this.#archive.file) throw invalidArgument(`${this.#archive.label} is open for reading only`);
    return this.#archive.file;
  }

  #markClosed(): void {
    this.#closedError = invalidArgument(`${this.#archive.label} is closed`);
  }

  #checkOpen(): void {
    if (this.#closedError) throw this.#closedError;
  }
}

function untouchedResult({ source, directory }: OpenArchive): ZipCloseResult {
  return {
    written: [],
    payload: { offset: 0, length: signingBlockOffset(source, directory.offset) },
    directory: { offset: directory.offset, length: directory.length },
    end: { offset: endOf(directory), length: endOf(directory.end) - endOf(directory) },
    droppedSigningBlock: false,
  };
}
