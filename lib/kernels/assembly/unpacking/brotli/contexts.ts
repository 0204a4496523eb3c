// A literal's context is made from the two bytes before it, in one of four modes (RFC 7932, 7.1).

const LSB6 = 0;
const MSB6 = 1;
const UTF8 = 2;
const SIGNED = 3;
/** For each mode, what each value of the last byte gives, and then each of the one before. */
const TABLES = memory.data(4 * 512);

/** The first halves of Lut0 and Lut1. Their second halves follow a rule. */
// deno-fmt-ignore
const ASCII_AS_LAST = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 4, 0, 0, 4, 0, 0,
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
  8, 12, 16, 12, 12, 20, 12, 16, 24, 28, 12, 12, 32, 12, 36, 12,
  44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 32, 32, 24, 40, 28, 12,
  12, 48, 52, 52, 52, 48, 52, 52, 52, 48, 52, 52, 52, 52, 52, 48,
  52, 52, 52, 52, 52, 48, 52, 52, 52, 52, 52, 24, 12, 28, 12, 12,
  12, 56, 60, 60, 60, 56, 60, 60, 60, 56, 60, 60, 60, 60, 60, 56,
  60, 60, 60, 60, 60, 56, 60, 60, 60, 60, 60, 24, 12, 28, 12, 0,
]);
// deno-fmt-ignore
const ASCII_AS_SECOND_LAST = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
  0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1,
  1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1,
  1, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1, 1, 0,
]);
/** Lut2 counts how many of these a byte reaches. */
const SIGNED_STEPS = memory.data<u8>([1, 16, 64, 128, 192, 240, 255]);

export function fillContextTables(): void {
  let magnitude = 0;
  for (let byte = 0; byte < 256; byte++) {
    if (byte == <i32> load<u8>(SIGNED_STEPS + magnitude)) magnitude++;
    setContexts(LSB6, byte, byte & 63, 0);
    setContexts(MSB6, byte, byte >> 2, 0);
    setContexts(SIGNED, byte, magnitude << 3, magnitude);
    if (byte < 0x80) setContexts(UTF8, byte, load<u8>(ASCII_AS_LAST + byte), load<u8>(ASCII_AS_SECOND_LAST + byte));
    else setContexts(UTF8, byte, (byte < 0xc0 ? 0 : 2) + (byte & 1), byte < 0xe0 ? 0 : 2);
  }
}

export function contextTableOf(mode: i32): usize {
  return TABLES + 512 * mode;
}

// @inline
export function contextOf(table: usize, last: i32, secondLast: i32): i32 {
  return load<u8>(table + last) | load<u8>(table + secondLast, 256);
}

function setContexts(mode: i32, byte: i32, asLast: i32, asSecondLast: i32): void {
  store<u8>(contextTableOf(mode) + byte, asLast);
  store<u8>(contextTableOf(mode) + byte, asSecondLast, 256);
}
