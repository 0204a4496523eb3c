import { makePatch } from "../api/diff.ts";
import { diffMemory, type DiffOptions } from "../api/options.ts";
import { toHex } from "../base/bytes.ts";
import { DeltapuffError, isBadData } from "../base/errors.ts";
import { streamFrom } from "../base/iterables.ts";
import { sha256Of } from "../io/checksums.ts";
import { Scratch, type SpillFile } from "../io/scratch.ts";
import type { Source } from "../io/source.ts";
import { refuseHalfEdited } from "../io/stamp.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { type FileOptions, openScratch } from "../pool/job.ts";
import { type DroppedPatch, isApplicableBy, type Patch, type StoredFile } from "./manifest.ts";
import { oldestApplierFor, rebuilds } from "./patch_check.ts";
import type { ReleaseStorage } from "./storage.ts";
import { type OpenedFile, traitsOf } from "./traits.ts";
import { callStorage, describeStored, identify, openStored, requireStored } from "./transfer.ts";

/** Of each hash, in a patch's name. */
const NAME_DIGITS = 16;
/** A storage that has this many useless files for one patch answers any name with one. */
const MAX_NAMES = 8;

/** `unsound` names the stored files that were passed over because they are not the patch. */
export type MadePatch =
  | { status: "made" | "existing"; patch: Patch; unsound?: string[] }
  | { status: "dropped"; patch: DroppedPatch; unsound?: string[] }
  | { status: "missing"; patch?: undefined; unsound?: undefined };

/** Gets the patches to one release into the storage. */
export interface PatchSupplier extends Disposable {
  /** Whether it should be asked for all of them at once. */
  readonly isParallel: boolean;
  /** Reads the newest release, once. */
  newest(): Promise<StoredFile>;
  make(oldName: string, maxPatchBytes: number): Promise<MadePatch>;
}

interface Download {
  file: StoredFile;
  bytes: Source;
}

/** Makes the patches in this process. */
export class PatchMaker implements PatchSupplier {
  readonly isParallel = false;
  readonly #storage: ReleaseStorage;
  readonly #newestName: string;
  readonly #options: DiffOptions;
  readonly #openSpillFile: (() => SpillFile) | undefined;
  readonly #scratch: Scratch;
  #newest: Download | undefined;

  constructor(storage: ReleaseStorage, newestName: string, options: DiffOptions & FileOptions) {
    this.#storage = storage;
    this.#newestName = newestName;
    this.#options = options;
    this.#openSpillFile = spillFileOpener(options.tempDir, { mayAsk: true });
    this.#scratch = new Scratch(0, this.#openSpillFile);
  }

