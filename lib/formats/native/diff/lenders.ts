// Finds new content in the old file's closed streams, at any depth, and makes lenders of those that pay.
import { endOf } from "../../../base/bytes.ts";
import { DeltapuffError } from "../../../base/errors.ts";
import { GIB, KIB, MIB } from "../../../base/limits.ts";
import type { Part } from "../../../containers/part.ts";
import { joinNames, type Region, regionFrom, scan, startsLikeContainer } from "../../../containers/scan.ts";
import { dataOf, entriesOf } from "../../../containers/zip_entries.ts";
import {
  inflateSized,
  inflateStream,
  type ParsedStream,
  type SizedStream,
} from "../../../deflate/inflate/parsed_stream.ts";
import { JoinedSource, SliceSource, type Source } from "../../../io/source.ts";
import type { Effort, Job } from "../../../pool/job.ts";
import { gapsBetween } from "../../common/accounts.ts";
import { joinOldBytes, type Lender } from "../transforms/common/old_bytes.ts";
import { DEEP_LENDERS_REVISION } from "../wire/plans.ts";
import type { Expansion, Level, Tree } from "./tree.ts";
import { Wanted } from "./wanted.ts";

/**
 * How much closed text is inflated for the search: so many bytes, and so many more for each wanted one. Where the wanted
 * bytes are mostly scattered edits, lenders are rare, and only the long runs among them earn a search.
 */
const SEARCH_BY_EFFORT: Record<Effort, { bytes: number; perWantedByte: number; perByteAmongEdits: number }> = {
  fast: { bytes: 0, perWantedByte: 0, perByteAmongEdits: 0 },
  default: { bytes: 8 * MIB, perWantedByte: 256, perByteAmongEdits: 8 },
  max: { bytes: GIB, perWantedByte: 4096, perByteAmongEdits: 65536 },
};
/** They are not scattered if this share of them is in long runs, or if they are this share of the changed content. */
const MIN_RUN_SHARE = 1 / 2;
const MIN_WANTED_SHARE = 1 / 4;
/** A search cannot gain more than the size of the unchanged streams, and takes time for each new byte. */
const MIN_UNCHANGED_BYTES = 512;
const MIN_UNCHANGED_SHARE = 1 / 4096;
/** Less new content than this cannot gain what the search takes. */
const MIN_WANTED_BYTES = 4 * KIB;
/** A shorter search does not repay listing the streams. */
const MIN_SEARCH_BYTES = MIB;
/** Every client inflates a lender whole. So it has to have this much wanted content, and one byte in so many. */
const MIN_LENT_BYTES = 2 * KIB;
const BYTES_PER_LENT_BYTE = 1024;
/** A small one may have less, if it is this share of its text. Single landmarks are mostly boilerplate. */
const MIN_LENT_SHARE = 1 / 2;
const MIN_LANDMARKS = 2;
/** Reading past a shorter range is quicker than leaving it out. */
const MIN_SKIPPED_BYTES = 8 * KIB;

/** A closed stream of the old file. Its text's size is not known until it is inflated, unless a container states it. */
interface Candidate extends Region {
  plainBytes?: number;
}

/** A stream that is to lend, or that holds such streams. Its range is its own, in the text that holds it. */
interface Choice extends Region {
  plainBytes: number;
  lentBytes: number;
  inner: Choice[];
}

