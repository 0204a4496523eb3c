// Byte differences modulo 256. Both work on whole vectors, so up to 15 bytes past `length` change too.

export function addBytes(target: usize, other: usize, length: i32): void {
  for (let at = 0; at < length; at += 16) {
    v128.store(target + at, i8x16.add(v128.load(target + at), v128.load(other + at)));
  }
}

export function subtractBytes(target: usize, other: usize, length: i32): void {
  for (let at = 0; at < length; at += 16) {
    v128.store(target + at, i8x16.sub(v128.load(target + at), v128.load(other + at)));
  }
}
