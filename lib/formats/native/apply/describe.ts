import { toHex } from "../../../base/bytes.ts";
import type { StreamReader } from "../../../io/stream_reader.ts";
import type { PatchFields } from "../../common/format.ts";
import { readHeader } from "../wire/header.ts";
import { oldestApplierOf } from "../wire/revision.ts";

export async function describePatch(patch: StreamReader): Promise<PatchFields> {
  const header = await readHeader(patch);
  return {
    version: header.revision,
    oldestApplier: oldestApplierOf(header.revision),
    oldBytes: header.old.size,
    oldSha256: toHex(header.old.sha256),
    newBytes: header.new.size,
    newSha256: toHex(header.new.sha256),
    layers: header.layerCount,
  };
}
