import { batches } from "../base/batches.ts";
import { NO_BYTES, type Range } from "../base/bytes.ts";
import { unlessBadData } from "../base/errors.ts";
import { KIB } from "../base/limits.ts";
import { type Dialect, inflatePiece } from "../deflate/inflate/inflate.ts";
import { MemorySource, read, type Source } from "../io/source.ts";
import type { Pool } from "../pool/pool.ts";
import { task } from "../pool/task.ts";
import { sketchOf } from "./similarity.ts";

/** An entry is recognised by this much of its data. Any stored block fits. */
const SKETCHED_BYTES = 256 * KIB;

interface Packing extends Dialect {
  isDeflated: boolean;
}

/** Sketches the contents of entries on the pool, in order. `dataOf` says where each one's data lies. */
export async function* sketchAll<Entry>(
  file: Source,
  entries: Entry[],
  dataOf: (entry: Entry) => Range & Packing,
  pool: Pool,
): AsyncGenerator<[Entry, Uint32Array]> {
  const bytesOf = (entry: Entry) => Math.min(dataOf(entry).length, SKETCHED_BYTES);
  const sketched = pool.map(batches(entries, bytesOf, SKETCHED_BYTES), async (batch) => {
    const heads = batch.map((entry) => {
      const { offset, isDeflated, isDeflate64 } = dataOf(entry);
      return { data: read(file, offset, bytesOf(entry)), isDeflated, isDeflate64 };
    });
    return { batch, found: await pool.run(sketchEntriesTask, heads) };
  });
  for await (const { batch, found } of sketched) {
    for (const [index, entry] of batch.entries()) yield [entry, found[index]];
  }
}

/** Sketches the contents of entries from the start of their data. A damaged stream counts as empty. */
function sketchEntries(heads: ({ data: Uint8Array } & Packing)[]): Uint32Array[] {
  return heads.map(({ data: input, isDeflated, isDeflate64 }) => {
    const text = isDeflated || isDeflate64
      ? unlessBadData(() => inflatePiece({ input, history: NO_BYTES, firstBit: 0, isDeflate64 }).plain)
      : input;
    return sketchOf(new MemorySource(text ?? NO_BYTES));
  });
}

export const sketchEntriesTask = task("sketchEntries", sketchEntries);
