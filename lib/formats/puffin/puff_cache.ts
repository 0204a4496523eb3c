import { release } from "../../base/bytes.ts";
import { corrupt, DeltapuffError, isBadData } from "../../base/errors.ts";
import { bytesTouchedBy, type PuffExtent } from "../../deflate/puff/layout.ts";
import { puffExtent } from "../../deflate/puff/puff.ts";
import type { Scratch } from "../../io/scratch.ts";
import { MemorySource, read, type Source } from "../../io/source.ts";

/** A patch that jumps about could have every control puff a whole extent. After this many times it is put aside. */
const MAX_PUFFS_PER_EXTENT = 3;
/** What the cache's own records of a puff take. */
const ENTRY_BYTES = 256;

interface Entry {
  bytes: Uint8Array;
  source: Source;
}

/** Puffs the old file's extents on demand, and keeps the ones used last. */
export class PuffCache {
  readonly #file: Source;
  readonly #extents: readonly PuffExtent[];
  readonly #scratch: Scratch;
  /** A map keeps its keys in the order of insertion, so the first is the one used longest ago. */
  readonly #recent = new Map<number, Entry>();
  readonly #putAside = new Map<number, Source>();
  readonly #puffCounts: Uint8Array;
  #freeBytes: number;
  #newestIndex = -1;

  /** The puff in use is kept even if it alone is over `capacityBytes`. */
  constructor(file: Source, extents: readonly PuffExtent[], capacityBytes: number, scratch: Scratch) {
    this.#file = file;
    this.#extents = extents;
    this.#scratch = scratch;
    this.#puffCounts = new Uint8Array(extents.length);
    this.#freeBytes = capacityBytes;
  }

  /** Valid until the next call. */
  puffOf(index: number): Source {
    const entry = this.#recent.get(index);
    if (!entry) return this.#putAside.get(index) ?? this.#load(index);
    if (index !== this.#newestIndex) {
      this.#recent.delete(index);
      this.#recent.set(this.#newestIndex = index, entry);
    }
    return entry.source;
  }

  #load(index: number): Source {
    const bytes = this.#puff(this.#extents[index]);
    this.#puffCounts[index]++;
    if (this.#puffCounts[index] === MAX_PUFFS_PER_EXTENT) {
      const kept = this.#scratch.adopt(bytes);
      this.#putAside.set(index, kept);
      return kept;
    }
    this.#freeBytes -= bytes.length + ENTRY_BYTES;
    if (this.#freeBytes < 0) this.#evict();
    const source = new MemorySource(bytes);
    this.#recent.set(this.#newestIndex = index, { bytes, source });
    return source;
  }

  #evict(): void {
    for (const [index, { bytes }] of this.#recent) {
      this.#freeBytes += bytes.length + ENTRY_BYTES;
      this.#recent.delete(index);
      release(bytes);
      if (this.#freeBytes >= 0) return;
    }
  }

  #puff(extent: PuffExtent): Uint8Array {
    const { bitOffset, bitLength, puffLength } = extent;
    const { offset, length } = bytesTouchedBy(extent);
    const input = read(this.#file, offset, length);
    try {
      const { bytes } = puffExtent(input, bitOffset % 8, bitLength, puffLength);
      if (bytes.length < puffLength) throw corrupt(`an extent's puff is shorter than ${puffLength} bytes`);
      return bytes;
    } catch (error) {
      if (!isBadData(error) || error.code === "limit") throw error;
      const message = `the old file is not the one that the patch was made from: at byte ${offset}, ${error.message}`;
      throw new DeltapuffError("wrong-old", message, { cause: error });
    } finally {
      release(input);
    }
  }
}
