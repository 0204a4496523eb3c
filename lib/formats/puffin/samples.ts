// Content-defined samples of puffs, which tell cheaply whether two of them share bytes.
import { type PuffBatch, puffsOf } from "../../deflate/puff/batch.ts";
import { task } from "../../pool/task.ts";

/** One position in 2^5 is a sample, and the other bits of its hash name it. */
const SPACING_BITS = 5;
export const SAMPLE_BITS = 32 - SPACING_BITS;
/** A byte leaves the hash after 32 / 2 steps: a shorter match would not pay for its control. */
const SHIFT_BITS = 2;
const MIXER = 0x9e3779b1;

/** The samples of all puffs end to end, and where each puff's end. */
export function sampleBatch(batch: PuffBatch): { samples: Int32Array; ends: number[] } {
  const samples: number[] = [];
  const ends = puffsOf(batch).map((puff) => {
    addSamples(puff, samples);
    return samples.length;
  });
  return { samples: Int32Array.from(samples), ends };
}

function addSamples(puff: Uint8Array, samples: number[]): void {
  let hash = 0;
  let last = -1;
  for (let at = 0; at < puff.length; at++) {
    hash = (hash << SHIFT_BITS) + Math.imul(puff[at] + 1, MIXER) | 0;
    const mixed = Math.imul(hash ^ hash >>> 15, MIXER);
    if (mixed >>> SAMPLE_BITS === 0 && mixed !== last) samples.push(last = mixed);
  }
}

export const sampleBatchTask = task("sampleBatch", sampleBatch);
