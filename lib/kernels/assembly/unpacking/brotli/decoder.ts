// A brotli stream (RFC 7932, 9): the window's size, and meta-blocks.
import { Step, STEP_OUTPUT_BYTES } from "../../../wire/unpacking.ts";
import { bitOffset, input, setOutput, skipBits } from "../common/ports.ts";
import { take, takePadding } from "./bits.ts";
import { CATEGORIES_BYTES, openCategories, readCategories } from "./categories.ts";
import { decodeCommands, openCommands, startCommands } from "./commands.ts";
import { fillContextTables } from "./contexts.ts";
import { advance, cursor, makeRoom, MAX_WINDOW_BYTES, openWindow } from "./window.ts";

/** Of this, a stream touches its own window and tables. Sixteen more bytes must be writable. */
export const WORK_BYTES = CATEGORIES_BYTES + MAX_WINDOW_BYTES;
const MIN_WINDOW_BITS = 10;
const MIN_LENGTH_NIBBLES = 4;
/** In place of a number of nibbles. */
const METADATA_MARK = 3;

enum Kind {
  Compressed,
  Uncompressed,
  Metadata,
}

let kind = Kind.Metadata;
let isLast = false;
/** Of the meta-block at hand. */
let bytesLeft = 0;

/** Reads the stream's header. */
export function openStream(work: usize): Step {
  const windowBits = takeWindowBits();
  if (windowBits < MIN_WINDOW_BITS) return Step.Damaged;
  openCategories(work);
  openWindow(work + CATEGORIES_BYTES, windowBits);
  openCommands();
  fillContextTables();
  isLast = false;
  bytesLeft = 0;
  return Step.More;
}

/** Reads a meta-block's header, or a piece of its body. */
export function step(): Step {
  const count = min(min(makeRoom(), STEP_OUTPUT_BYTES), bytesLeft);
  const start = cursor;
  const isValid = bytesLeft == 0 ? readHeader() : readBody(count);
  setOutput(start, cursor);
  if (!isValid) return Step.Damaged;
  if (bytesLeft > 0 || !isLast) return Step.More;
  return takePadding() ? Step.Ended : Step.Damaged;
}

/** 9.1. The one pattern that is reserved gives 9. */
function takeWindowBits(): i32 {
  if (take(1) == 0) return 16;
  const large = take(3);
  if (large != 0) return 17 + large;
  const small = take(3);
  return small == 0 ? 17 : 8 + small;
}

/** 9.2: ISLAST, ISLASTEMPTY, MNIBBLES, MLEN and ISUNCOMPRESSED. */
function readHeader(): bool {
  isLast = take(1) == 1;
  if (isLast && take(1) == 1) return true;
  const moreNibbles = take(2);
  if (moreNibbles == METADATA_MARK) return readMetadataHeader();
  const lengthBits = 4 * (MIN_LENGTH_NIBBLES + moreNibbles);
  const length = take(lengthBits);
  if (moreNibbles > 0 && length >> (lengthBits - 4) == 0) return false;
  bytesLeft = length + 1;
  kind = !isLast && take(1) == 1 ? Kind.Uncompressed : Kind.Compressed;
  if (kind == Kind.Uncompressed) return takePadding();
  startCommands(bytesLeft);
  return readCategories();
}

/** 9.2: a reserved bit, MSKIPBYTES and MSKIPLEN. */
function readMetadataHeader(): bool {
  if (take(1) != 0) return false;
  const lengthBits = 8 * take(2);
  const length = take(lengthBits);
  if (lengthBits > 8 && length >> (lengthBits - 8) == 0) return false;
  kind = Kind.Metadata;
  bytesLeft = lengthBits == 0 ? 0 : length + 1;
  return takePadding();
}

function readBody(count: i32): bool {
  if (kind == Kind.Compressed) {
    const start = cursor;
    const isValid = decodeCommands(start + count);
    bytesLeft -= <i32> (cursor - start);
    return isValid;
  }
  if (kind == Kind.Uncompressed) {
    memory.copy(cursor, input + (bitOffset >> 3), count);
    advance(count);
  }
  skipBits(8 * count);
  bytesLeft -= count;
  return true;
}
