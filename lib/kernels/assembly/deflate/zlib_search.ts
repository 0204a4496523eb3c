// Finds zlib streams by header and trial. A header alone says little: `48 89`, x86's commonest move, is one.
import { Status } from "../../wire/status.ts";
import { lowBits, MAX_CODE_LENGTH_BITS } from "./alphabet.ts";
import {
  BFINAL_BITS,
  BTYPE_BITS,
  CODE_LENGTH_BITS,
  DYNAMIC,
  HCLEN_BITS,
  HDIST_BITS,
  HLIT_BITS,
  MIN_CODE_LENGTH_COUNT,
} from "./block.ts";
import { inflateBody, isFinalBlock, openParserInput, openParserOutput, parsedBits, parseHeader } from "./parser.ts";

const HEADER_BYTES = 2;
/** A stream that is sound for this long is worth inflating. */
export const ZLIB_TRIAL_BYTES = 512;
/** Shorter streams come about by chance, and gain nothing from being opened. */
const MIN_STREAM_BYTES = 32;
const TRIAL_TEXT_BYTES = 4096;
/** The text and a stored block beyond it, then the sequences. */
const SEQUENCES_OFFSET = 2 * TRIAL_TEXT_BYTES;
export const ZLIB_WORK_BYTES = SEQUENCES_OFFSET + 8 * TRIAL_TEXT_BYTES;

/** The first place before `end` where a zlib stream seems to start, or else `end`. The bytes go on to `limit`. */
export function findZlibStream(start: usize, end: usize, limit: usize, work: usize): usize {
  for (let at = start; at < end; at += 16) {
    // RFC 1950, 2.2: method 8, a window of at most 32 KiB, and no dictionary.
    const isDeflate = i8x16.eq(v128.and(v128.load(at), i8x16.splat(<i8> 0x8f)), i8x16.splat(8));
    const lacksDictionary = i8x16.eq(v128.and(v128.load(at, 1), i8x16.splat(0x20)), i8x16.splat(0));
    for (let found = i8x16.bitmask(v128.and(isDeflate, lacksDictionary)); found != 0; found &= found - 1) {
      const header = at + ctz(found);
      if (header >= end || header + HEADER_BYTES + MIN_STREAM_BYTES > limit) return end;
      if (((<u32> load<u8>(header) << 8) | load<u8>(header, 1)) % 31 != 0) continue;
      const stream = header + HEADER_BYTES;
      if (mayStartBlock(stream) && inflates(stream, min(<i32> (limit - stream), ZLIB_TRIAL_BYTES), work)) return header;
    }
  }
  return end;
}

/** Spares the parser from building tables for chance. Every encoder's code of the code lengths is complete. */
function mayStartBlock(stream: usize): bool {
  const fields = load<u32>(stream) >>> BFINAL_BITS;
  if ((fields & lowBits(BTYPE_BITS)) != DYNAMIC) return true;
  const countOffset = BTYPE_BITS + HLIT_BITS + HDIST_BITS;
  const count = MIN_CODE_LENGTH_COUNT + ((fields >>> countOffset) & lowBits(HCLEN_BITS));
  // The lengths start at bit 17, and take up to 57.
  let lengths = load<u64>(stream, 2) >>> 1;
  let space = 0;
  for (let index = 0; index < <i32> count; index++, lengths >>>= CODE_LENGTH_BITS) {
    const length = <i32> lengths & lowBits(CODE_LENGTH_BITS);
    if (length != 0) space += 1 << (MAX_CODE_LENGTH_BITS - length);
  }
  return space == 1 << MAX_CODE_LENGTH_BITS;
}

function inflates(stream: usize, length: i32, work: usize): bool {
  const sequences = work + SEQUENCES_OFFSET;
  openParserInput(stream, length, 0);
  openParserOutput(work, work, work + TRIAL_TEXT_BYTES, sequences, sequences + 4 * TRIAL_TEXT_BYTES);
  let status = Status.Done;
  do {
    status = parseHeader();
    if (status == Status.Done) status = inflateBody();
  } while (status == Status.Done && !isFinalBlock());
  return status == Status.Done ? parsedBits() >= 8 * MIN_STREAM_BYTES : status > Status.Done;
}
