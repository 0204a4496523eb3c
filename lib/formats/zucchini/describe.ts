import type { Limits } from "../../base/limits.ts";
import { StreamReader } from "../../io/stream_reader.ts";
import { brotliDecoder } from "../bsdiff/brotli_decoder.ts";
import type { PatchFields } from "../common/format.ts";
import { DeltaReader } from "./delta_reader.ts";

/** Describes the rest of `patch` as a Zucchini delta. */
export async function describeZucchini(patch: StreamReader, limits: Limits): Promise<PatchFields> {
  const delta = new StreamReader(brotliDecoder.unpack(patch.rest(), true), "the patch");
  try {
    const reader = await DeltaReader.open(delta, limits);
    const { version, before, after, elementCount } = reader.header;
    const executable = await firstExecutable(reader);
    return {
      compression: "brotli",
      zucchiniVersion: version,
      oldPuffedCrc32: inHex(before.crc32),
      newPuffedCrc32: inHex(after.crc32),
      elements: elementCount,
      elementTypes: executable ? `${executable} among them, which is not supported` : "raw",
    };
  } finally {
    delta.cancel();
  }
}

/** Most deltas have one element, so not reading the last one's buffers saves nearly all of the work. */
async function firstExecutable(reader: DeltaReader): Promise<string | undefined> {
  for (let left = reader.header.elementCount; left > 0; left--) {
    const element = await reader.readElement();
    if (element.executable) return element.executable;
    if (left > 1) await reader.readBuffers(element);
  }
  return undefined;
}

function inHex(crc32: number): string {
  return crc32.toString(16).padStart(8, "0");
}
