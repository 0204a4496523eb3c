import { matcherKernels } from "../kernels/matcher.ts";
import type { Address } from "../kernels/modules.ts";
import { task } from "../pool/task.ts";

/** V8 swaps optimised code in between calls only, so long loops are cut into calls of about this many steps. */
const STEPS_PER_CALL = 1 << 15;

export interface IndexPass {
  memory: WebAssembly.Memory;
  pass: "countSuffixes" | "placeSuffixes";
  part: number;
  indexes: { address: Address; first: number; end: number }[];
}

/** One part of one pass of sorting the suffixes. It writes only that part's own places in the shared memory. */
function indexPart({ memory, pass, part, indexes }: IndexPass): void {
  const kernels = matcherKernels(memory);
  for (const { address, first, end } of indexes) {
    for (let at = first; at < end; at += STEPS_PER_CALL) {
      kernels[pass](address, part, at, Math.min(end, at + STEPS_PER_CALL));
    }
  }
}

export interface CoverRequest {
  memory: WebAssembly.Memory;
  search: Address;
  text: Address;
  length: number;
  work: Address;
  out: Address;
  /** Where to look first: an old position minus the position in this text. */
  diagonal: number;
  minEqualRun: number;
}

/**
 * `found` has, for each match: new offset, old offset, length and unequal bytes. `searchWork` counts the bytes that were
 * compared, so that tests can check the bound on the search without a clock.
 */
function coverChunk(
  { memory, search, text, length, work, out, diagonal, minEqualRun }: CoverRequest,
): { found: Int32Array; searchWork: number } {
  const kernels = matcherKernels(memory);
  kernels.openCover(search, text, length, work, diagonal);
  while (kernels.extendCover(STEPS_PER_CALL));
  const end = kernels.writeCover(out, minEqualRun);
  const found = new Int32Array(memory.buffer, out, (end - out) / 4).slice();
  return { found, searchWork: kernels.searchWork.value };
}

export const indexPartTask = task("indexPart", indexPart);
export const coverChunkTask = task("coverChunk", coverChunk);
