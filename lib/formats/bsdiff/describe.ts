import type { StreamReader } from "../../io/stream_reader.ts";
import type { PatchFields } from "../common/format.ts";
import { readBsdiffHeader } from "./header.ts";

export async function describePatch(patch: StreamReader): Promise<PatchFields> {
  const header = await readBsdiffHeader(patch);
  const { layout, newBytes } = header;
  if (header.layout === "ENDSLEY/BSDIFF43") return { layout, newBytes, compression: header.codec ?? "none" };
  const { controlBytes, differenceBytes, codecs } = header;
  return { layout, newBytes, compression: Object.values(codecs).join(", "), controlBytes, differenceBytes };
}
