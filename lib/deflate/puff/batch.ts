// Puffs many extents of a file on the pool.
import { batches } from "../../base/batches.ts";
import { concat } from "../../base/bytes.ts";
import { corrupt, unsupported } from "../../base/errors.ts";
import { MIB } from "../../base/limits.ts";
import { JoinedSource, read, SliceSource, type Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { task } from "../../pool/task.ts";
import {
  type BitExtent,
  bytesTouchedBy,
  checkExtent,
  endBitOf,
  layOut,
  type MeasuredExtent,
  ORIGIN,
  WORK_BYTES_PER_PUFF_BYTE,
} from "./layout.ts";
import { MAX_PUFF_BYTES_PER_BIT, puffExtent } from "./puff.ts";
import { PuffedFile } from "./puffed_file.ts";

const BATCH_BYTES = MIB;

export interface PuffBatch {
  /** The bytes that each extent touches, end to end. */
  input: Uint8Array;
  /** As they lie in the file. */
  extents: BitExtent[];
  maxPuffBytes: number;
}

/** A puffed copy of `file` whose puffs are kept in the job's scratch space. Extents that cannot be huffed are refused. */
export async function puffFile(file: Source, extents: readonly BitExtent[], job: Job): Promise<PuffedFile> {
  extents.forEach((extent, index) => {
    checkExtent(extent, index > 0 ? extents[index - 1] : ORIGIN);
    if (endBitOf(extent) > 8 * file.size) throw corrupt(`the extent at bit ${extent.bitOffset} runs past the file`);
  });
  const measured: MeasuredExtent[] = [];
  const puffs: Source[] = [];
  const results = job.pool.map(
    puffBatchesOf(file, extents, job),
    (batch) => job.pool.run(puffBatchTask, batch),
  );
  for await (const { bytes, lengths } of results) {
    const kept = job.scratch.adopt(bytes);
    let offset = 0;
    for (const puffLength of lengths) {
      const { bitOffset, bitLength } = extents[measured.length];
      measured.push({ bitOffset, bitLength, puffLength });
      puffs.push(new SliceSource(kept, offset, puffLength));
      offset += puffLength;
    }
    job.progress("puff", measured.length, extents.length);
  }
  return new PuffedFile(file, layOut(measured, file.size), (index) => puffs[index]);
}

export function* puffBatchesOf(file: Source, extents: readonly BitExtent[], job: Job): Generator<PuffBatch> {
  const maxPuffBytes = Math.floor(job.limits.maxHeaderBytes / WORK_BYTES_PER_PUFF_BYTE);
  for (const batch of batches(extents, (extent) => extent.bitLength / 8, BATCH_BYTES)) {
    const input = new JoinedSource();
    for (const { offset, length } of batch.map(bytesTouchedBy)) input.append(file, offset, length);
    yield { input: read(input, 0, input.size), extents: batch, maxPuffBytes };
  }
}

export function puffBatch(batch: PuffBatch): { bytes: Uint8Array; lengths: number[] } {
  const puffs = puffsOf(batch);
  return { bytes: concat(puffs), lengths: puffs.map((puff) => puff.length) };
}

export function puffsOf({ input, extents, maxPuffBytes }: PuffBatch): Uint8Array[] {
  let offset = 0;
  return extents.map((extent) => {
    const { bitOffset, bitLength } = extent;
    const touched = input.subarray(offset, offset += bytesTouchedBy(extent).length);
    const maxBytes = Math.min(maxPuffBytes, bitLength * MAX_PUFF_BYTES_PER_BIT);
    const { bytes, isExact } = puffExtent(touched, bitOffset % 8, bitLength, maxBytes);
    if (!isExact) throw unsupported(`no puff gives back the bits of the extent at bit ${bitOffset}; leave it out`);
    return bytes;
  });
}

export const puffBatchTask = task("puffBatch", puffBatch);
