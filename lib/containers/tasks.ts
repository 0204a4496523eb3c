import { inflatePiece } from "../deflate/inflate.ts";
import { unlessBadData } from "../errors.ts";
import { NO_BYTES } from "../io/bytes.ts";
import { MemorySource } from "../io/source.ts";
import { sketchOf } from "./similarity.ts";

/** Sketches the contents of entries from the start of their data. A damaged stream counts as empty. */
export function sketchEntries(heads: { data: Uint8Array; isDeflated: boolean }[]): Uint32Array[] {
  return heads.map(({ data: input, isDeflated }) => {
    const text = isDeflated
      ? unlessBadData(() => inflatePiece({ input, history: NO_BYTES, firstBit: 0 }).plain)
      : input;
    return sketchOf(new MemorySource(text ?? NO_BYTES));
  });
}
