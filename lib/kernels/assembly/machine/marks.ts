// The addresses that code takes with LEA, among which are the starts of its jump tables. A bit for each aligned word.

let bits: usize = 0;
let firstAddress: u32 = 0;
let spanBytes: u32 = 0;

/** `area` holds zeros: a byte for each 32 of `length`, and one more. */
export function setMarks(area: usize, address: u32, length: u32): void {
  bits = area;
  firstAddress = address;
  spanBytes = length;
}

// @inline
function canMark(distance: u32): bool {
  return distance < spanBytes && (distance & 3) == 0;
}

export function mark(address: u32): void {
  const distance = address - firstAddress;
  if (!canMark(distance)) return;
  const byte = bits + (distance >> 5);
  store<u8>(byte, <u32> load<u8>(byte) | (1 << ((distance >> 2) & 7)));
}

// @inline
export function isMarked(address: u32): bool {
  const distance = address - firstAddress;
  return canMark(distance) && ((<u32> load<u8>(bits + (distance >> 5)) >> ((distance >> 2) & 7)) & 1) != 0;
}
