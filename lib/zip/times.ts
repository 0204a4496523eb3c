// Entry times. A DOS time has no zone: it is written and read as UTC, so that output does not depend on the machine.
import { NO_BYTES, viewOf } from "../base/bytes.ts";
import { ByteWriter } from "../io/byte_writer.ts";
import { findExtra, TIMESTAMP_EXTRA_ID } from "./records.ts";

const DOS_EPOCH_YEAR = 1980;
const FIRST_DOS_MS = Date.UTC(DOS_EPOCH_YEAR, 0, 1);
const LAST_DOS_MS = Date.UTC(2107, 11, 31, 23, 59, 58);
/** In this year the seconds since 1970 outgrow 31 bits. */
const FIRST_UNSIGNED_YEAR = 2038;
const HAS_MODIFIED = 1;
/** The flags and one time. */
const TIMESTAMP_BYTES = 5;

/** Date and time in one number (4.4.6), held to the years that it can express. Without a date, the earliest. */
export function toDosTime(date: Date | undefined): number {
  const held = new Date(Math.min(Math.max(date?.getTime() ?? 0, FIRST_DOS_MS), LAST_DOS_MS));
  const day = (held.getUTCFullYear() - DOS_EPOCH_YEAR) << 9 | (held.getUTCMonth() + 1) << 5 | held.getUTCDate();
  return (day << 16 | held.getUTCHours() << 11 | held.getUTCMinutes() << 5 | held.getUTCSeconds() >> 1) >>> 0;
}

/** The block that tells unzip the time in UTC. Readers disagree on times that do not fit 31 bits, so those get none. */
export function timestampExtra(date: Date | undefined): Uint8Array {
  const seconds = date ? Math.floor(date.getTime() / 1000) : -1;
  if (seconds < 0 || seconds >= 2 ** 31) return NO_BYTES;
  return new ByteWriter().u16(TIMESTAMP_EXTRA_ID).u16(TIMESTAMP_BYTES).u8(HAS_MODIFIED).u32(seconds).view();
}

export function modifiedTime(dosTime: number, extra: Uint8Array): Date {
  const field = (shift: number, bits: number) => dosTime >>> shift & (1 << bits) - 1;
  const year = DOS_EPOCH_YEAR + field(25, 7);
  const block = findExtra(extra, TIMESTAMP_EXTRA_ID);
  if (block && block.length >= TIMESTAMP_BYTES && block[0] & HAS_MODIFIED) {
    // The top bit stands for a time before 1970 or after 2038, and the DOS year tells which.
    const seconds = year >= FIRST_UNSIGNED_YEAR ? viewOf(block).getUint32(1, true) : viewOf(block).getInt32(1, true);
    return new Date(1000 * seconds);
  }
  // Android's tools write a month and day of 0.
  const month = Math.max(field(21, 4), 1) - 1;
  const day = Math.max(field(16, 5), 1);
  return new Date(Date.UTC(year, month, day, field(11, 5), field(5, 6), 2 * field(0, 5)));
}
