import { endOf, lastAtOrBefore, type Range } from "../../base/bytes.ts";
import { DeltapuffError, unsupported } from "../../base/errors.ts";
import { collect } from "../../base/iterables.ts";
import { type ArchiveEntry, dataOf } from "../../containers/zip_entries.ts";
import { divineShortStreamsTask } from "../../deflate/zlib/divine_guess.ts";
import { findMatches } from "../../delta/find_matches.ts";
import type { DeltaCosts } from "../../delta/match.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { writeEndsley } from "../bsdiff/write_delta.ts";
import { accountForPairs, type Delta } from "../common/accounts.ts";
import type { DiffRequest } from "../common/format.ts";
import { buildBlob } from "./blob.ts";
import { type DeflateRange, MAX_JAVA_BYTES, writeHeader } from "./header.ts";
import { inflatedNew, inflatedOld, type PlanModifier, type PlannedEntry } from "./plan.ts";
import { planEntries } from "./planner.ts";
import { writeGzip } from "./write_gzip.ts";

/**
 * Bits after xz, which users put around the patch if they care for its size. Controls are dear because their 24 bytes
 * also break the context of the bytes around them, and mismatches cheap because their patterns repeat. With controls
 * at 36 and mismatches at 14 and 6, a patch of dex files is a quarter larger. Controls at 100 lose 1% on the whole.
 */
const COSTS: DeltaCosts = {
  literal: 5,
  predictedLiteral: 3.5,
  equal: 0.02,
  mismatch: 8,
  repeatedMismatch: 2,
  control: 75,
  seekBit: 2,
};

/** A blob, and the entries that are inflated in it, in file order. */
interface Expanded {
  bytes: Source;
  entries: ArchiveEntry[];
}

export async function writePatch(
  request: DiffRequest<{ compress?: boolean; modifiers?: readonly PlanModifier[] }>,
): Promise<void> {
  const { oldFile, newFile, sink, job, options, accounts } = request;
  checkFitsJava(oldFile, "the old file");
  checkFitsJava(newFile, "the new file");
  job.pool.warmUp(divineShortStreamsTask);
  const plan = await planEntries(request);
  const oldBlob = await expand(oldFile, plan.map(inflatedOld), job);
  const newBlob = await expand(newFile, plan.map(inflatedNew), job);
  const toBlob = blobMapper(newBlob.entries);
  const matches = (await collect(findMatches(oldBlob.bytes, newBlob.bytes, COSTS, job))).flat();
  const delta = { oldBytes: oldBlob.bytes, newBytes: newBlob.bytes, matches };

  const plain = options.compress ? job.scratch.spool() : undefined;
  await writePlain(delta, oldBlob.entries.map(dataOf), deflateRanges(plan, newBlob, toBlob), plain ?? sink, job);
  if (plain) await writeGzip(plain, sink, job);
  if (!accounts) return;
  const pairs = plan.map((entry) => ({ ...entry, isHeldBack: entry.reason === "RESOURCE_CONSTRAINED" }));
  for (const account of accountForPairs(pairs, delta, toBlob)) accounts.push(account);
}

function checkFitsJava(file: Source, what: string): void {
  if (file.size <= MAX_JAVA_BYTES) return;
  throw unsupported(
    `${what} has ${file.size} bytes, and archive-patcher's applier cannot hold over ${MAX_JAVA_BYTES}; ` +
      "the native format takes any size",
  );
}

/** An entry that is damaged, or not of the size that the directory states, stays as it is. */
async function expand(file: Source, chosen: (ArchiveEntry | false)[], job: Job): Promise<Expanded> {
  const entries = [...new Set(chosen)].filter((entry) => entry !== false).sort((left, right) =>
    left.offset - right.offset
  );
  const ranges = entries.map((entry) => ({ ...dataOf(entry), plainBytes: entry.size }));
  const { bytes, plainSizes } = (await buildBlob(file, ranges, job))!;
  return { bytes, entries: entries.filter((_, index) => plainSizes[index] !== undefined) };
}

/** Maps an entry's data in the file to where it lies in the blob. */
function blobMapper(inflated: ArchiveEntry[]): (range: Range) => Range {
  const growthAfter: number[] = [];
  for (const { size, compressedSize } of inflated) growthAfter.push((growthAfter.at(-1) ?? 0) + size - compressedSize);
  const toBlob = (offset: number) =>
    offset + (growthAfter[lastAtOrBefore(inflated.length, offset, (at) => endOf(dataOf(inflated[at])))] ?? 0);
  return (range) => ({ offset: toBlob(range.offset), length: toBlob(endOf(range)) - toBlob(range.offset) });
}

function deflateRanges(plan: PlannedEntry[], newBlob: Expanded, toBlob: (range: Range) => Range): DeflateRange[] {
  const inflated = plan.filter((entry) => entry.inflateNew);
  // Divination has inflated each of them before.
  if (inflated.length !== newBlob.entries.length) {
    throw new DeltapuffError("io", "the new file changed while it was read");
  }
  return inflated.map(({ newEntry, settings }) => ({ ...toBlob(dataOf(newEntry)), settings: settings! }));
}

async function writePlain(
  { oldBytes, newBytes, matches }: Delta,
  oldRanges: Range[],
  newRanges: DeflateRange[],
  sink: Sink,
  job: Job,
): Promise<void> {
  const writeDelta = (from: Source, to: Source, write: (bytes: Uint8Array) => unknown) =>
    writeEndsley(from, to, [[...matches]], {
      async write(bytes) {
        await write(bytes);
        await job.pool.breathe();
      },
    });
  // The header states the delta's length. That depends on the matches alone, so a dry run reads nothing.
  const unread = ({ size }: Source): Source => ({ size, readInto() {} });
  let deltaBytes = 0;
  await writeDelta(unread(oldBytes), unread(newBytes), (bytes) => {
    deltaBytes += bytes.length;
  });
  await sink.write(
    writeHeader({ oldBlobBytes: oldBytes.size, oldRanges, newRanges, newBlobBytes: newBytes.size, deltaBytes }),
  );
  await writeDelta(oldBytes, newBytes, (bytes) => sink.write(bytes));
}