  async newest(): Promise<StoredFile> {
    return (await this.#newestDownload()).file;
  }

  /**
   * A file under the patch's name was left by a run that is still going, by one that died before its manifest, or by a
   * mishap. A useless one is passed over for the next name, not overwritten: caches keep a patch for good.
   */
  async make(oldName: string, maxPatchBytes: number): Promise<MadePatch> {
    const newest = await this.#newestDownload();
    const opened = await openStored(this.#storage, { name: oldName }, this.#options.signal);
    if (!opened) return { status: "missing" };
    using downloads = new Scratch(0, this.#openSpillFile);
    using scratch = this.#workSpace();
    const old = await this.#downloadRelease(oldName, opened, downloads);
    const from = old.file;
    const unsound: string[] = [];
    let made: Source | undefined;
    for (const name of namesFor(from, newest.file)) {
      let found = await openStored(this.#storage, { name }, this.#options.signal);
      if (!found) {
        made ??= await makePatch(old.bytes, newest.bytes, scratch, this.#options);
        if (made.size > maxPatchBytes) return { status: "dropped", patch: { from, size: made.size }, unsound };
        const stored = await this.#store(name, made);
        if (stored) return { status: "made", patch: await this.#entryFor(stored, from), unsound };
        // The run that won may have had other options, and so other bytes.
        found = await openStored(this.#storage, { name }, this.#options.signal);
      }
      const patch = found && await this.#adopt(name, found, old, newest);
      if (!patch) unsound.push(name);
      else if (suitsClients(patch, this.#options)) return { status: "existing", patch, unsound };
    }
    const message = `each of the ${MAX_NAMES} names for the patch from ${oldName} is taken by another file`;
    throw new DeltapuffError("exists", `${message}, as ${namesFor(from, newest.file)[0]} is`);
  }

  [Symbol.dispose](): void {
    this.#scratch[Symbol.dispose]();
  }

  #workSpace(): Scratch {
    return openScratch(diffMemory(this.#options), this.#openSpillFile);
  }

  async #newestDownload(): Promise<Download> {
    if (this.#newest) return this.#newest;
    const opened = await requireStored(this.#storage, { name: this.#newestName }, this.#options.signal);
    this.#newest = await this.#downloadRelease(this.#newestName, opened, this.#scratch);
    return this.#newest;
  }

  async #downloadRelease(name: string, opened: OpenedFile, scratch: Scratch): Promise<Download> {
    const bytes = scratch.spool();
    const file = await describeStored(name, opened, this.#options.signal, bytes);
    refuseHalfEdited(bytes, name);
    return { file, bytes };
  }

  /** Undefined if the name is taken. */
  async #store(name: string, bytes: Source): Promise<Download | undefined> {
    const storage = this.#storage;
    const { signal } = this.#options;
    const file = { name, size: bytes.size, sha256: toHex(sha256Of(bytes)) };
    const content = streamFrom(StreamReader.of(bytes, "the patch").rest());
    if (!await callStorage("store", name, () => storage.create(name, content, bytes.size, signal), signal)) {
      return undefined;
    }
    // A server may say yes to anything. Any other storage is taken at its word, and may need time to show the file.
    return { file: traitsOf(storage)?.download ? await confirmStored(storage, file, signal) : file, bytes };
  }

  /** Undefined unless the file is a patch between the two. */
  async #adopt(name: string, opened: OpenedFile, old: Download, newest: Download): Promise<Patch | undefined> {
    using scratch = this.#workSpace();
    const bytes = scratch.spool();
    const write = (chunk: Uint8Array): Promise<void> => {
      if (bytes.size + chunk.length <= newest.file.size) return bytes.write(chunk);
      throw new DeltapuffError("limit", `${name} is larger than the release`);
    };
    const file = await describeStored(name, opened, this.#options.signal, { write }).catch((error) => {
      if (!isBadData(error)) throw error;
    });
    if (!file || !await rebuilds(bytes, old.bytes, newest.bytes, scratch, this.#options)) return undefined;
    return this.#entryFor({ file, bytes }, old.file);
  }

  async #entryFor({ file, bytes }: Download, from: StoredFile): Promise<Patch> {
    return { ...file, oldestApplier: await oldestApplierFor(bytes, this.#options), from };
  }
}

export function suitsClients(patch: Patch, { oldestApplier }: DiffOptions): boolean {
  return oldestApplier === undefined || isApplicableBy(oldestApplier, patch);
}

/** Reads back a file that is said to be stored. */
export async function confirmStored(
  storage: ReleaseStorage,
  { name, size, sha256 }: StoredFile,
  signal?: AbortSignal,
): Promise<StoredFile> {
  const actual = await identify(storage, name, [{ name, size, sha256 }], signal);
  if (actual?.sha256 === sha256) return actual;
  const place = traitsOf(storage)?.locate(name) ?? name;
  throw new DeltapuffError("io", `${place} was stored, but ${actual ? "has other bytes" : "is not there"}`);
}

function namesFor(old: StoredFile, newest: StoredFile): string[] {
  const stem = `${old.sha256.slice(0, NAME_DIGITS)}-${newest.sha256.slice(0, NAME_DIGITS)}`;
  return Array.from({ length: MAX_NAMES }, (_, index) => `${stem}${index === 0 ? "" : `-${index + 1}`}.patch`);
}
