// The items of dex files and their references, by label.
import { bytesOf, concat } from "../../../base/bytes.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import { Kind, KIND_COUNT } from "../../../kernels/wire/dex.ts";
import type { DexFile } from "../layout.ts";
import type { OpenedPiece } from "../open.ts";

// The words of a record after its label. See kernels/assembly/dex/trace.ts.
const SHAPE = 1;
const OPENED_BYTES = 2;
const COUNT = 3;
const HEAD_WORDS = 4;

/** Where an item's record starts. Zero is no item, and has a record of zeros. */
export type Item = number;

/** By kind, in the order of the file. A string has no record but that of its data. */
type FileItems = Uint32Array[];

export class GraphBuilder {
  readonly #records: ByteWriter;
  readonly #files: FileItems[] = [];
  #items: Item[][] = [];

  /** The records take about as many bytes as their files. Room that stays untouched costs no memory. */
  constructor(files: DexFile[]) {
    const dexBytes = files.reduce((sum, { layout }) => sum + layout.length, 0);
    this.#records = new ByteWriter(4 * Math.ceil(dexBytes / 3), true).bytes(new Uint8Array(4 * HEAD_WORDS));
  }

  startFile(): void {
    this.#endFile();
    this.#items = Array.from({ length: KIND_COUNT }, () => []);
  }

  add({ kind, trace }: OpenedPiece): void {
    if (kind === undefined || !trace) return;
    const start = this.#records.length / 4;
    const items = this.#items[kind];
    for (let at = 0; at < trace.length; at += HEAD_WORDS + trace[at + COUNT]) items.push(start + at);
    this.#records.bytes(bytesOf(trace));
  }

  build(labelLimit: number): Graph {
    this.#endFile();
    return new Graph(new Uint32Array(this.#records.view().buffer), this.#files, labelLimit);
  }

  #endFile(): void {
    if (this.#items.length > 0) this.#files.push(this.#items.map((items) => new Uint32Array(items)));
  }
}

export class Graph {
  readonly #words: Uint32Array;
  readonly #itemByLabel: Uint32Array;
  readonly #kindByLabel: Uint8Array;
  readonly #classByType = new Map<number, Item>();

  constructor(words: Uint32Array, readonly files: FileItems[], readonly labelLimit: number) {
    this.#words = words;
    this.#itemByLabel = new Uint32Array(labelLimit);
    this.#kindByLabel = new Uint8Array(labelLimit);
    for (const file of files) {
      for (let kind = 0; kind < Kind.ClassDef; kind++) this.#index(kind, file[kind]);
      for (const item of file[Kind.ClassDef]) this.#classByType.set(this.reference(item, 0), item);
    }
  }

  #index(kind: Kind, items: Uint32Array): void {
    for (let index = 0; index < items.length; index++) {
      const label = this.label(items[index]);
      this.#itemByLabel[label] = items[index];
      this.#kindByLabel[label] = kind;
    }
  }

  /** Of all files. */
  items(kind: Kind): Uint32Array {
    if (this.files.length === 1) return this.files[0][kind];
    return new Uint32Array(concat(this.files.map((file) => bytesOf(file[kind]))).buffer);
  }

  itemOf(label: number): Item {
    return this.#itemByLabel[label];
  }

  kindOf(label: number): Kind {
    return this.#kindByLabel[label];
  }

  /** The definition of the class whose type has this label. */
  classOf(type: number): Item {
    return this.#classByType.get(type) ?? 0;
  }

  label(item: Item): number {
    return this.#words[item];
  }

  /** A hash of all but the item's references. */
  shape(item: Item): number {
    return this.#words[item + SHAPE];
  }

  openedBytes(item: Item): number {
    return this.#words[item + OPENED_BYTES];
  }

  referenceCount(item: Item): number {
    return this.#words[item + COUNT];
  }

  /** A label, or zero. */
  reference(item: Item, index: number): number {
    return this.#words[item + HEAD_WORDS + index];
  }
}

/** One step of a hash. */
export function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value, 0x9e3779b1);
  return product << 15 | product >>> 17;
}
