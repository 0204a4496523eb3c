import { startsWith } from "../../base/bytes.ts";
import { unlessBadData } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { Cursor } from "../../io/cursor.ts";
import { readUpTo, type Source } from "../../io/source.ts";

/** The two magic bytes and the deflate method. */
export const GZIP_SIGNATURE: Uint8Array = Uint8Array.of(0x1f, 0x8b, 8);
/** CRC-32 and size modulo 2^32. */
export const GZIP_TRAILER_BYTES = 8;

const HAS_HEADER_CRC = 2;
const HAS_EXTRA = 4;
const HAS_NAME = 8;
const HAS_COMMENT = 16;
const RESERVED_FLAGS = 0xe0;
/** Time, extra flags and operating system. */
const FIXED_FIELDS_BYTES = 6;
/** Nearly every header fits the first size. The second holds the largest extra field and long texts. */
const HEADER_READ_BYTES = [256, 256 * KIB];

/** The length of the gzip member header at `offset` (RFC 1952, 2.3), or undefined if there is none. */
export function gzipHeaderBytes(source: Source, offset: number): number | undefined {
  for (const readBytes of HEADER_READ_BYTES) {
    const bytes = readUpTo(source, offset, readBytes);
    if (!startsWith(bytes, GZIP_SIGNATURE) || bytes[GZIP_SIGNATURE.length] & RESERVED_FLAGS) break;
    const length = unlessBadData(() => skipHeader(new Cursor(bytes, "the gzip header")));
    if (length !== undefined) return length;
  }
  return undefined;
}

function skipHeader(cursor: Cursor): number {
  cursor.skip(GZIP_SIGNATURE.length);
  const flags = cursor.u8();
  cursor.skip(FIXED_FIELDS_BYTES);
  if (flags & HAS_EXTRA) cursor.skip(cursor.u16());
  if (flags & HAS_NAME) { while (cursor.u8() !== 0); }
  if (flags & HAS_COMMENT) { while (cursor.u8() !== 0); }
  if (flags & HAS_HEADER_CRC) cursor.skip(2);
  return cursor.offset;
}
