// Where an item is read and written. One grammar serves both directions: opening turns a dex file's item into its
// opened form, and closing turns that back.
//
// Short reads are not checked one by one. Every loop asks `isSound`, and fewer than 256 bytes are read between two
// such questions. No item grows to more than four times its size, and the caller leaves that much room.

export const SOUND = 0;
/** The item goes on past the bytes at hand. */
export const CUT_SHORT = 1;
export const MALFORMED = 2;

const MAX_LEB_BYTES = 5;

@unmanaged
export class Cursor {
  source: usize;
  /** Zero after a failure, which ends every loop. */
  sourceEnd: usize;
  target: usize;
  failure: i32;
  isClosing: bool;
}

export const cursor = changetype<Cursor>(memory.data(offsetof<Cursor>()));

// @inline
export function isSound(): bool {
  return cursor.source <= cursor.sourceEnd;
}

/** What was read past the end proves nothing, so a reader advances before it judges. */
export function fail(failure: i32 = MALFORMED): void {
  if (cursor.failure == SOUND) cursor.failure = isSound() ? failure : CUT_SHORT;
  cursor.sourceEnd = 0;
}

// @inline
export function take<T>(): u32 {
  const value = <u32> load<T>(cursor.source);
  cursor.source += sizeof<T>();
  return value;
}

// @inline
export function put<T>(value: u32): void {
  store<T>(cursor.target, value);
  cursor.target += sizeof<T>();
}

/** Copies a field that is the same in both forms. */
// @inline
export function pass<T>(): u32 {
  const value = take<T>();
  put<T>(value);
  return value;
}

export function passBytes(length: u64): void {
  if (<u64> cursor.source + length > <u64> cursor.sourceEnd) return fail(CUT_SHORT);
  const source = cursor.source;
  const target = cursor.target;
  for (let done: usize = 0; done < <usize> length; done += 16) v128.store(target + done, v128.load(source + done));
  cursor.source = source + <usize> length;
  cursor.target = target + <usize> length;
}

/** Copies bytes up to and including the first zero. */
export function passTerminated(): void {
  let source = cursor.source;
  let target = cursor.target;
  while (source <= cursor.sourceEnd) {
    const bytes = v128.load(source);
    v128.store(target, bytes);
    const zeros = i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(0)));
    const length = zeros == 0 ? 16 : ctz(zeros) + 1;
    source += length;
    target += length;
    if (zeros != 0) break;
  }
  cursor.source = source;
  cursor.target = target;
}

/** Copies a LEB128 as it is spelled, and gives its low 32 bits as unsigned. */
// @inline
export function passLeb(): u32 {
  const first = pass<u8>();
  return first < 128 ? first : passLongLeb(first);
}

function passLongLeb(first: u32): u32 {
  let value = first & 127;
  for (let shift: u32 = 7; shift < 7 * MAX_LEB_BYTES; shift += 7) {
    const byte = pass<u8>();
    value |= (byte & 127) << shift;
    if (byte < 128) return value;
  }
  fail();
  return 0;
}

/** Reads a LEB128 that `putLeb` will spell again, so it has to be the shortest. */
export function takeLeb(): u32 {
  let value: u32 = 0;
  for (let shift: u32 = 0; shift < 7 * MAX_LEB_BYTES; shift += 7) {
    const byte = take<u8>();
    value |= (byte & 127) << shift;
    if (byte >= 128) continue;
    if (shift > 0 && (byte == 0 || value >> shift != byte)) break;
    return value;
  }
  fail();
  return 0;
}

export function putLeb(value: u32): void {
  for (; value >= 128; value >>= 7) put<u8>(value | 128);
  put<u8>(value);
}
