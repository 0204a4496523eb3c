// RFC 1950, 8.2, sixteen bytes at a time.
const MODULUS: u32 = 65521;
/** The most bytes, in whole vectors, after which the sums still fit 32 bits. */
const BYTES_BEFORE_OVERFLOW: usize = 5552;

export function adler32(checksum: u32, start: usize, end: usize): u32 {
  let low = checksum & 0xffff;
  let high = checksum >> 16;
  while (end - start >= 16) {
    const length = min(end - start & ~15, BYTES_BEFORE_OVERFLOW);
    let sums = i32x4.splat(0);
    let earlierSums = sums;
    let weighted = sums;
    for (const stop = start + length; start < stop; start += 16) {
      const bytes = v128.load(start);
      const front = i16x8.extend_low_i8x16_u(bytes);
      const back = i16x8.extend_high_i8x16_u(bytes);
      earlierSums = i32x4.add(earlierSums, sums);
      sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(i16x8.add(front, back)));
      weighted = i32x4.add(weighted, i32x4.dot_i16x8_s(front, i16x8(16, 15, 14, 13, 12, 11, 10, 9)));
      weighted = i32x4.add(weighted, i32x4.dot_i16x8_s(back, i16x8(8, 7, 6, 5, 4, 3, 2, 1)));
    }
    high = (high + low * <u32> length + 16 * total(earlierSums) + total(weighted)) % MODULUS;
    low = (low + total(sums)) % MODULUS;
  }
  for (; start < end; start++) {
    low += load<u8>(start);
    high += low;
  }
  return high % MODULUS << 16 | low % MODULUS;
}

function total(lanes: v128): u32 {
  const front = i32x4.extract_lane(lanes, 0) + i32x4.extract_lane(lanes, 1);
  return front + i32x4.extract_lane(lanes, 2) + i32x4.extract_lane(lanes, 3);
}
