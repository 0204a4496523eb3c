// Long runs of one byte, as in a disk image, are noted and not kept.
import { endOf, equalBytes, type Range, release } from "../base/bytes.ts";
import { KIB } from "../base/limits.ts";
import type { Scratch } from "./scratch.ts";
import { JoinedSource, type Source } from "./source.ts";

const PAGE_BYTES = 32 * KIB;

export interface Run extends Range {
  byte: number;
}

/** The whole pages that hold one byte only, joined where they can be. */
export function findRuns(bytes: Uint8Array): Run[] {
  const runs: Run[] = [];
  for (let offset = 0; offset + PAGE_BYTES <= bytes.length; offset += PAGE_BYTES) {
    const page = bytes.subarray(offset, offset + PAGE_BYTES);
    if (!equalBytes(page.subarray(1), page.subarray(0, -1))) continue;
    const last = runs.at(-1);
    if (last && endOf(last) === offset && last.byte === page[0]) last.length += PAGE_BYTES;
    else runs.push({ offset, length: PAGE_BYTES, byte: page[0] });
  }
  return runs;
}

/** Takes over `bytes` as `Scratch.adopt` does, and keeps only what lies outside their `runs`. */
export function adoptWithout(runs: Run[], bytes: Uint8Array, scratch: Scratch): Source {
  if (runs.length === 0) return scratch.adopt(bytes);
  const joined = new JoinedSource();
  function keepUpTo(end: number): void {
    if (end > joined.size) joined.append(scratch.copy(bytes.subarray(joined.size, end)));
  }
  for (const { offset, length, byte } of runs) {
    keepUpTo(offset);
    joined.append({ size: length, readInto: (target) => void target.fill(byte) });
  }
  keepUpTo(bytes.length);
  release(bytes);
  return joined;
}
