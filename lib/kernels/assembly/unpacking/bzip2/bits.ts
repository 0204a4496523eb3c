// bzip2 packs its fields from the highest bit down.
import { bitOffset, input, skipBits } from "../common/ports.ts";

/** From 1 to 24 bits. */
// @inline
export function peek(count: i32): i32 {
  return (bswap<u32>(load<u32>(input + (bitOffset >> 3))) << (bitOffset & 7)) >>> (32 - count);
}

export function take(count: i32): i32 {
  const value = peek(count);
  skipBits(count);
  return value;
}

export function takeWord(): u32 {
  const high = take(16);
  return (high << 16) | take(16);
}
