// Chooses the extents of a patch. Each costs about 21 bytes of header, which is not compressed, and time to apply.
import { KIB } from "../../base/limits.ts";
import { puffBatchesOf } from "../../deflate/puff/batch.ts";
import { type BitExtent, endBitOf } from "../../deflate/puff/layout.ts";
import type { PuffableBlock } from "../../deflate/puff/scan.ts";
import type { Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { SAMPLE_BITS, sampleBatchTask } from "./samples.ts";

export interface Side {
  file: Source;
  blocks: PuffableBlock[];
}

/** Puffin reserves 64 bytes for each byte of the longest extent, and both appliers puff an old extent whole. */
const MAX_JOINED_BITS = 8 * 128 * KIB;
/** This many samples stand for more shared bytes than the two extents cost that it takes to reach them. */
const MIN_USEFUL_SAMPLES = 4;

/**
 * A block that both files hold at the same bit of a byte matches as it is, so it is left unpuffed on both sides: unless
 * a changed block can draw on its puff.
 */
export async function chooseExtents(before: Side, after: Side, job: Job): Promise<[BitExtent[], BitExtent[]]> {
  const oldKeys = new Set(before.blocks.map(keyOf));
  const unpuffed = new Set(after.blocks.map(keyOf).filter((key) => oldKeys.has(key)));
  const toPuff = ({ blocks }: Side) => blocks.filter((block) => block.isSafe && !unpuffed.has(keyOf(block)));
  const changed = toPuff(after);
  if (changed.length > 0 && unpuffed.size > 0) {
    const wanted = new SampleSet();
    await visitSamples(after.file, changed, job, (samples) => wanted.addAll(samples));
    await visitSamples(before.file, toPuff(before), job, (samples) => wanted.deleteAll(samples));
    const shared = before.blocks.filter((block) => block.isSafe && unpuffed.has(keyOf(block)));
    await visitSamples(before.file, shared, job, (samples, block) => {
      if (wanted.countBeyondChance(samples) < MIN_USEFUL_SAMPLES) return;
      unpuffed.delete(keyOf(block));
      wanted.deleteAll(samples);
    });
  }
  return [joinTouching(toPuff(before)), joinTouching(toPuff(after))];
}

/** Two blocks that share a key by chance make the patch larger, but not wrong. */
function keyOf({ bitOffset, bitLength, crc32 }: PuffableBlock): string {
  return `${bitOffset % 8} ${bitLength} ${crc32}`;
}

/** Blocks that touch give the same puffed bytes as one extent or as several. */
function joinTouching(blocks: readonly BitExtent[]): BitExtent[] {
  const extents: BitExtent[] = [];
  for (const { bitOffset, bitLength } of blocks) {
    const last = extents.at(-1);
    if (last && endBitOf(last) === bitOffset && last.bitLength + bitLength <= MAX_JOINED_BITS) {
      last.bitLength += bitLength;
    } else extents.push({ bitOffset, bitLength });
  }
  return extents;
}

async function visitSamples(
  file: Source,
  blocks: readonly PuffableBlock[],
  job: Job,
  visit: (samples: Int32Array, block: PuffableBlock) => void,
): Promise<void> {
  const results = job.pool.map(
    puffBatchesOf(file, blocks, job),
    (batch) => job.pool.run(sampleBatchTask, batch),
  );
  let visited = 0;
  for await (const { samples, ends } of results) {
    ends.forEach((end, index) => visit(samples.subarray(ends[index - 1] ?? 0, end), blocks[visited + index]));
    visited += ends.length;
    job.progress("pair", visited, blocks.length);
  }
}

/** A bit for every possible sample: 16 MiB, of which a small patch touches little. */
class SampleSet {
  readonly #bits = new Uint8Array(2 ** SAMPLE_BITS / 8);
  #size = 0;

  addAll(samples: Int32Array): void {
    for (const sample of samples) {
      this.#size += 1 - this.#bitOf(sample);
      this.#bits[sample >> 3] |= 1 << (sample & 7);
    }
  }

  deleteAll(samples: Int32Array): void {
    for (const sample of samples) {
      if (this.#bitOf(sample) === 0) continue;
      this.#size--;
      this.#bits[sample >> 3] ^= 1 << (sample & 7);
    }
  }

  /** How many of the samples are in the set, less twice what as many random ones would give. */
  countBeyondChance(samples: Int32Array): number {
    const found = new Set(samples.filter((sample) => this.#bitOf(sample) === 1));
    return Math.ceil(found.size - 2 * samples.length * this.#size / 2 ** SAMPLE_BITS);
  }

  #bitOf(sample: number): number {
    return this.#bits[sample >> 3] >> (sample & 7) & 1;
  }
}
