import { readUpTo, type Source } from "../../io/source.ts";

/** Without a dictionary. */
export const ZLIB_HEADER_BYTES = 2;
/** Adler-32. */
export const ZLIB_TRAILER_BYTES = 4;

const METHOD_DEFLATE = 8;
const MAX_WINDOW_CODE = 7;
const HAS_DICTIONARY = 0x20;

/** The length of the zlib header at `offset` (RFC 1950, 2.2), or undefined if there is none. */
export function zlibHeaderBytes(source: Source, offset: number): number | undefined {
  const [method, flags] = readUpTo(source, offset, 2);
  const isHeader = (method & 15) === METHOD_DEFLATE && method >> 4 <= MAX_WINDOW_CODE &&
    (method * 256 + flags) % 31 === 0;
  if (!isHeader) return undefined;
  const length = flags & HAS_DICTIONARY ? ZLIB_HEADER_BYTES + 4 : ZLIB_HEADER_BYTES;
  return offset + length <= source.size ? length : undefined;
}
