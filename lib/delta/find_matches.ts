import { endOf, type Range } from "../base/bytes.ts";
import type { JoinedSource, Source } from "../io/source.ts";
import type { Job } from "../pool/job.ts";
import type { DeltaCosts, Match } from "./match.ts";
import { CHUNK_BYTES, MatchSpace, oldCapacity } from "./match_space.ts";
import { planSpans } from "./spans.ts";

/**
 * The delta engine. Yields, in batches, matches that ascend in the new bytes, do not overlap, and lie inside both
 * sources. What lies between them is literal. Reports its own progress.
 * A caller with many searches should pass one space for all, made with the same job and costs: a space's memory is freed
 * only once every worker has collected it.
 */
export async function* findMatches(
  oldBytes: Source,
  newBytes: Source,
  costs: DeltaCosts,
  job: Job,
  reusedSpace?: MatchSpace,
): AsyncGenerator<Match[]> {
  if (oldBytes.size === 0 || newBytes.size === 0) return;
  const space = reusedSpace ?? new MatchSpace(job, costs);
  // The last match is held back, since the next chunk may continue it.
  let held: Match | undefined;
  for await (const { newRange, oldBytes: loaded } of planSpans(oldBytes, newBytes, oldCapacity(job), job)) {
    await space.load(loaded);
    const cover = async (chunk: Range) => {
      const likelyOffset = Math.floor((chunk.offset - newRange.offset) / newRange.length * loaded.size);
      return { chunk, matches: await space.cover(newBytes, chunk, likelyOffset) };
    };
    for await (const { chunk, matches } of job.pool.map(chunkRangesOf(newRange), cover)) {
      const batch = toOldOffsets(matches, loaded, held);
      held = batch.pop();
      job.progress("match", endOf(chunk), newBytes.size);
      if (batch.length > 0) yield batch;
    }
  }
  if (held) yield [held];
}

function* chunkRangesOf(range: Range): Generator<Range> {
  for (let offset = range.offset; offset < endOf(range); offset += CHUNK_BYTES) {
    yield { offset, length: Math.min(CHUNK_BYTES, endOf(range) - offset) };
  }
}

/** Moves matches from the loaded ranges to the whole old bytes, after `first`, and joins those that continue. */
function toOldOffsets(matches: Match[], loaded: JoinedSource, first: Match | undefined): Match[] {
  const moved = first ? [first] : [];
  for (const match of matches) {
    loaded.visit(match.oldOffset, match.length, (_source, oldOffset, length, loadedOffset) => {
      const offset = match.offset + loadedOffset - match.oldOffset;
      const last = moved.at(-1);
      const { mismatches = 0 } = match;
      const continuesLast = last && endOf(last) === offset && last.oldOffset + last.length === oldOffset;
      // An exact match is not joined with an approximate one, which costs more for each byte.
      if (continuesLast && !last.mismatches === !mismatches) {
        last.length += length;
        last.mismatches = (last.mismatches ?? 0) + mismatches;
      } else moved.push({ offset, oldOffset, length, mismatches });
    });
  }
  return moved;
}

/** Passes the batches on, and keeps their matches in `record` if there is one. */
export async function* recording(batches: AsyncIterable<Match[]>, record?: Match[]): AsyncGenerator<Match[]> {
  for await (const batch of batches) {
    for (const match of batch) record?.push(match);
    yield batch;
  }
}
