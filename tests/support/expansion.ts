import { MIB } from "../../lib/base/limits.ts";
import { expand } from "../../lib/formats/native/diff/expand.ts";
import { DexUnit } from "../../lib/formats/native/transforms/dex/unit.ts";
import { Revision } from "../../lib/formats/native/wire/revision.ts";
import { MemorySource, read } from "../../lib/io/source.ts";
import { openJob, openScratch } from "../../lib/pool/job.ts";

/** What a native diff makes of the new file: its deepest layer, and the dex files that it opens. */
export async function expansionOf(before: Uint8Array, after: Uint8Array, memoryBytes = 1024 * MIB) {
  using scratch = openScratch(memoryBytes);
  using job = openJob({}, { scratch, memoryBytes, jobs: 1, inputBytes: 0 });
  const options = { listsMembers: false, inflatesAll: false, revision: new Revision() };
  const { fresh } = await expand(new MemorySource(before), new MemorySource(after), options, job);
  const dexUnits = fresh.plans.flatMap(({ units }) => units).filter((unit) => unit instanceof DexUnit);
  return { deepest: read(fresh.deepest, 0, fresh.deepest.size), dexUnits };
}
