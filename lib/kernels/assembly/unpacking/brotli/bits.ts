// Brotli packs its fields from the lowest bit up (RFC 7932, 1.5.1).
import { bitOffset, input, skipBits } from "../common/ports.ts";

/** At least 25 bits. */
// @inline
export function peekAt(offset: i32): u32 {
  return load<u32>(input + (offset >> 3)) >>> (offset & 7);
}

/** At most 24 bits. */
// @inline
export function take(count: i32): i32 {
  const value = peekAt(bitOffset) & ((1 << count) - 1);
  skipBits(count);
  return value;
}

/** Moves on to a byte boundary. Returns whether the bits before it are zeros, as they must be. */
export function takePadding(): bool {
  return take(-bitOffset & 7) == 0;
}

/** A number of block types or prefix codes, from 1 to 256 (9.2). */
export function takeCount(): i32 {
  if (take(1) == 0) return 1;
  const extraBits = take(3);
  return (1 << extraBits) + take(extraBits) + 1;
}

/** Fills `bases` with the first value of each symbol, where a symbol stands for as many as its extra bits can tell. */
export function fillBases(bases: usize, extraBits: usize, symbolCount: i32, first: i32): void {
  for (let symbol = 0; symbol < symbolCount; symbol++) {
    store<i32>(bases + 4 * symbol, first);
    first += 1 << <i32> load<u8>(extraBits + symbol);
  }
}

// @inline
export function takeValue(bases: usize, extraBits: usize, symbol: i32): i32 {
  return load<i32>(bases + 4 * symbol) + take(load<u8>(extraBits + symbol));
}
