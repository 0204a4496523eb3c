// ENDSLEY/BSDIFF43: the new size, then each control followed by its differences and extras, uncompressed.
import { startsWith } from "../../base/bytes.ts";
import { corrupt } from "../../base/errors.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../pool/job.ts";
import { MAGICS } from "../common/format.ts";
import { applyDelta } from "./apply_delta.ts";
import { lengthAt, NUMBER_BYTES, type Sections } from "./control.ts";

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