export async function addLenders(
  { old, fresh, revision }: Expansion,
  job: Job,
): Promise<{ helpsKeptStreams: boolean }> {
  const { bytes, perWantedByte, perByteAmongEdits } = SEARCH_BY_EFFORT[job.effort];
  if (bytes === 0 || unchangedBytesOf(old) < MIN_UNCHANGED_BYTES + fresh.deepest.size * MIN_UNCHANGED_SHARE) {
    return { helpsKeptStreams: false };
  }
  const keptTexts = new JoinedSource();
  for (const { keptBecause, text } of fresh.levels.flatMap(({ parts }) => parts)) {
    if (keptBecause === "cheaper") keptTexts.append(text!);
  }
  const changed = withoutUnchanged(fresh, fresh.deepest);
  const wanted = await Wanted.of(withoutUnchanged(old, old.oldBytes), changed, keptTexts, job);
  const isScattered = wanted.runBytes < MIN_RUN_SHARE * wanted.bytes && wanted.bytes < MIN_WANTED_SHARE * changed.size;
  const searchBytes = isScattered ? perByteAmongEdits * wanted.runBytes : bytes + perWantedByte * wanted.bytes;
  if (wanted.bytes < MIN_WANTED_BYTES || searchBytes < MIN_SEARCH_BYTES) return { helpsKeptStreams: false };

  // The first revision has lenders only in a layer, by a plan of their own.
  const hasRoomForPlan = old.plans.length < job.limits.maxDepth;
  const maxDepth = revision.allows(DEEP_LENDERS_REVISION) ? job.limits.maxDepth : Number(hasRoomForPlan);
  const budget = Math.min(searchBytes, old.allowance.bytesLeft, old.allowance.memoryLeft);
  const choices = await search(old.deepest, closedStreamsOf(old, job), maxDepth, wanted, budget, job);
  const rounds = await inflateChoices(old, choices, job);
  if (rounds.length === 1 && hasRoomForPlan) old.plans.push({ units: [], lenders: rounds[0] });
  else old.deepLenders.push(...rounds);
  return { helpsKeptStreams: wanted.foundForKeptStreams * 2 ** wanted.spacingBits >= MIN_WANTED_BYTES };
}

/** Members of tar files are left out: only reports list them, and the streams in them are finds of their own. */
function twinsIn({ parts }: Level): Part[] {
  return parts.filter(({ twin, isDeflated, record }) => twin && (isDeflated || record));
}

function unchangedBytesOf({ levels }: Tree): number {
  return levels.flatMap((level) => [...level.closed, ...twinsIn(level)]).reduce((sum, { length }) => sum + length, 0);
}

/** No content shows in unchanged compressed data, and most of an archive is that. */
function withoutUnchanged(tree: Tree, bytes: Source): Source {
  const skipped = tree.levels.flatMap((level, depth) =>
    [...level.closed, ...twinsIn(level).filter(({ isDeflated }) => isDeflated)]
      .filter(({ length }) => length >= MIN_SKIPPED_BYTES).map((range) => tree.inDeepest(depth, range))
  );
  const rest = new JoinedSource();
  skipped.sort((left, right) => left.offset - right.offset);
  for (const { offset, length } of gapsBetween(skipped, bytes.size)) rest.append(bytes, offset, length);
  return rest;
}

/** In the deepest layer, through which they pass as they are. */
function closedStreamsOf(old: Tree, job: Job): Candidate[] {
  const lentTexts = new Set(old.lenders.map(({ text }) => text));
  return old.levels.flatMap((level, depth) => {
    const moved = (region: Region) => ({ name: region.name, ...old.inDeepest(depth, region) });
    const twins = twinsIn(level).filter(({ text }) => !(text && lentTexts.has(text)));
    const holders = [...level.closed, ...twins.filter(({ isDeflated }) => !isDeflated)].map(moved);
    return [
      ...holders.flatMap((holder) => streamsIn(old.deepest, holder, job.limits.maxDepth, job)),
      ...twins.filter(({ isDeflated }) => isDeflated).map((part) => ({ ...moved(part), plainBytes: part.plainBytes })),
    ];
  });
}

/** The streams that lie in a region as they are, also inside its stored entries. */
function streamsIn(source: Source, region: Region, depthLeft: number, job: Job): Candidate[] {
  if (depthLeft === 0 || !startsLikeContainer(new SliceSource(source, region.offset, region.length))) return [];
  return scan(source, region, job.limits).flatMap((find): Candidate[] => {
    if (find.kind === "stream") return [regionFrom(find, find.headerBytes)];
    if (find.kind !== "zip") return [];
    return entriesOf(source, find.directory).flatMap((entry) => {
      const data = { name: joinNames(find.name, entry.name), ...dataOf(entry) };
      if (entry.method === "stored") return streamsIn(source, data, depthLeft - 1, job);
      return entry.method === "deflated" ? [{ ...data, plainBytes: entry.size }] : [];
    });
  });
}

