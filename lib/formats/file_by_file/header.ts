// Everything in a File-by-File v1 patch before its delta. Numbers are big-endian, with the top bit clear.
import { endOf, type Range, startsWith } from "../../base/bytes.ts";
import { corrupt, unsupported } from "../../base/errors.ts";
import { checkLimit, type Limits } from "../../base/limits.ts";
import type { DeflateSettings } from "../../deflate/zlib/parse_model.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Cursor } from "../../io/cursor.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { MAGICS } from "../common/format.ts";

/** archive-patcher's applier holds blob sizes in Java's `int`. */
export const MAX_JAVA_BYTES = 2 ** 31 - 1;

const FLAGS_BYTES = 4;
const OLD_RANGE_BYTES = 16;
const NEW_RANGE_BYTES = 20;
const DESCRIPTOR_BYTES = 41;
/** Stock zlib with a 32 KiB window and memory level 8. */
const STOCK_ZLIB_WINDOW = 0;
const BSDIFF_DELTA = 0;
/** Ranges are read this many at a time, so that a bad one is refused before the rest arrive. */
const RANGES_PER_READ = 4096;

/** A run of the new blob that is the text of one stream. */
export interface DeflateRange extends Range {
  settings: DeflateSettings;
}

/** A blob is an archive with the listed entries inflated in place. */
export interface Header {
  oldBlobBytes: number;
  /** Raw deflate streams of the old file. */
  oldRanges: Range[];
  newRanges: DeflateRange[];
  newBlobBytes: number;
  deltaBytes: number;
}

export function writeHeader({ oldBlobBytes, oldRanges, newRanges, newBlobBytes, deltaBytes }: Header): Uint8Array {
  const writer = new ByteWriter().bytes(MAGICS.fileByFile).u32be(0).u64be(oldBlobBytes).u32be(oldRanges.length);
  for (const { offset, length } of oldRanges) writer.u64be(offset).u64be(length);
  writer.u32be(newRanges.length);
  for (const { offset, length, settings: { level, strategy, wrapped } } of newRanges) {
    writer.u64be(offset).u64be(length).u8(STOCK_ZLIB_WINDOW).u8(level).u8(strategy).u8(wrapped ? 0 : 1);
  }
  writer.u32be(1).u8(BSDIFF_DELTA).u64be(0).u64be(oldBlobBytes).u64be(0).u64be(newBlobBytes);
  return writer.u64be(deltaBytes).view();
}

/** Reads a header and checks it against itself. Leaves `patch` at the delta. */
export async function readHeader(patch: StreamReader, limits: Limits): Promise<Header> {
  if (!startsWith(await patch.read(MAGICS.fileByFile.length), MAGICS.fileByFile)) {
    throw corrupt("the patch does not start with GFbFv1_0");
  }
  await patch.read(FLAGS_BYTES); // Version 1 defines none, and archive-patcher ignores them.
  const oldBlobBytes = (await patch.cursor(8)).u64be();
  const oldRanges = await readRanges(patch, limits, OLD_RANGE_BYTES, readRange);
  const newRanges = await readRanges(patch, limits, NEW_RANGE_BYTES, readDeflateRange);
  const deltaCount = (await patch.cursor(4)).u32be();
  if (deltaCount !== 1) throw corrupt(`the patch has ${deltaCount} deltas, where the format has exactly one`);

  const cursor = await patch.cursor(DESCRIPTOR_BYTES);
  const deltaFormat = cursor.u8();
  if (deltaFormat !== BSDIFF_DELTA) throw unsupported(`the patch's delta is in format ${deltaFormat}, not bsdiff`);
  const oldPart = readRange(cursor);
  const newPart = readRange(cursor);
  const deltaBytes = cursor.u64be();
  if (oldPart.offset !== 0 || oldPart.length !== oldBlobBytes || newPart.offset !== 0) {
    throw corrupt("the patch's delta does not cover the whole of both blobs");
  }
  const newBlobBytes = newPart.length;
  const lastRange = newRanges.at(-1);
  if (lastRange && endOf(lastRange) > newBlobBytes) throw corrupt("a range of the patch lies outside the new blob");
  // The delta is not compressed: it spends a byte on each byte that it makes.
  if (deltaBytes < newBlobBytes) throw corrupt("the patch's delta is too short for the size that it states");
  return { oldBlobBytes, oldRanges, newRanges, newBlobBytes, deltaBytes };
}

export function totalLength(ranges: readonly Range[]): number {
  return ranges.reduce((sum, { length }) => sum + length, 0);
}

async function readRanges<T extends Range>(
  patch: StreamReader,
  limits: Limits,
  rangeBytes: number,
  readOne: (cursor: Cursor) => T,
): Promise<T[]> {
  const count = (await patch.cursor(4)).u32be();
  const ranges: T[] = [];
  checkLimit(limits, "maxEntries", count, "the number of ranges in the patch");
  checkLimit(limits, "maxHeaderBytes", patch.offset + count * rangeBytes, "the size of the patch's header");
  for (let end = 0; ranges.length < count;) {
    const cursor = await patch.cursor(Math.min(count - ranges.length, RANGES_PER_READ) * rangeBytes);
    while (cursor.remaining > 0) {
      const range = readOne(cursor);
      if (range.offset < end) throw corrupt("the patch's ranges overlap or are out of order");
      // An empty entry is an empty range, but any two have a header between them.
      if (endOf(range) === ranges.at(-1)?.offset) throw corrupt("the patch repeats an empty range");
      end = endOf(range);
      ranges.push(range);
    }
  }
  return ranges;
}

function readRange(cursor: Cursor): Range {
  return { offset: cursor.u64be(), length: cursor.u64be() };
}

function readDeflateRange(cursor: Cursor): DeflateRange {
  const { offset, length } = readRange(cursor);
  const windowId = cursor.u8();
  const level = cursor.u8();
  const strategy = cursor.u8();
  const isRaw = cursor.u8();
  if (windowId !== STOCK_ZLIB_WINDOW) throw unsupported(`the patch needs compatibility window ${windowId}, not 0`);
  if (level < 1 || level > 9 || strategy > 2 || isRaw > 1) {
    throw corrupt(`the patch has impossible deflate settings: level ${level}, strategy ${strategy}, wrap ${isRaw}`);
  }
  return { offset, length, settings: { level, strategy, wrapped: isRaw === 0 } };
}
