import { batches } from "../../base/batches.ts";
import { type Range, release } from "../../base/bytes.ts";
import { isBadData, unlessBadData } from "../../base/errors.ts";
import { KIB, MIB } from "../../base/limits.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Scratch } from "../../io/scratch.ts";
import { JoinedSource, SliceSource, type Source } from "../../io/source.ts";
import { adoptWithout, findRuns, type Run } from "../../io/sparse.ts";
import { SMALL_STREAM_BYTES } from "../../kernels/wire/prediction.ts";
import type { Job } from "../../pool/job.ts";
import { type Dialect, inflateBatchTask, type InflatedPiece, type ParsedText, type Resume } from "./inflate.ts";
import { Inflater } from "./inflater.ts";
import { KeptParse } from "./kept_parse.ts";

const BATCH_BYTES = MIB;
/** A stream of unknown length is first tried on this thread with this much input, since most such are short. */
const SHORT_TRIES_BYTES = [2 * KIB, 72 * KIB];

/** The parse of a run is still kept: four bytes for each longest match. */
const RUN_BYTES_PER_PARSE_BYTE = 64;

/** Some inflated text, and about how much of it takes space. */
export interface PieceSize {
  bytes: number;
  heldBytes: number;
}

/** Text in scratch space, with the parse that spelled it. */
export class ParsedPiece implements Source {
  readonly #plain: Source;
  readonly parse: KeptParse | undefined;
  readonly size: number;

  constructor(parsed: ParsedText, scratch: Scratch, keepsParse: boolean, runs: Run[] = findRuns(parsed.plain)) {
    this.size = parsed.plain.length;
    this.#plain = adoptWithout(runs, parsed.plain, scratch);
    if (keepsParse) this.parse = new KeptParse(parsed, scratch);
    else [parsed.sequences, parsed.index].forEach(release);
  }

  readInto(target: Uint8Array, offset: number): void {
    this.#plain.readInto(target, offset);
  }
}

/** A stretch of a stream that can be parsed on its own, given the text before it. */
export interface Segment extends Resume {
  /** The bytes that its bits touch, within the stream. */
  compressed: Range;
  plain: Range;
  /** Whether it ends in the middle of a block. */
  isCut: boolean;
}

/** The text of one deflate stream, joined from `ParsedPiece`s. */
export class ParsedStream extends JoinedSource {
  /** Only for a stream that is to be predicted. */
  segments: Segment[] = [];
  compressedBytes = 0;

  constructor(readonly isDeflate64 = false) {
    super();
  }
}

export interface InflateOptions {
  /** For an old stream: the parse is wanted later as hints, and the segments are not. */
  keepsParse: boolean;
  job: Job;
}

/** A stream whose sizes its container states. */
export interface SizedStream extends Dialect {
  compressed: Range;
  plainBytes: number;
}

export function isSmall({ compressed, plainBytes }: SizedStream): boolean {
  return compressed.length <= SMALL_STREAM_BYTES && plainBytes <= SMALL_STREAM_BYTES;
}

/** Inflates streams of `source` on the pool. One that is damaged or has other sizes gives undefined. */
export async function inflateSized(
  source: Source,
  streams: SizedStream[],
  options: InflateOptions,
): Promise<(ParsedStream | undefined)[]> {
  const texts = new Map<SizedStream, ParsedStream | undefined>();
  const { pool } = options.job;
  // The largest go first, since each is a chain of tasks that cannot be spread.
  const large = streams.filter((stream) => !isSmall(stream)).sort((left, right) => right.plainBytes - left.plainBytes);
  const small = [false, true].flatMap((isDeflate64) => {
    const alike = streams.filter((stream) => isSmall(stream) && Boolean(stream.isDeflate64) === isDeflate64);
    return [...batches(alike, (stream) => stream.plainBytes + stream.compressed.length, BATCH_BYTES)];
  });
  const groups = [...large.map((stream) => [stream]), ...small];
  let next = 0;
  await Promise.all(Array.from({ length: pool.oneSpare }, async () => {
    while (next < groups.length) {
      const group = groups[next++];
      const inflated = isSmall(group[0])
        ? await inflateSmall(source, group, options)
        : [await inflateLarge(source, group[0], options)];
      group.forEach((stream, index) => texts.set(stream, inflated[index]));
    }
  }));
  return streams.map((stream) => texts.get(stream));
}

