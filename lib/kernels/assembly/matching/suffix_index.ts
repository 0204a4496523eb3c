// Every `stride`th suffix of the old bytes, radix-sorted on a hash of its first bytes and then on its position.
//
// A full suffix array finds the longest match, but a patch wants the cheapest, which is usually near the last one.
// Position order finds that by bisection, and two linear passes build it, whatever the bytes are.

// @shared
@unmanaged
export class SuffixIndex {
  text: usize;
  keyBytes: i32;
  strideBits: i32;
  bucketBits: i32;
  /** An entry is `position / stride << checkBits | more bits of the hash`. */
  checkBits: i32;
  entryCount: i32;
  entries: usize;
  /** For each part of the build, an i32 a bucket. Afterwards the last part's hold where each bucket ends. */
  cursors: usize;
  partCount: i32;
}

const GROUP = 64;
/** Exported so that the compiler keeps the loads that feed it. */
export let touched = 0;
const MULTIPLIER: u64 = 0x9e3779b97f4a7c15;

/** Keys are up to 8 bytes, or exactly 32. */
// @inline
export function hashKey(at: usize, keyBytes: i32): u64 {
  if (keyBytes <= 8) return (load<u64>(at) << <u64> (64 - 8 * keyBytes)) * MULTIPLIER;
  const front = rotl<u64>((load<u64>(at) + rotl<u64>(load<u64>(at, 8), 23)) * MULTIPLIER, 31);
  return (front + load<u64>(at, 16) + rotl<u64>(load<u64>(at, 24), 41)) * MULTIPLIER;
}

export function bucketOf(hash: u64, bucketBits: i32): i32 {
  return <i32> (hash >>> <u64> (64 - bucketBits));
}

export function checkOf(hash: u64, bucketBits: i32, checkBits: i32): u32 {
  return <u32> (hash >>> <u64> (64 - bucketBits - checkBits)) & ((1 << checkBits) - 1);
}

/** The address of an array whose element `bucket` is where that bucket ends. Element -1 must not be used. */
export function bucketEnds(index: SuffixIndex): usize {
  return cursorsOf(index, index.partCount - 1);
}

/** The first pass, over some of one part's entries. Parts may run at once. */
export function countSuffixes(index: SuffixIndex, part: i32, first: i32, end: i32): void {
  const cursors = cursorsOf(index, part);
  const text = index.text;
  const keyBytes = index.keyBytes;
  const strideBits = index.strideBits;
  const bucketBits = index.bucketBits;
  for (let entry = first; entry < end; entry++) {
    if ((entry - first) % GROUP == 0) touchCursors(index, cursors, entry, end);
    const cursor = cursors + (bucketOf(hashKey(text + (entry << strideBits), keyBytes), bucketBits) << 2);
    store<i32>(cursor, load<i32>(cursor) + 1);
  }
}

/** Turns the counts into where each part's entries of each bucket start. */
export function placeBuckets(index: SuffixIndex): void {
  const partBytes: usize = 4 << index.bucketBits;
  const end = cursorsOf(index, index.partCount);
  let total = 0;
  let first = index.cursors;
  const firstEnd = first + partBytes;
  for (; first < firstEnd; first += 4) {
    for (let cursor = first; cursor < end; cursor += partBytes) {
      const count = load<i32>(cursor);
      store<i32>(cursor, total);
      total += count;
    }
  }
}

/** The second pass, over the same entries in the same order. */
export function placeSuffixes(index: SuffixIndex, part: i32, first: i32, end: i32): void {
  const cursors = cursorsOf(index, part);
  const text = index.text;
  const entries = index.entries;
  const checkBits = index.checkBits;
  const keyBytes = index.keyBytes;
  const strideBits = index.strideBits;
  const bucketBits = index.bucketBits;
  for (let entry = first; entry < end; entry++) {
    if ((entry - first) % GROUP == 0) touchCursors(index, cursors, entry, end);
    const hash = hashKey(text + (entry << strideBits), keyBytes);
    const cursor = cursors + (bucketOf(hash, bucketBits) << 2);
    const place = load<i32>(cursor);
    store<i32>(cursor, place + 1);
    store<u32>(entries + (place << 2), (entry << checkBits) | checkOf(hash, bucketBits, checkBits));
  }
}

/** WebAssembly has no prefetch. Loads with no store between them overlap their cache misses just as well. */
function touchCursors(index: SuffixIndex, cursors: usize, first: i32, end: i32): void {
  const text = index.text;
  const keyBytes = index.keyBytes;
  const strideBits = index.strideBits;
  const bucketBits = index.bucketBits;
  let sum = 0;
  const stop = min(first + GROUP, end);
  for (let entry = first; entry < stop; entry++) {
    sum += load<i32>(cursors + (bucketOf(hashKey(text + (entry << strideBits), keyBytes), bucketBits) << 2));
  }
  touched = sum;
}

/** Brings the buckets of the keys from `start` to `end` into the cache: first where they lie, then their entries. */
export function touchBuckets(index: SuffixIndex, start: usize, end: usize): void {
  const ends = bucketEnds(index);
  const entries = index.entries;
  const keyBytes = index.keyBytes;
  const bucketBits = index.bucketBits;
  let sum = 0;
  for (let at = start; at < end; at++) sum += load<i32>(ends + (bucketOf(hashKey(at, keyBytes), bucketBits) << 2));
  for (let at = start; at < end; at++) {
    sum += load<i32>(entries + (load<i32>(ends + (bucketOf(hashKey(at, keyBytes), bucketBits) << 2)) << 2) - 4);
  }
  touched = sum;
}

function cursorsOf(index: SuffixIndex, part: i32): usize {
  return index.cursors + ((part << index.bucketBits) << 2);
}
