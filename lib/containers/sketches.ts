import { batches, type Pool } from "../../workers/pool.ts";
import type { Range } from "../io/bytes.ts";
import { read, type Source } from "../io/source.ts";
import { KIB } from "../limits.ts";

/** An entry is recognised by this much of its data. Any stored block fits. */
const SKETCHED_BYTES = 256 * KIB;

/** Sketches the contents of entries on the pool, in order. `dataOf` says where each one's data lies. */
export async function* sketchAll<Entry>(
  file: Source,
  entries: Entry[],
  dataOf: (entry: Entry) => Range & { isDeflated: boolean },
  pool: Pool,
): AsyncGenerator<[Entry, Uint32Array]> {
  const bytesOf = (entry: Entry) => Math.min(dataOf(entry).length, SKETCHED_BYTES);
  const sketched = pool.map(batches(entries, bytesOf, SKETCHED_BYTES), async (batch) => {
    const heads = batch.map((entry) => {
      const { offset, isDeflated } = dataOf(entry);
      return { data: read(file, offset, bytesOf(entry)), isDeflated };
    });
    return { batch, found: await pool.run("containers", "sketchEntries", heads) };
  });
  for await (const { batch, found } of sketched) {
    for (const [index, entry] of batch.entries()) yield [entry, found[index]];
  }
}
