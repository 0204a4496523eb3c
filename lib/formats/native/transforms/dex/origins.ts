// Where the bytes of a closed dex file come from, for the hints of a deflate stream around it. The delta cannot say, as
// it matches opened forms, so the item's frame does.
import { endOf, equalBytes, type Range } from "../../../../base/bytes.ts";
import { KIB } from "../../../../base/limits.ts";
import { continues, type Origin } from "../../../../deflate/prediction/hints.ts";
import { findMatches } from "../../../../delta/find_matches.ts";
import { chunksOf, JoinedSource, SliceSource, type Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import { Origins } from "../../coders/corrections/origins.ts";
import { MIXED_ENCODER } from "../../coders/mixed/encode.ts";
import type { Candidate, EnclosingStream, Selection } from "./select.ts";

/** An origin takes some six bytes. On 7-Zip's streams, 64 gave patches 5% larger, and 256 hardly differs. */
const MIN_ROUGH_BYTES = KIB;
/** An exact origin is of use only after its first 32 KiB. */
const MIN_EXACT_BYTES = 40 * KIB;
const COMPARED_BYTES = 4 * KIB;
/** At 16 bytes each, they fill half a frame. */
const MAX_ORIGINS = 32 * KIB;
/** Of the budget, for a delta engine whose memory may outlive it. */
const MATCHING_SHARE = 1 / 4;

/** Whether the model of the stream's encoder predicts nearly all of its parse without hints. */
export type IsModelled = (stream: EnclosingStream) => Promise<boolean>;

/** For each new file, the origins to state. */
export async function chooseOrigins({ old, fresh }: Selection, isModelled: IsModelled, job: Job): Promise<Origin[][]> {
  const origins = new Map<Candidate, Origin[]>();
  const rough: Candidate[] = [];
  const hasOldParse = old.some(({ stream }) => stream);
  for (const file of fresh) {
    if (!file.stream || !hasOldParse) continue;
    if (await isModelled(file.stream)) origins.set(file, unchangedRuns(file, old));
    else rough.push(file);
  }
  const matched = await matchClosed(joinSpans(old), joinSpans(rough), job);
  let offset = 0;
  for (const file of rough) {
    origins.set(file, matched.slice(offset, file.layout.length));
    offset += file.layout.length;
  }
  return fresh.map((file) => origins.get(file)?.slice(0, MAX_ORIGINS) ?? []);
}

function joinSpans(files: Candidate[]): Source {
  return files.reduce(
    (joined, { bytes, layout }) => joined.append(bytes, layout.offset, layout.length),
    new JoinedSource(),
  );
}

/** The long diagonals of a delta between the closed files. That takes as long again as the patch's own delta. */
async function matchClosed(oldBytes: Source, newBytes: Source, job: Job): Promise<Origins> {
  const origins: Origin[] = [];
  const lesserJob = { ...job, memoryBytes: MATCHING_SHARE * job.memoryBytes };
  for await (const matches of findMatches(oldBytes, newBytes, MIXED_ENCODER.costs, lesserJob)) {
    for (const { offset, oldOffset, length, mismatches } of matches) {
      const isExact = !mismatches && length >= MIN_EXACT_BYTES;
      const last = origins.at(-1);
      const isOnDiagonal = last !== undefined && last.oldOffset - last.offset === oldOffset - offset;
      if (isOnDiagonal && !last.isExact && !isExact) last.length = offset + length - last.offset;
      else {
        if (last && last.length < MIN_ROUGH_BYTES) origins.pop();
        origins.push({ offset, oldOffset, length, isExact });
      }
    }
  }
  const all = new Origins();
  all.addSlice(origins, 0);
  return all;
}

/** What is equal when each section is laid against its namesake's, from the start and from the end. */
function unchangedRuns(file: Candidate, oldFiles: Candidate[]): Origin[] {
  const index = oldFiles.findIndex(({ name }) => name === file.name);
  if (index < 0) return [];
  const namesake = oldFiles[index];
  const toStated = joinSpans(oldFiles.slice(0, index)).size - namesake.layout.offset;
  const runs: Origin[] = [];
  for (const section of file.layout.sections) {
    const oldSection = namesake.layout.sections.find(({ type }) => type === section.type);
    if (!oldSection) continue;
    const length = Math.min(section.length, oldSection.length);
    for (const isFromEnd of [false, true]) {
      const [offset, oldOffset] = [section, oldSection].map((range) =>
        isFromEnd ? endOf(range) - length : range.offset
      );
      const covered = runs.length > 0 ? endOf(runs.at(-1)!) + file.layout.offset : 0;
      const skipped = Math.min(Math.max(0, covered - offset), length);
      const before = new SliceSource(namesake.bytes, oldOffset + skipped, length - skipped);
      const after = new SliceSource(file.bytes, offset + skipped, length - skipped);
      for (const run of equalRuns(before, after)) {
        const start = after.offset + run.offset - file.layout.offset;
        const oldStart = before.offset + run.offset + toStated;
        const last = runs.at(-1);
        if (last && continues(last, start, oldStart, true)) last.length += run.length;
        else runs.push({ offset: start, oldOffset: oldStart, length: run.length, isExact: true });
      }
    }
  }
  return runs;
}

/** The long ones, in whole blocks. */
function equalRuns(before: Source, after: Source): Range[] {
  const afterBlocks = chunksOf(after, COMPARED_BYTES);
  const runs: Range[] = [{ offset: 0, length: 0 }];
  let offset = 0;
  for (const block of chunksOf(before, COMPARED_BYTES)) {
    offset += block.length;
    if (equalBytes(block, afterBlocks.next().value)) runs.at(-1)!.length += block.length;
    else runs.push({ offset, length: 0 });
  }
  return runs.filter(({ length }) => length >= MIN_EXACT_BYTES);
}
