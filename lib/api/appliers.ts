import { startsWith } from "../base/bytes.ts";
import { corrupt, truncated } from "../base/errors.ts";
import { type ApplyRequest, MAGICS } from "../formats/common/format.ts";
import type { Source } from "../io/source.ts";
import { StreamReader } from "../io/stream_reader.ts";
import type { Format } from "./options.ts";

/** Each loads on first use, so that one format stays off the others' start-up. */
export const APPLIERS: Record<Format, () => Promise<{ applyPatch(request: ApplyRequest): Promise<void> }>> = {
  "native": () => import("../formats/native/apply/apply.ts"),
  "puffin": () => import("../formats/puffin/apply.ts"),
  "file-by-file": () => import("../formats/file_by_file/apply.ts"),
  "bsdiff": () => import("../formats/bsdiff/apply.ts"),
};

export const FORMAT_NAMES = Object.keys(APPLIERS) as Format[];

const FORMAT_BY_MAGIC: [Uint8Array, Format][] = [
  [MAGICS.native, "native"],
  [MAGICS.puffin, "puffin"],
  [MAGICS.fileByFile, "file-by-file"],
  [MAGICS.bsdiff40, "bsdiff"],
  [MAGICS.bsdf2, "bsdiff"],
  [MAGICS.endsley, "bsdiff"],
];

/** Tells a patch's format by its first bytes, without consuming them. Undefined if it is no patch. */
export async function detectFormat(patch: StreamReader): Promise<Format | undefined> {
  const head = await patch.peek(MAGICS.endsley.length);
  const known = FORMAT_BY_MAGIC.find(([magic]) => startsWith(head, magic));
  if (known) return known[1];
  const { isWrappedPatch } = await import("../formats/file_by_file/wrapping.ts");
  return await isWrappedPatch(patch) ? "file-by-file" : undefined;
}

export async function isPatch(file: Source): Promise<boolean> {
  return await detectFormat(StreamReader.of(file, "the file")) !== undefined;
}

export async function requireFormat(patch: StreamReader): Promise<Format> {
  const format = await detectFormat(patch);
  if (format !== undefined) return format;
  const head = await patch.peek(MAGICS.endsley.length);
  if (FORMAT_BY_MAGIC.some(([magic]) => startsWith(magic, head))) throw truncated("the patch");
  throw corrupt("the patch is not in a known format: native, Puffin, File-by-File or bsdiff");
}
