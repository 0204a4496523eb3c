import type { Limits } from "../../base/limits.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { PatchFields } from "../common/format.ts";
import { readHeader, totalLength } from "./header.ts";
import { unwrap } from "./wrapping.ts";

export async function describePatch(outer: StreamReader, limits: Limits): Promise<PatchFields> {
  const { patch, wrapping } = await unwrap(outer);
  const { oldBlobBytes, oldRanges, newBlobBytes, newRanges, deltaBytes } = await readHeader(patch, limits);
  return {
    wrapping,
    oldBlobBytes,
    streamsToInflate: oldRanges.length,
    newBlobBytes,
    streamsToRecompress: newRanges.length,
    bytesToRecompress: totalLength(newRanges),
    deltaBytes,
  };
}
