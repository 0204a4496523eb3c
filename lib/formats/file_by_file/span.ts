// Tasks on a span: a run of a file or a blob that holds several short streams and the bytes between them.
import { concat, endOf, type Range, release } from "../../base/bytes.ts";
import { MIB } from "../../base/limits.ts";
import { ParserOutput } from "../../deflate/inflate/inflate.ts";
import { deflate } from "../../deflate/zlib/deflate.ts";
import { type CodecKernels, openArena } from "../../kernels/codecs.ts";
import type { Address } from "../../kernels/modules.ts";
import { Status } from "../../kernels/wire/status.ts";
import { task } from "../../pool/task.ts";
import type { DeflateRange } from "./header.ts";

const MAX_SPAN_OUTPUT_BYTES = 2 * MIB;

/** A raw deflate stream. Bytes of the range after the stream's end are dropped, as archive-patcher drops them. */
export interface InflateRange extends Range {
  /** If given, a stream with a text of another size counts as damaged. */
  plainBytes?: number;
}

export interface InflatedSpan {
  /** From the start of the input to the end of the last range that was dealt with. */
  output: Uint8Array;
  /** For each of those ranges, the size of its text. Undefined for a damaged one, which is copied as it is. */
  plainSizes: (number | undefined)[];
}

/** Inflates the ranges in place, and stops before the first whose text no longer fits. */
export function inflateSpan({ input, ranges }: { input: Uint8Array; ranges: InflateRange[] }): InflatedSpan {
  const arena = openArena();
  const { kernels } = arena;
  const start = arena.put(input);
  // Past the limit there is room for all the bytes that may be copied.
  const { text, sequences, sequencesLimit } = new ParserOutput(arena, MAX_SPAN_OUTPUT_BYTES + input.length);
  const plainSizes: InflatedSpan["plainSizes"] = [];
  const limit = text + MAX_SPAN_OUTPUT_BYTES;
  let end = text;
  let offset = 0;
  const copy = (from: number, to: number, target: Address) => {
    arena.view(target, target + to - from).set(input.subarray(from, to));
    return target + to - from;
  };
  for (const range of ranges) {
    const textStart = copy(offset, range.offset, end);
    if (textStart >= limit) break;
    kernels.openParserInput(start + range.offset, range.length, 0);
    kernels.openParserOutput(textStart, textStart, limit, sequences, sequencesLimit);
    const status = inflateBlocks(kernels);
    const size = kernels.parsedTextEnd() - textStart;
    if (status === Status.OutputFull) break;
    const isSound = status === Status.Done && size === (range.plainBytes ?? size);
    plainSizes.push(isSound ? size : undefined);
    offset = endOf(range);
    end = isSound ? textStart + size : copy(range.offset, offset, textStart);
  }
  return { output: arena.copy(text, end), plainSizes };
}

function inflateBlocks(kernels: CodecKernels): Status {
  let status: Status;
  do {
    status = kernels.parseHeader();
    if (status === Status.Done) status = kernels.inflateBody();
  } while (status === Status.Done && !kernels.isFinalBlock());
  return status;
}

/** Deflates the ranges in place. */
export function deflateSpan({ input, ranges }: { input: Uint8Array; ranges: DeflateRange[] }): Uint8Array {
  const streams = ranges.map((range) => deflate(input.subarray(range.offset, endOf(range)), range.settings));
  const gapBefore = (index: number) => input.subarray(index > 0 ? endOf(ranges[index - 1]) : 0, ranges[index]?.offset);
  const output = concat([...streams.flatMap((stream, index) => [gapBefore(index), stream]), gapBefore(ranges.length)]);
  streams.forEach(release);
  return output;
}

/** Groups ascending ranges into spans of at most `maxBytes`, with no long gap inside. A longer range goes alone. */
export function* spansOf<T extends Range>(ranges: readonly T[], maxBytes: number): Generator<T[]> {
  let span: T[] = [];
  for (const range of ranges) {
    const isApart = span.length > 0 &&
      (endOf(range) - span[0].offset > maxBytes || range.offset - endOf(span.at(-1)!) > maxBytes / 8);
    if (isApart) {
      yield span;
      span = [];
    }
    span.push(range);
  }
  if (span.length > 0) yield span;
}

/** The run from the first range's start to the last one's end, and the ranges counted from its start. */
export function boundsOf<T extends Range>(span: readonly T[]): Range & { ranges: T[] } {
  const { offset } = span[0];
  const ranges = span.map((range) => ({ ...range, offset: range.offset - offset }));
  return { offset, length: endOf(ranges.at(-1)!), ranges };
}

export const inflateSpanTask = task("inflateSpan", inflateSpan);
export const deflateSpanTask = task("deflateSpan", deflateSpan);