/** Inflates the stream that starts `source`. Gives undefined if it is damaged, or once `mayGrow` refuses a piece. */
export async function inflateStream(
  source: Source,
  mayGrow: (size: PieceSize) => boolean,
  { keepsParse, job, isDeflate64 }: InflateOptions & Dialect,
): Promise<ParsedStream | undefined> {
  const text = new ParsedStream(isDeflate64);
  let inflater = new Inflater(source, text);
  const keep = (piece: InflatedPiece, startBit: number, resume: Resume): boolean => {
    const runs = findRuns(piece.plain);
    const runBytes = runs.reduce((sum, { length }) => sum + length, 0);
    const bytes = piece.plain.length;
    if (!mayGrow({ bytes, heldBytes: bytes - runBytes + runBytes / RUN_BYTES_PER_PARSE_BYTE })) return false;
    const offset = Math.floor(startBit / 8);
    const compressed = { offset, length: inflater.byteLength - offset };
    const plain = { offset: text.size, length: piece.plain.length };
    if (!keepsParse) text.segments.push({ ...resume, compressed, plain, isCut: piece.openBlock !== undefined });
    text.append(new ParsedPiece(piece, job.scratch, keepsParse, runs));
    text.compressedBytes = inflater.byteLength;
    return true;
  };
  for (const inputBytes of SHORT_TRIES_BYTES) {
    const piece = unlessBadData(() => inflater.next(inputBytes));
    if (piece?.isLast) return keep(piece, 0, { firstBit: 0 }) ? text : undefined;
    inflater = new Inflater(source, text);
  }
  try {
    while (!inflater.isDone) {
      const { bitOffset, resume } = inflater;
      if (!keep(await inflater.nextOn(job.pool), bitOffset, resume)) return undefined;
    }
    return text;
  } catch (error) {
    if (isBadData(error)) return undefined;
    throw error;
  }
}

/** Inflates one stream of stated sizes a piece at a time, for as long as `mayGrow` agrees. */
export async function inflateLarge(
  source: Source,
  { compressed, plainBytes, isDeflate64 }: SizedStream,
  options: InflateOptions,
  mayGrow: (size: PieceSize) => boolean = () => true,
): Promise<ParsedStream | undefined> {
  let left = plainBytes;
  const slice = new SliceSource(source, compressed.offset, compressed.length);
  const text = await inflateStream(slice, (size) => {
    left -= size.bytes;
    return left >= 0 && mayGrow(size);
  }, { ...options, isDeflate64 });
  return left === 0 && text?.compressedBytes === compressed.length ? text : undefined;
}

async function inflateSmall(source: Source, streams: SizedStream[], { keepsParse, job }: InflateOptions) {
  const { isDeflate64 } = streams[0];
  const compressedSizes = streams.map(({ compressed }) => compressed.length);
  const plainSizes = streams.map(({ plainBytes }) => plainBytes);
  const input = new ByteWriter(compressedSizes.reduce((sum, size) => sum + size));
  for (const { compressed } of streams) source.readInto(input.reserve(compressed.length), compressed.offset);
  const batch = await job.pool.run(inflateBatchTask, { input: input.view(), compressedSizes, plainSizes, isDeflate64 });
  const piece = new ParsedPiece(batch, job.scratch, keepsParse);
  let offset = 0;
  return streams.map(({ compressed, plainBytes }, index) => {
    if (!batch.isValid[index]) return undefined;
    const text = new ParsedStream(isDeflate64).append(piece, offset, plainBytes);
    const whole = { offset: 0, length: compressed.length };
    if (!keepsParse) {
      text.segments = [{ firstBit: 0, compressed: whole, plain: { offset: 0, length: plainBytes }, isCut: false }];
    }
    text.compressedBytes = compressed.length;
    offset += plainBytes;
    return text;
  });
}
