import { corrupt, truncated } from "../errors.ts";
import { ascii, startsWith } from "../io/bytes.ts";
import type { Source } from "../io/source.ts";
import { StreamReader } from "../io/stream_reader.ts";
import type { Format } from "../options.ts";
import type { FormatModules } from "./format.ts";

/** Each part loads on first use, so that one format's dependencies stay off the others' start-up. */
export const FORMATS: Record<Format, FormatModules> = {
  "native": {
    diff: () => import("./native/diff.ts"),
    apply: () => import("./native/apply.ts"),
    describe: () => import("./native/describe.ts"),
  },
  "puffin": {
    diff: () => import("./puffin/diff.ts"),
    apply: () => import("./puffin/apply.ts"),
    describe: () => import("./puffin/describe.ts"),
  },
  "file-by-file": {
    diff: () => import("./file_by_file/diff.ts"),
    apply: () => import("./file_by_file/apply.ts"),
    describe: () => import("./file_by_file/describe.ts"),
  },
  "bsdiff": {
    diff: () => import("./bsdiff/diff.ts"),
    apply: () => import("./bsdiff/apply.ts"),
    describe: () => import("./bsdiff/describe.ts"),
  },
};

export const FORMAT_NAMES = Object.keys(FORMATS) as Format[];

export const MAGICS = {
  native: ascii("DPUF"),
  puffin: ascii("PUF1"),
  fileByFile: ascii("GFbFv1_0"),
  bsdiff40: ascii("BSDIFF40"),
  bsdf2: ascii("BSDF2"),
  endsley: ascii("ENDSLEY/BSDIFF43"),
};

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
  const { isWrappedPatch } = await import("./file_by_file/wrapping.ts");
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
