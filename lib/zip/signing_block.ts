import { ascii, equalBytes, viewOf } from "../base/bytes.ts";
import { read, type Source } from "../io/source.ts";

const MAGIC = ascii("APK Sig Block 42");
const SIZE_BYTES = 8;
const FOOTER_BYTES = SIZE_BYTES + MAGIC.length;

/**
 * Where an APK's signing block starts, or the directory's offset if there is none. The block lies right before the
 * directory: its size, the signatures, the size again and the magic. The size leaves out its own first copy.
 */
export function signingBlockOffset(source: Source, directoryOffset: number): number {
  if (directoryOffset < SIZE_BYTES + FOOTER_BYTES) return directoryOffset;
  const footer = read(source, directoryOffset - FOOTER_BYTES, FOOTER_BYTES);
  if (!equalBytes(footer.subarray(SIZE_BYTES), MAGIC)) return directoryOffset;
  const size = Number(viewOf(footer).getBigUint64(0, true));
  const offset = directoryOffset - size - SIZE_BYTES;
  const isWhole = size >= FOOTER_BYTES && offset >= 0 &&
    equalBytes(read(source, offset, SIZE_BYTES), footer.subarray(0, SIZE_BYTES));
  return isWhole ? offset : directoryOffset;
}
