// ENDSLEY/BSDIFF43: the new size, then each control followed by its differences and extras, uncompressed.
import { corrupt } from "../../errors.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { startsWith } from "../../io/bytes.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../job.ts";
import { MAGICS } from "../formats.ts";
import { applyDelta } from "./apply_delta.ts";
import { lengthAt, NUMBER_BYTES, writeNumber } from "./control.ts";
import { type MatchBatches, type Sections, writeDelta } from "./write_delta.ts";

/** Writes a whole delta, header included, as the matches arrive. */
export async function writeEndsley(oldFile: Source, newFile: Source, matches: MatchBatches, sink: Sink): Promise<void> {
  await sink.write(writeNumber(new ByteWriter().bytes(MAGICS.endsley), newFile.size).view());
  await writeDelta(oldFile, newFile, matches, interleaved(sink));
}

/**
 * Applies a whole delta, header included, and leaves `patch` just after it. `newBytes` is the size that the enclosing
 * patch states, which the caller has held against its limits.
 */
export async function applyEndsley(
  oldFile: Source,
  patch: StreamReader,
  sink: Sink,
  job: Job,
  newBytes?: number,
): Promise<void> {
  const statedBytes = await readEndsleyHeader(patch);
  if (newBytes !== undefined && statedBytes !== newBytes) {
    throw corrupt(`the patch's delta makes ${statedBytes} bytes, but its header states ${newBytes}`);
  }
  await applyDelta(oldFile, interleaved(patch), statedBytes, sink, job);
}

/** Gives the new size. */
export async function readEndsleyHeader(patch: StreamReader): Promise<number> {
  const header = await patch.read(MAGICS.endsley.length + NUMBER_BYTES);
  if (!startsWith(header, MAGICS.endsley)) throw corrupt("the patch's delta does not start with ENDSLEY/BSDIFF43");
  return lengthAt(header, MAGICS.endsley.length);
}

export function interleaved<T>(stream: T): Sections<T> {
  return { controls: stream, differences: stream, extras: stream };
}
