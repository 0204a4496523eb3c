import { release } from "../../base/bytes.ts";
import { corrupt, DeltapuffError, isBadData } from "../../base/errors.ts";
import { bytesTouchedBy, type PuffExtent } from "../../deflate/puff/layout.ts";
import { puffExtent } from "../../deflate/puff/puff.ts";
import type { Scratch } from "../../io/scratch.ts";
import { MemorySource, read, type Source } from "../../io/source.ts";

/**
 * Putting a puff aside costs about a tenth of making it again, but takes temporary space. So a patch that reads the old
 * file in order gets none, and each byte that had to be puffed again earns this many.
 */
const PUT_ASIDE_BYTES_PER_REPEATED_BYTE = 32;
/** What the cache's own records of a puff take. */
const ENTRY_BYTES = 256;

interface Entry {
  bytes: Uint8Array;
  source: Source;
  /** Whether it was read since it was made or last spared. */
  isInUse: boolean;
  isRepeat: boolean;
}

/** Puffs the old file's extents on demand, none more than twice, and keeps those in use. */
export class PuffCache {
  readonly #file: Source;
  readonly #extents: readonly PuffExtent[];
  readonly #scratch: Scratch;
  /** A map keeps its keys in the order of insertion, so the first is the oldest. */
  readonly #held = new Map<number, Entry>();
  readonly #putAside = new Map<number, Source>();
  readonly #wasPuffed: Uint8Array;
  #freeBytes: number;
  #earnedBytes = 0;

  /** The newest puff is kept even if it alone is over `capacityBytes`. */
  constructor(file: Source, extents: readonly PuffExtent[], capacityBytes: number, scratch: Scratch) {
    this.#file = file;
    this.#extents = extents;
    this.#scratch = scratch;
    this.#wasPuffed = new Uint8Array(extents.length);
    this.#freeBytes = capacityBytes;
  }

  /** Valid until the next call. */
  puffOf(index: number): Source {
    const entry = this.#held.get(index);
    if (!entry) return this.#putAside.get(index) ?? this.#load(index);
    entry.isInUse = true;
    return entry.source;
  }

  #load(index: number): Source {
    const extent = this.#extents[index];
    const isRepeat = this.#wasPuffed[index] === 1;
    this.#wasPuffed[index] = 1;
    if (isRepeat) this.#earnedBytes += PUT_ASIDE_BYTES_PER_REPEATED_BYTE * extent.puffLength;
    this.#freeBytes -= extent.puffLength + ENTRY_BYTES;
    this.#makeRoom();
    const bytes = this.#puff(extent);
    const source = new MemorySource(bytes);
    this.#held.set(index, { bytes, source, isInUse: false, isRepeat });
    return source;
  }

  /** Drops the oldest puffs. One that is in use goes to the back instead, and the loop meets it again there. */
  #makeRoom(): void {
    for (const [index, entry] of this.#held) {
      if (this.#freeBytes >= 0) return;
      this.#held.delete(index);
      if (entry.isInUse) this.#held.set(index, { ...entry, isInUse: false });
      else this.#drop(index, entry);
    }
  }

  #drop(index: number, { bytes, isRepeat }: Entry): void {
    this.#freeBytes += bytes.length + ENTRY_BYTES;
    if (!isRepeat && bytes.length > this.#earnedBytes) return release(bytes);
    this.#earnedBytes -= bytes.length;
    this.#putAside.set(index, this.#scratch.adopt(bytes));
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
