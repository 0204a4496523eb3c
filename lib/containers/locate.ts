// Follows the scanner's finds to the blocks of the streams that lie in a file as they are. It inflates nothing, so it does
// not see streams inside other streams.
import { batches } from "../base/batches.ts";
import { endOf, type Range } from "../base/bytes.ts";
import { KIB, MIB } from "../base/limits.ts";
import type { Resume } from "../deflate/inflate/inflate.ts";
import {
  MAX_BLOCK_BYTES,
  type PuffableBlock,
  scanStreams,
  scanStreamsTask,
  type StreamScan,
} from "../deflate/puff/scan.ts";
import { GZIP_TRAILER_BYTES } from "../deflate/wrappers/gzip.ts";
import { JoinedSource, read, type Source } from "../io/source.ts";
import type { Job } from "../pool/job.ts";
import { type Region, regionFrom, streamsStarting, zipEnding } from "./scan.ts";
import { type ArchiveEntry, dataOf, entriesOf } from "./zip_entries.ts";

/** A whole raw deflate stream inside a file. */
export interface DeflateStream {
  /** Where its first byte lies. */
  offset: number;
  /** Its length in bytes, without the container's header and trailer. */
  length: number;
  /** What directly holds it. Later releases may add kinds. */
  container: "zip" | "gzip" | "zlib" | "raw";
}

export interface LocatedStream extends DeflateStream {
  /** With offsets in the file. */
  blocks: PuffableBlock[];
}

const BATCH_BYTES = MIB;
/** A stream of unknown length is read in growing pieces, since a gzip file may have a million tiny members. */
const FIRST_PIECE_BYTES = 16 * KIB;
const PIECE_GROWTH = 8;
/** A smaller piece is scanned sooner than a worker would answer. */
const MIN_POOLED_PIECE_BYTES = 256 * KIB;

/** The intact streams of a file, in order and without overlaps. Anything else in it is passed over. */
export async function locateStreams(file: Source, job: Job): Promise<LocatedStream[]> {
  const locator = new Locator(file, job);
  const whole = { name: "", offset: 0, length: file.size };
  await locator.visitArchive(whole, 1);
  if (locator.streams.length > 0 || job.limits.maxDepth < 1) {
    return locator.streams.sort((left, right) => left.offset - right.offset);
  }
  for (const { wrapper, headerBytes } of streamsStarting(file, whole)) {
    if (wrapper === "gzip") continue;
    const stream = await locateStreamAt(file, regionFrom(whole, headerBytes), wrapper === "zlib" ? "zlib" : "raw", job);
    // Raw deflate has no signature, and many files start with a short stream by chance.
    if (stream && (wrapper === "zlib" || stream.length === file.size)) return [stream];
  }
  return [];
}

/** The stream that starts a range, if an intact one does. It may end before the range does. */
export async function locateStreamAt(
  file: Source,
  range: Range,
  container: DeflateStream["container"],
  { pool, limits }: Job,
): Promise<LocatedStream | undefined> {
  const blocks: PuffableBlock[] = [];
  let { offset } = range;
  let resume: Resume = { firstBit: 0 };
  for (let size = FIRST_PIECE_BYTES;; size = Math.min(size * PIECE_GROWTH, MAX_BLOCK_BYTES)) {
    const length = Math.min(size, endOf(range) - offset);
    const request = { ...resume, input: read(file, offset, length), lengths: [length] };
    await pool.breathe();
    const [scan] = length < MIN_POOLED_PIECE_BYTES ? scanStreams(request) : await pool.run(scanStreamsTask, request);
    for (const block of moveBlocks(scan, offset)) if (blocks.length < limits.maxEntries) blocks.push(block);
    const streamBytes = offset + Math.ceil(scan.endBit / 8) - range.offset;
    if (scan.state === "complete") return { offset: range.offset, length: streamBytes, container, blocks };
    if (scan.state === "damaged" || offset + length === endOf(range)) return undefined;
    offset += Math.floor(scan.endBit / 8);
    resume = { firstBit: scan.endBit % 8, openBlock: scan.openBlock };
  }
}

class Locator {
  readonly #file: Source;
  readonly #job: Job;
  #blockCount = 0;
  readonly streams: LocatedStream[] = [];

  constructor(file: Source, job: Job) {
    this.#file = file;
    this.#job = job;
  }

  async visitArchive(region: Region, depth: number): Promise<void> {
    if (depth > this.#job.limits.maxDepth || await this.#visitGzip(region)) return;
    const zip = zipEnding(this.#file, region, this.#job.limits);
    if (zip) await this.#visitZip(entriesOf(this.#file, zip.directory), depth);
  }

  /** Gives whether the region starts with an intact member. */
  async #visitGzip(region: Region): Promise<boolean> {
    let rest = region;
    while (rest.length > 0 && this.streams.length < this.#job.limits.maxEntries) {
      const [{ wrapper, headerBytes }] = streamsStarting(this.#file, rest);
      if (wrapper !== "gzip") break;
      const stream = await locateStreamAt(this.#file, regionFrom(rest, headerBytes), "gzip", this.#job);
      if (!stream) break;
      this.#add(stream);
      rest = regionFrom(rest, headerBytes + stream.length + GZIP_TRAILER_BYTES);
    }
    return rest !== region;
  }

  async #visitZip(entries: ArchiveEntry[], depth: number): Promise<void> {
    const deflated = entries.filter(({ method }) => method === "deflated").map(dataOf);
    const { pool } = this.#job;
    const groups = batches(deflated, (data) => data.length, BATCH_BYTES);
    for await (const streams of pool.map(groups, (batch) => this.#scanEntries(batch))) {
      for (const stream of streams) this.#add(stream);
      if (streams.length > 0) this.#job.progress("scan", streams[0].offset, this.#file.size);
    }
    for (const entry of entries.filter(({ method }) => method === "stored")) {
      await pool.breathe();
      await this.visitArchive({ name: entry.name, ...dataOf(entry) }, depth + 1);
    }
  }

  async #scanEntries(batch: Range[]): Promise<LocatedStream[]> {
    if (batch[0].length > BATCH_BYTES) {
      const stream = await locateStreamAt(this.#file, batch[0], "zip", this.#job);
      return stream ? [stream] : [];
    }
    const joined = new JoinedSource();
    for (const { offset, length } of batch) joined.append(this.#file, offset, length);
    const request = { input: read(joined, 0, joined.size), lengths: batch.map((data) => data.length), firstBit: 0 };
    return (await this.#job.pool.run(scanStreamsTask, request)).flatMap((scan, index): LocatedStream[] => {
      const { offset } = batch[index];
      const length = Math.ceil(scan.endBit / 8);
      return scan.state === "complete" ? [{ offset, length, container: "zip", blocks: moveBlocks(scan, offset) }] : [];
    });
  }

  /** Past the limit, blocks are not listed, and so stay as they are. */
  #add(stream: LocatedStream): void {
    stream.blocks.splice(this.#job.limits.maxEntries - this.#blockCount);
    this.#blockCount += stream.blocks.length;
    this.streams.push(stream);
  }
}

/** Changes the blocks' offsets so that they count from the start of the file. The scanned bytes lie at `offset`. */
function moveBlocks(scan: StreamScan, offset: number): PuffableBlock[] {
  for (const block of scan.blocks) block.bitOffset += 8 * offset;
  return scan.blocks;
}