/** What it inflates is dropped afterwards: most of it does not lend. */
async function search(
  layer: Source,
  candidates: Candidate[],
  maxDepth: number,
  wanted: Wanted,
  budget: number,
  outerJob: Job,
): Promise<Choice[]> {
  using scratch = outerJob.scratch.sibling(outerJob.memoryBytes / 8);
  const job = { ...outerJob, scratch };
  const spend = (bytes: number): boolean => {
    if (bytes > budget) return false;
    budget -= bytes;
    return true;
  };

  async function choose(source: Source, streams: Candidate[], depthLeft: number): Promise<Choice[]> {
    const choices: Choice[] = [];
    if (depthLeft === 0) return choices;
    for await (const [{ name, offset }, text] of textsOf(source, streams, spend, job)) {
      const found = wanted.foundIn(text);
      const whole = { name, offset: 0, length: text.size };
      const inner = await choose(text, streamsIn(text, whole, depthLeft - 1, job), depthLeft - 1);
      const lentBytes = inner.reduce((sum, choice) => sum + choice.lentBytes, found.size * 2 ** wanted.spacingBits);
      const isMostlyLent = found.size >= MIN_LANDMARKS && lentBytes >= MIN_LENT_SHARE * text.size;
      await job.pool.breathe();
      if (!isMostlyLent && lentBytes < MIN_LENT_BYTES + text.size / BYTES_PER_LENT_BYTE) continue;
      wanted.satisfy(found);
      choices.push({ name, offset, length: text.compressedBytes, plainBytes: text.size, lentBytes, inner });
      if (wanted.bytes === 0) break;
    }
    return withoutOverlaps(choices);
  }
  return await choose(layer, candidates, maxDepth);
}

/** Whole files go first, since one that the budget cuts short is lost altogether. */
async function* textsOf(
  source: Source,
  streams: Candidate[],
  spend: (bytes: number) => boolean,
  job: Job,
): AsyncGenerator<[Candidate, ParsedStream]> {
  const options = { keepsParse: false, job };
  for (const stream of streams.filter(({ plainBytes }) => plainBytes === undefined)) {
    // Even a false start costs a piece.
    if (!spend(KIB)) break;
    const text = await inflateStream(
      new SliceSource(source, stream.offset, stream.length),
      ({ bytes }) => spend(bytes),
      options,
    );
    if (text) yield [stream, text];
  }
  const sized: (Candidate & SizedStream)[] = [];
  for (const stream of streams) {
    const { plainBytes } = stream;
    if (plainBytes && spend(plainBytes)) sized.push({ ...stream, compressed: stream, plainBytes });
  }
  for (const [index, text] of (await inflateSized(source, sized, options)).entries()) {
    if (text) yield [sized[index], text];
  }
}

/** By offset. A stream may lie in a stored block of another. */
function withoutOverlaps(choices: Choice[]): Choice[] {
  const apart: Choice[] = [];
  for (const choice of choices.sort((left, right) => left.offset - right.offset)) {
    if (apart.length === 0 || choice.offset >= endOf(apart.at(-1)!)) apart.push(choice);
  }
  return apart;
}

/** A round for each depth. Its offsets are in the old bytes as the rounds before have left them. */
async function inflateChoices(old: Tree, outermost: Choice[], job: Job): Promise<Lender[][]> {
  const rounds: Lender[][] = [];
  for (let choices = outermost; choices.length > 0;) {
    const oldBytes = joinOldBytes(old.oldBytes, rounds.flat());
    const streams = choices.map((choice) => ({ compressed: choice, plainBytes: choice.plainBytes }));
    const texts = await inflateSized(oldBytes, streams, { keepsParse: true, job });
    if (texts.includes(undefined)) throw new DeltapuffError("io", "the old file changed while it was read");
    rounds.push(choices.map(({ name, offset }, index) => ({ name, offset, text: texts[index] })));
    const inner: Choice[] = [];
    let textOffset = oldBytes.size;
    for (const { plainBytes, inner: own } of choices) {
      for (const choice of own) inner.push({ ...choice, offset: textOffset + choice.offset });
      textOffset += plainBytes;
    }
    choices = inner;
  }
  return rounds;
}
