// The sliding window, a ring that the decoder writes straight into.

export const MAX_WINDOW_BYTES = 1 << 24;
/** No copy reaches this close to the ring's whole length (RFC 7932, 9.1), so a write may run 15 bytes too far. */
const GAP_BYTES = 16;
const PAGE_BYTES = 4096;

let ring: usize = 0;
let ringBytes = 0;
let hasWrapped = false;
/** Where the next byte goes. */
export let cursor: usize = 0;

export function openWindow(area: usize, windowBits: i32): void {
  cursor = ring = area;
  ringBytes = 1 << windowBits;
  hasWrapped = false;
  // The context of the first literals.
  store<u16>(ring + ringBytes - 2, 0);
}

/** Starts the ring anew if it is full. Returns how many bytes fit from the cursor on. */
export function makeRoom(): i32 {
  if (cursor == ring + ringBytes) {
    cursor = ring;
    hasWrapped = true;
  }
  return <i32> (ring + ringBytes - cursor);
}

export function advance(count: i32): void {
  cursor += count;
}

/** The longest distance that lies in the window. */
// @inline
export function reach(): i32 {
  return hasWrapped ? ringBytes - GAP_BYTES : min(<i32> (cursor - ring), ringBytes - GAP_BYTES);
}

// @inline
export function byteBefore(distance: i32): i32 {
  return load<u8>(addressBefore(distance));
}

/** Copies up to `count` bytes, but not from past the ring's end. Returns how many. */
// @inline
export function copyBack(distance: i32, count: i32): i32 {
  const from = addressBefore(distance);
  const to = cursor;
  count = min(count, <i32> (ring + ringBytes - from));
  if (count >= PAGE_BYTES && (distance >= 16 || distance == 1)) copySparingly(to, from, count, distance == 1);
  else if (distance >= 16) {
    for (let done = 0; done < count; done += 16) v128.store(to + done, v128.load(from + done));
  } else {
    // Each store gets `stride` bytes right, and the next overwrites the rest.
    const pattern = distance == 1 ? v128.load8_splat(from) : v128.load(from);
    const stride = distance == 1 ? 16 : distance;
    for (let done = 0; done < count; done += stride) v128.store(to + done, pattern);
  }
  advance(count);
  return count;
}

/** Stores only what differs. The differences of a patch are mostly zeros, and a page that is never written takes no memory. */
function copySparingly(to: usize, from: usize, count: i32, repeatsByte: bool): void {
  for (let done = 0; done < count; done += 16) {
    const bytes = repeatsByte ? v128.load8_splat(from) : v128.load(from + done);
    if (v128.any_true(v128.xor(bytes, v128.load(to + done)))) v128.store(to + done, bytes);
  }
}

// @inline
function addressBefore(distance: i32): usize {
  return ring + ((cursor - ring - distance) & (ringBytes - 1));
}
