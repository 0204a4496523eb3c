import { KIB } from "../base/limits.ts";
import { GZIP_SIGNATURE } from "../deflate/wrappers/gzip.ts";
import type { Source } from "../io/source.ts";
import { openArena } from "../kernels/codecs.ts";
import type { Address } from "../kernels/modules.ts";
import { END_SIGNATURE } from "../zip/records.ts";

const SCAN_BYTES = 256 * KIB;
const GZIP_KEY = GZIP_SIGNATURE[0] | GZIP_SIGNATURE[1] << 8 | GZIP_SIGNATURE[2] << 16;

/** The offsets at which each kind of thing may start. */
export interface Signatures {
  gzips: number[];
  zlibs: number[];
  zipEnds: number[];
}

export function findSignatures(file: Source): Signatures {
  const found: Signatures = { gzips: [], zlibs: [], zipEnds: [] };
  for (let offset = 0; offset < file.size; offset += SCAN_BYTES) {
    const arena = openArena();
    const { findSignature, findZlibStream, ZLIB_TRIAL_BYTES, ZLIB_WORK_BYTES } = arena.kernels;
    const length = Math.min(SCAN_BYTES + 2 * ZLIB_TRIAL_BYTES.value, file.size - offset);
    const work = arena.allocate(ZLIB_WORK_BYTES.value);
    const start = arena.allocate(length);
    const bytes = arena.view(start, start + length);
    file.readInto(bytes, offset);
    // No signature is shorter than four bytes.
    const end = start + Math.min(SCAN_BYTES, length - 3);
    const search = (next: (from: Address) => Address) => {
      const offsets: number[] = [];
      for (let at = next(start); at < end; at = next(at + 1)) offsets.push(at - start);
      return offsets;
    };
    for (const at of search((from) => findSignature(from, end, GZIP_KEY))) found.gzips.push(offset + at);
    for (const at of search((from) => findZlibStream(from, end, start + length, work))) found.zlibs.push(offset + at);
    for (const at of search((from) => findSignature(from, end, END_SIGNATURE))) {
      // The kernel compares three bytes only.
      if (bytes[at + 3] === END_SIGNATURE >>> 24) found.zipEnds.push(offset + at);
    }
  }
  return found;
}
