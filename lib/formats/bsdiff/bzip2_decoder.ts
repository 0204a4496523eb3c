import { type Bzip2Bits, loadBzip2 } from "../../../deps.ts";
import { NO_BYTES } from "../../base/bytes.ts";
import { corrupt, DeltapuffError, truncated } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { chunksOf, type Source } from "../../io/source.ts";

const BLOCK_UNIT_BYTES = 100_000;
const CHUNK_BYTES = 64 * KIB;

/** Decodes a source that is one bzip2 stream, and nothing more unless it `mayHaveTail`. */
export async function* unpackBzip2(packed: Source, mayHaveTail = false): AsyncGenerator<Uint8Array> {
  const bzip2 = await loadBzip2();
  const input = new BitReader(packed);
  const blockBytes = BLOCK_UNIT_BYTES * typed(() => bzip2.header(input.bits));
  const work = new Int32Array(blockBytes);
  const runs = new Runs(blockBytes);
  for (let crc: number | null = 0; crc !== null;) {
    const crcSoFar: number = crc;
    crc = typed(() => bzip2.decompress(input.bits, runs.add, work, blockBytes, crcSoFar));
    yield* runs.drain();
  }
  if (input.bytesRead < packed.size && !mayHaveTail) {
    throw corrupt("the patch has bytes after the end of a bzip2 section");
  }
}

function typed<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw error instanceof DeltapuffError ? error : corrupt("a bzip2 section of the patch is damaged");
  }
}

class BitReader {
  readonly #chunks: Iterator<Uint8Array>;
  #chunk = NO_BYTES;
  #at = 0;
  #byte = 0;
  #bitsLeft = 0;
  bytesRead = 0;

  constructor(source: Source) {
    this.#chunks = chunksOf(source);
  }

  readonly bits: Bzip2Bits = (count) => {
    if (count === null) {
      this.#bitsLeft = 0;
      return 0;
    }
    let value = 0;
    while (count > 0) {
      if (this.#bitsLeft === 0) this.#nextByte();
      const taken = Math.min(count, this.#bitsLeft);
      this.#bitsLeft -= taken;
      value = value << taken | this.#byte >> this.#bitsLeft & (1 << taken) - 1;
      count -= taken;
    }
    return value;
  };

  #nextByte(): void {
    if (this.#at === this.#chunk.length) {
      const next = this.#chunks.next();
      if (next.done) throw truncated("the patch");
      this.#chunk = next.value;
      this.#at = 0;
    }
    this.#byte = this.#chunk[this.#at++];
    this.#bitsLeft = 8;
    this.bytesRead++;
  }
}

/** One block's bytes as runs. A block of differences can decode to 45 MB, but has no more runs than its block size. */
class Runs {
  readonly #values: Uint8Array;
  readonly #ends: Int32Array;
  #count = 0;
  #last = -1;
  #length = 0;

  constructor(maxRuns: number) {
    this.#values = new Uint8Array(maxRuns + 1);
    this.#ends = new Int32Array(maxRuns + 1);
  }

  /** Run 0 is empty: it only takes the end that the first byte writes. */
  readonly add = (byte: number): void => {
    if (byte !== this.#last) {
      this.#ends[this.#count++] = this.#length;
      this.#values[this.#count] = byte;
      this.#last = byte;
    }
    this.#length++;
  };

  *drain(): Generator<Uint8Array> {
    this.#ends[this.#count] = this.#length;
    let run = 0;
    for (let start = 0; start < this.#length; start += CHUNK_BYTES) {
      const chunk = new Uint8Array(Math.min(CHUNK_BYTES, this.#length - start));
      run = this.#expand(chunk, start, run);
      yield chunk;
    }
    this.#count = 0;
    this.#length = 0;
    this.#last = -1;
  }

  /** Gives the run that holds the chunk's last byte. */
  #expand(chunk: Uint8Array, start: number, run: number): number {
    for (let at = 0;; run++) {
      const end = Math.min(this.#ends[run] - start, chunk.length);
      const value = this.#values[run];
      if (value !== 0) { while (at < end) chunk[at++] = value; }
      at = end;
      if (at === chunk.length) return run;
    }
  }
}
