/** A bit for each of 16 bytes, set where they differ. */
export function differingBytes(left: usize, right: usize): i32 {
  return i8x16.bitmask(i8x16.ne(v128.load(left), v128.load(right)));
}

/** How many leading bytes are equal, up to `limit`. Loads up to 16 bytes past the limit, without using them. */
// @inline
export function commonLength(left: usize, right: usize, limit: i32): i32 {
  let length = 0;
  do {
    const differing = differingBytes(left + length, right + length);
    if (differing != 0) {
      length += ctz(differing);
      break;
    }
    length += 16;
  } while (length < limit);
  return min(length, limit);
}
