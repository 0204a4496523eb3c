import type { Limits } from "../../base/limits.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { describePatch as describeDelta } from "../bsdiff/describe.ts";
import type { PatchFields } from "../common/format.ts";
import { readPuffinHeader, TYPE_BSDIFF, TYPE_ZUCCHINI } from "./header.ts";

export async function describePatch(patch: StreamReader, limits: Limits): Promise<PatchFields> {
  const { version, type, oldLayout, newLayout } = await readPuffinHeader(patch, limits);
  const fields = {
    version,
    headerBytes: patch.offset,
    oldBytes: oldLayout.fileBytes,
    oldPuffedBytes: oldLayout.puffedBytes,
    oldExtents: oldLayout.extents.length,
    newBytes: newLayout.fileBytes,
    newPuffedBytes: newLayout.puffedBytes,
    newExtents: newLayout.extents.length,
  };
  if (type === TYPE_ZUCCHINI) {
    const { describeZucchini } = await import("../zucchini/describe.ts");
    return { ...fields, delta: "Zucchini", ...await describeZucchini(patch, limits) };
  }
  if (type !== TYPE_BSDIFF) return { ...fields, delta: `unknown type ${type}` };
  const { layout, compression } = await describeDelta(patch);
  return { ...fields, delta: layout, compression };
}
