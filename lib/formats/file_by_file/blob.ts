// Makes a blob: a file with some of its deflate streams inflated in place.
import { endOf, release } from "../../base/bytes.ts";
import { isBadData } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { Inflater } from "../../deflate/inflate/inflater.ts";
import { JoinedSource, read, SliceSource, type Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { boundsOf, type InflateRange, inflateSpanTask, spansOf } from "./span.ts";

/** About what inflates to half of a span's room. */
const SPAN_BYTES = 256 * KIB;

export interface Blob {
  bytes: Source;
  /** For each range, the size of its text. Undefined for a damaged one, which stays as it was. */
  plainSizes: (number | undefined)[];
}

/** The ranges ascend and lie inside the file. Gives undefined as soon as the blob passes `maxBytes`. */
export async function buildBlob(
  file: Source,
  ranges: readonly InflateRange[],
  job: Job,
  maxBytes = Infinity,
): Promise<Blob | undefined> {
  const bytes = new JoinedSource();
  const plainSizes: Blob["plainSizes"] = [];
  const inflate = async (span: InflateRange[]) => ({ span, part: await inflateAll(file, span, job, maxBytes) });
  let offset = 0;
  for await (const { span, part } of job.pool.map(spansOf(ranges, SPAN_BYTES), inflate)) {
    bytes.append(file, offset, span[0].offset - offset).append(part.bytes);
    if (bytes.size > maxBytes) return undefined;
    for (const size of part.plainSizes) plainSizes.push(size);
    offset = endOf(span.at(-1)!);
    job.progress("inflate", offset, file.size);
  }
  return { bytes: bytes.append(file, offset), plainSizes };
}

/** The part of the blob from the first range to the last. Stops short once it has passed `maxBytes`. */
async function inflateAll(file: Source, span: InflateRange[], job: Job, maxBytes: number): Promise<Blob> {
  const bytes = new JoinedSource();
  const plainSizes: Blob["plainSizes"] = [];
  while (plainSizes.length < span.length && bytes.size <= maxBytes) {
    const rest = span.slice(plainSizes.length);
    const from = endOf(span[plainSizes.length - 1] ?? { ...span[0], length: 0 });
    const part = await inflateShort(file, rest, job) ?? await inflateLong(file, rest[0], job, maxBytes);
    bytes.append(file, from, rest[0].offset - from).append(part.bytes);
    for (const size of part.plainSizes) plainSizes.push(size);
  }
  return { bytes, plainSizes };
}

/** As many of the first ranges as one task holds. Undefined if that is none. */
async function inflateShort(file: Source, span: InflateRange[], job: Job): Promise<Blob | undefined> {
  const { offset, length, ranges } = boundsOf(span);
  if (length > SPAN_BYTES) return undefined;
  const { output, plainSizes } = await job.pool.run(inflateSpanTask, {
    input: read(file, offset, length),
    ranges,
  });
  return plainSizes.length > 0 ? { bytes: job.scratch.adopt(output), plainSizes } : undefined;
}

async function inflateLong(file: Source, range: InflateRange, job: Job, maxBytes: number): Promise<Blob> {
  const stream = new SliceSource(file, range.offset, range.length);
  const inflater = new Inflater(stream);
  const text = new JoinedSource();
  const damaged = { bytes: stream, plainSizes: [undefined] };
  try {
    while (!inflater.isDone && text.size <= (range.plainBytes ?? maxBytes)) {
      const { plain, sequences } = await inflater.nextOn(job.pool);
      release(sequences);
      text.append(job.scratch.adopt(plain));
    }
  } catch (error) {
    if (isBadData(error)) return damaged;
    throw error;
  }
  return text.size === (range.plainBytes ?? text.size) ? { bytes: text, plainSizes: [text.size] } : damaged;
}
