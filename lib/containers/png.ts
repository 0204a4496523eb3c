// Where a PNG file's chunks and zlib streams lie (PNG third edition, which includes APNG).
import { ascii, type Range, viewOf } from "../base/bytes.ts";
import { crc32Of } from "../io/checksums.ts";
import { read, readUpTo, type Source } from "../io/source.ts";

export const PNG_SIGNATURE: Uint8Array = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
/** The one field of a chunk that its CRC does not cover. */
export const CHUNK_LENGTH_BYTES = 4;
/** Length and type. */
const CHUNK_HEADER_BYTES = 8;
export const CHUNK_CRC_BYTES = 4;
/** An fdAT chunk's data starts with a sequence number. */
export const SEQUENCE_BYTES = 4;
export const FRAME_DATA = chunkType("fdAT");
const IMAGE_DATA = chunkType("IDAT");
const INTERNATIONAL_TEXT = chunkType("iTXt");
/** A keyword, its end and a method byte come before these chunks' streams. */
const KEYWORD_TYPES = [chunkType("zTXt"), chunkType("iCCP")];
const MAX_TEXT_HEADER_BYTES = 512;

/** Chunks in a row whose data belongs together: one zlib stream may be split over them at any byte. */
export interface ChunkRun {
  type: number;
  /** Of the first chunk, for fdAT. */
  sequence: number;
  /** Each chunk's data, less the sequence number. */
  data: Range[];
}

function chunkType(name: string): number {
  return viewOf(ascii(name)).getUint32(0);
}

export function chunkTypeName(type: number): string {
  return String.fromCharCode(type >>> 24, (type >>> 16) & 255, (type >>> 8) & 255, type & 255);
}

/** The chunks from the start of `range` on, up to the first that does not fit or, if asked, has a wrong CRC. */
export function readChunkRuns(source: Source, range: Range, checksCrc: boolean): { runs: ChunkRun[]; end: number } {
  const runs: ChunkRun[] = [];
  const limit = range.offset + range.length;
  let end = range.offset;
  while (end + CHUNK_HEADER_BYTES + CHUNK_CRC_BYTES <= limit) {
    const header = viewOf(read(source, end, CHUNK_HEADER_BYTES + SEQUENCE_BYTES));
    const length = header.getUint32(0);
    const type = header.getUint32(4);
    const crcOffset = end + CHUNK_HEADER_BYTES + length;
    const skipped = type === FRAME_DATA ? SEQUENCE_BYTES : 0;
    const sequence = type === FRAME_DATA ? header.getUint32(CHUNK_HEADER_BYTES) : 0;
    if (crcOffset + CHUNK_CRC_BYTES > limit || length < skipped) break;
    if (checksCrc && !hasRightCrc(source, end + CHUNK_LENGTH_BYTES, crcOffset)) break;

    const data = { offset: crcOffset - length + skipped, length: length - skipped };
    const last = runs.at(-1);
    const continuesLast = last?.type === type &&
      (type === IMAGE_DATA || (type === FRAME_DATA && sequence === last.sequence + last.data.length));
    if (continuesLast) last.data.push(data);
    else runs.push({ type, sequence, data: [data] });
    end = crcOffset + CHUNK_CRC_BYTES;
  }
  return { runs, end };
}

function hasRightCrc(source: Source, typeOffset: number, crcOffset: number): boolean {
  const stored = viewOf(read(source, crcOffset, CHUNK_CRC_BYTES)).getUint32(0);
  return crc32Of(source, typeOffset, crcOffset - typeOffset) === stored;
}

/** Where in a run's joined data its zlib stream starts, if its type has one. */
export function zlibOffsetIn(source: Source, { type, data }: ChunkRun): number | undefined {
  if (type === IMAGE_DATA || type === FRAME_DATA) return 0;
  if (type !== INTERNATIONAL_TEXT && !KEYWORD_TYPES.includes(type)) return undefined;
  const head = readUpTo(source, data[0].offset, Math.min(data[0].length, MAX_TEXT_HEADER_BYTES));
  let offset = head.indexOf(0) + 2;
  if (type === INTERNATIONAL_TEXT) {
    // A flag that says whether the text is compressed comes first, and two more strings after the method.
    if (head[offset - 1] !== 1) return undefined;
    offset = head.indexOf(0, head.indexOf(0, offset + 1) + 1) + 1;
  }
  return offset < data[0].length ? offset : undefined;
}
