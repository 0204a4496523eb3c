/** The first place before `end` where the three low bytes of `signature` start, lowest first, or else `end`. */
export function findSignature(start: usize, end: usize, signature: u32): usize {
  const first = i8x16.splat(<i8> signature);
  const second = i8x16.splat(<i8> (signature >>> 8));
  const third = i8x16.splat(<i8> (signature >>> 16));
  for (let at = start; at < end; at += 16) {
    const pairs = v128.and(i8x16.eq(v128.load(at), first), i8x16.eq(v128.load(at, 1), second));
    const found = i8x16.bitmask(v128.and(pairs, i8x16.eq(v128.load(at, 2), third)));
    if (found != 0) return min(at + ctz(found), end);
  }
  return end;
}
