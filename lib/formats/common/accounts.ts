// What the formats share in accounting for a patch's bytes, for `explain`.
import { endOf, lastAtOrBefore, type Range } from "../../base/bytes.ts";
import { unlessBadData } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { whyForeign } from "../../containers/foreign.ts";
import { type ArchiveEntry, dataOf, listEntries, whyOther } from "../../containers/zip_entries.ts";
import { type EntryPair, haveEqualBytes, pairEntries } from "../../containers/zip_pairs.ts";
import { deflate } from "../../deflate/zlib/deflate.ts";
import type { Match } from "../../delta/match.ts";
import { chunksOf, JoinedSource, read, SliceSource, type Source } from "../../io/source.ts";
import { type DiffRequest, type EntryAccount, type EntryStatus, STRUCTURE } from "./format.ts";

/** The name of a file that is not an archive, taken as its own one entry. */
export const WHOLE_FILE = "(the whole file)";

/** Rough costs in compressed patch bytes. Only their proportions matter, since `explain` scales the sum. */
const CONTROL_BYTES = 4.5;
const MISMATCH_BYTES = 1.5;
const REPEATED_MISMATCH_BYTES = 0.4;
/** Literals are compressed in up to this many samples, spread evenly. */
const SAMPLES = 4;
const SAMPLE_BYTES = 32 * KIB;

/** The bytes that were diffed, and all the matches that the delta engine found, in order. */
export interface Delta {
  oldBytes: Source;
  newBytes: Source;
  matches: readonly Match[];
}

/** Estimates the patch bytes that some ranges of the new bytes cost together. */
export function weigh({ oldBytes, newBytes, matches }: Delta, ranges: readonly Range[]): number {
  const literals = new JoinedSource();
  let weight = 0;
  for (const range of ranges) {
    const end = endOf(range);
    const first = lastAtOrBefore(matches.length, range.offset, (at) => matches[at].offset);
    let offset = range.offset;
    for (let index = Math.max(first, 0); index < matches.length && matches[index].offset < end; index++) {
      const match = matches[index];
      const start = Math.max(match.offset, offset);
      const stop = Math.min(endOf(match), end);
      if (stop <= start) continue;
      literals.append(newBytes, offset, start - offset);
      if (match.offset >= range.offset) weight += CONTROL_BYTES;
      const before = new SliceSource(oldBytes, match.oldOffset + start - match.offset, stop - start);
      weight += weighMismatches(before, new SliceSource(newBytes, start, stop - start));
      offset = stop;
    }
    literals.append(newBytes, offset, end - offset);
  }
  return weight + weighLiterals(literals);
}

/** The parts of `0..size` that lie outside the ranges, which ascend. */
export function gapsBetween(ranges: readonly Range[], size: number): Range[] {
  const gaps: Range[] = [];
  let offset = 0;
  for (const range of [...ranges, { offset: size, length: 0 }]) {
    if (range.offset > offset) gaps.push({ offset, length: range.offset - offset });
    offset = Math.max(offset, endOf(range));
  }
  return gaps;
}

/**
 * The accounts of a format that does not pair entries itself: one for each zip entry and one for the rest, or one for
 * a file that is no zip. `toDiffed` maps a range of the new file to its range in `delta.newBytes`.
 */
export async function accountForEntries(
  { oldFile, newFile, job }: Pick<DiffRequest, "oldFile" | "newFile" | "job">,
  delta: Delta,
  toDiffed: (range: Range) => Range = (range) => range,
): Promise<EntryAccount[]> {
  const [oldEntries = [], newEntries] = [oldFile, newFile].map((file) =>
    unlessBadData(() => listEntries(file, job.limits, "the file"))
  );
  if (!newEntries) {
    const weight = weigh(delta, [{ offset: 0, length: delta.newBytes.size }]);
    const status = haveEqualBytes(oldFile, newFile) ? "unchanged" : "changed";
    const reason = status === "changed" ? whyForeign(newFile) ?? "its bytes differ" : "the same bytes";
    return [{ name: WHOLE_FILE, status, reason, weight }];
  }
  const pairs = await pairEntries({ oldFile, newFile, oldEntries, newEntries }, job.pool);
  return accountForPairs(pairs.map((pair) => ({ ...pair, reason: reasonOf(pair, newFile) })), delta, toDiffed);
}

/** The accounts of paired zip entries, which are in file order, and that of the bytes outside them. */
export function accountForPairs(
  pairs: readonly (EntryPair & { reason: string; isHeldBack?: boolean })[],
  delta: Delta,
  toDiffed: (range: Range) => Range,
): EntryAccount[] {
  const ranges = pairs.map(({ newEntry }) => toDiffed(dataOf(newEntry)));
  const accounts = pairs.map((pair, index): EntryAccount => {
    const { newEntry: { name }, oldEntry, reason } = pair;
    const status = pair.isHeldBack ? "held-back" : statusOf(pair);
    const renaming = oldEntry && oldEntry.name !== name ? { oldName: oldEntry.name } : {};
    return { name, ...renaming, status, reason, weight: weigh(delta, [ranges[index]]) };
  });
  const weight = weigh(delta, gapsBetween(ranges, delta.newBytes.size));
  const reason = "entry headers, the directory and any signature";
  return [...accounts, { name: STRUCTURE, status: weight > 0 ? "changed" : "unchanged", reason, weight }];
}

function statusOf({ oldEntry, newEntry, isIdentical }: EntryPair): EntryStatus {
  if (!oldEntry) return "new";
  return oldEntry.name !== newEntry.name ? "renamed" : isIdentical ? "unchanged" : "changed";
}

function reasonOf({ oldEntry, newEntry, isIdentical }: EntryPair, newFile: Source): string {
  if (isIdentical) return "the same bytes";
  const data = new SliceSource(newFile, newEntry.offset, newEntry.compressedSize);
  const whyClosed = newEntry.method === "stored" ? whyForeign(data) : whyOther(newEntry);
  if (whyClosed) return whyClosed;
  if (!oldEntry) return "nothing like it in the old file";
  return hasSameContents(oldEntry, newEntry) ? "the same contents, compressed differently" : "its contents differ";
}

function hasSameContents(left: ArchiveEntry, right: ArchiveEntry): boolean {
  return left.crc32 === right.crc32 && left.size === right.size;
}

/** Moved code changes many addresses by one amount, so a difference that was seen just before is cheap. */
function weighMismatches(before: Source, after: Source): number {
  const afterChunks = chunksOf(after);
  let weight = 0;
  let last = 0;
  let beforeLast = 0;
  for (const oldChunk of chunksOf(before)) {
    const newChunk: Uint8Array = afterChunks.next().value;
    for (let at = 0; at < oldChunk.length; at++) {
      const difference = (newChunk[at] - oldChunk[at]) & 255;
      if (difference === 0) continue;
      weight += difference === last || difference === beforeLast ? REPEATED_MISMATCH_BYTES : MISMATCH_BYTES;
      beforeLast = last;
      last = difference;
    }
  }
  return weight;
}

function weighLiterals(literals: Source): number {
  const count = Math.min(SAMPLES, Math.ceil(literals.size / SAMPLE_BYTES));
  let weight = 0;
  for (let index = 0; index < count; index++) {
    const share = literals.size / count;
    const length = Math.min(SAMPLE_BYTES, Math.floor(share));
    const sample = read(literals, Math.floor(index * share), length);
    weight += Math.min(deflate(sample, { level: 4, strategy: 0, wrapped: false }).length / length, 1) * share;
  }
  return weight;
}
