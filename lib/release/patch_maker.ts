import { makePatch } from "../api/diff.ts";
import { diffMemory, type DiffOptions } from "../api/options.ts";
import { streamFrom } from "../base/iterables.ts";
import { Scratch, type SpillFile } from "../io/scratch.ts";
import type { Source } from "../io/source.ts";
import { refuseHalfEdited } from "../io/stamp.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { spillFileOpener } from "../io/temporary_file.ts";
import { type FileOptions, openScratch } from "../pool/job.ts";
import type { DroppedPatch, Patch, StoredFile } from "./manifest.ts";
import type { ReleaseStorage } from "./storage.ts";
import { callStorage, fingerprintOf, openStored, requireStored } from "./transfer.ts";

/** Of each hash, in a patch's name. */
const NAME_DIGITS = 16;

export type MadePatch =
  | { status: "made" | "existing"; patch: Patch }
  | { status: "dropped"; patch: DroppedPatch }
  | { status: "missing"; patch?: undefined };

/** Makes and stores patches to one release, which it fetches once, and only if it has to. */
export class PatchMaker implements Disposable {
  readonly #storage: ReleaseStorage;
  readonly #newestName: string;
  readonly #options: DiffOptions;
  readonly #openSpillFile: (() => SpillFile) | undefined;
  readonly #scratch: Scratch;
  #newest: { file: StoredFile; bytes: Source } | undefined;

  constructor(storage: ReleaseStorage, newestName: string, options: DiffOptions & FileOptions) {
    this.#storage = storage;
    this.#newestName = newestName;
    this.#options = options;
    this.#openSpillFile = spillFileOpener(options.tempDir, { mayAsk: true });
    this.#scratch = new Scratch(0, this.#openSpillFile);
  }

  async newest(): Promise<{ file: StoredFile; bytes: Source }> {
    if (this.#newest) return this.#newest;
    const stream = await requireStored(this.#storage, this.#newestName, this.#options.signal);
    this.#newest = await this.#download(this.#newestName, stream, this.#scratch);
    return this.#newest;
  }

  async make(oldName: string, maxPatchBytes: number): Promise<MadePatch> {
    const storage = this.#storage;
    const { signal } = this.#options;
    const newest = await this.newest();
    const stream = await openStored(storage, oldName, signal);
    if (!stream) return { status: "missing" };
    using downloads = new Scratch(0, this.#openSpillFile);
    const { file: from, bytes: oldBytes } = await this.#download(oldName, stream, downloads);
    const name = `${from.sha256.slice(0, NAME_DIGITS)}-${newest.file.sha256.slice(0, NAME_DIGITS)}.patch`;
    const adopt = async (stored: ReadableStream<Uint8Array>): Promise<MadePatch> => (
      { status: "existing", patch: { name, ...await fingerprintOf(stored, signal), from } }
    );
    // Left by a run that is still going, or that died before its manifest.
    const orphan = await openStored(storage, name, signal);
    if (orphan) return adopt(orphan);

    using scratch = openScratch(diffMemory(this.#options), this.#openSpillFile);
    const bytes = await makePatch(oldBytes, newest.bytes, scratch, this.#options);
    const { size } = bytes;
    if (size > maxPatchBytes) return { status: "dropped", patch: { from, size } };
    const isNew = await callStorage("store", name, () => storage.create(name, streamOf(bytes), size, signal), signal);
    // The run that won may have had other options, and so other bytes.
    if (!isNew) return adopt(await requireStored(storage, name, signal));
    return { status: "made", patch: { name, ...await fingerprintOf(streamOf(bytes)), from } };
  }

  [Symbol.dispose](): void {
    this.#scratch[Symbol.dispose]();
  }

  async #download(name: string, stream: ReadableStream<Uint8Array>, scratch: Scratch) {
    const bytes = scratch.spool();
    const fingerprint = await fingerprintOf(stream, this.#options.signal, bytes);
    refuseHalfEdited(bytes, name);
    return { file: { name, ...fingerprint }, bytes };
  }
}

function streamOf(source: Source): ReadableStream<Uint8Array> {
  return streamFrom(StreamReader.of(source, "the patch").rest());
}
