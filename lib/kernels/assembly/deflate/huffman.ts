// Code lengths from symbol counts. Optimal codes are not unique, so the ties are broken exactly as zlib breaks them.
// Frozen: stored patches depend on every number and decision in this file.
import { increment, LITLEN_SYMBOLS, MAX_CODE_BITS } from "./alphabet.ts";

const MAX_NODES = 2 * LITLEN_SYMBOLS;
const NODE_BITS: u64 = 10;
const HEIGHT_BITS: u64 = 8;
/** A binary heap from index 1 of `count, height, node` packed in a u64. The node takes no part in comparisons. */
const HEAP = memory.data(8 * (LITLEN_SYMBOLS + 2));
/** Nodes in the order in which they left the heap. */
const MERGED = memory.data(2 * MAX_NODES);
const PARENTS = memory.data(2 * MAX_NODES);
const DEPTHS = memory.data(MAX_NODES);
const LENGTH_COUNTS = memory.data(4 * (MAX_CODE_BITS + 2));

/** Writes a length byte for each of `symbols` i32 counts, and returns one more than the last symbol with a code. */
export function buildLengths(counts: usize, symbols: i32, maxBits: i32, lengths: usize): i32 {
  let size = 0;
  let used = 0;
  for (let symbol = 0; symbol < symbols; symbol++) {
    const count = load<i32>(counts + 4 * symbol);
    if (count == 0) continue;
    store<u64>(HEAP + 8 * ++size, packNode(count, 0, symbol));
    used = symbol + 1;
  }
  // PKZIP wants two codes in every table.
  while (size < 2) store<u64>(HEAP + 8 * ++size, packNode(1, 0, used <= 2 ? used++ : 0));

  const mergedCount = mergeNodes(size);
  const overflow = measureDepths(mergedCount, maxBits);
  if (overflow > 0) redistribute(overflow, maxBits);
  memory.fill(lengths, 0, symbols);
  let length = maxBits;
  for (let index = 0; index < mergedCount; index++) {
    const node = <i32> load<u16>(MERGED + 2 * index);
    if (node >= LITLEN_SYMBOLS) continue;
    if (overflow > 0) length = takeLongest(length);
    store<u8>(lengths + node, overflow > 0 ? length : <i32> load<u8>(DEPTHS + node));
  }
  return used;
}

/**
 * Hands the lengths just built out again, longest first, in order of count and then of symbol. That is how the
 * encoders that sort their symbols break ties: libdeflate, 7-Zip and Go.
 */
export function reassignSorted(counts: usize, symbols: i32, maxBits: i32, lengths: usize): void {
  let size = 0;
  memory.fill(LENGTH_COUNTS, 0, 4 * (MAX_CODE_BITS + 2));
  for (let symbol = 0; symbol < symbols; symbol++) {
    if (load<u8>(lengths + symbol) == 0) continue;
    increment(LENGTH_COUNTS, load<u8>(lengths + symbol));
    const order = (<u64> load<u32>(counts + 4 * symbol) << NODE_BITS) | <u64> symbol;
    store<u64>(HEAP + 8 * ++size, (order << NODE_BITS) | <u64> symbol);
  }
  heapify(size);
  for (let length = maxBits; size > 0; size--) {
    length = takeLongest(length);
    store<u8>(lengths + nodeOf(popLeast(size)), length);
  }
}

function packNode(count: u64, height: u64, node: i32): u64 {
  return (((count << HEIGHT_BITS) | height) << NODE_BITS) | <u64> node;
}

function nodeOf(packed: u64): i32 {
  return <i32> (packed & ((1 << NODE_BITS) - 1));
}

function heightOf(packed: u64): u64 {
  return (packed >>> NODE_BITS) & ((1 << HEIGHT_BITS) - 1);
}

function countOf(packed: u64): u64 {
  return packed >>> (NODE_BITS + HEIGHT_BITS);
}

function siftDown(index: i32, packed: u64, size: i32): void {
  for (let child = index << 1; child <= size; index = child, child <<= 1) {
    const left = load<u64>(child << 3, HEAP);
    const right = load<u64>(child << 3, HEAP + 8);
    const goesRight = <i32> (child < size) & <i32> (right >>> NODE_BITS <= left >>> NODE_BITS);
    const least = select(right, left, goesRight);
    if (packed >>> NODE_BITS <= least >>> NODE_BITS) break;
    store<u64>(index << 3, least, HEAP);
    child += goesRight;
  }
  store<u64>(index << 3, packed, HEAP);
}

function heapify(size: i32): void {
  for (let index = size >> 1; index >= 1; index--) siftDown(index, load<u64>(HEAP + 8 * index), size);
}

function popLeast(size: i32): u64 {
  const least = load<u64>(HEAP + 8);
  siftDown(1, load<u64>(HEAP + 8 * size), size - 1);
  return least;
}

/** Joins the two least nodes until one is left. Returns how many nodes lie below that root. */
function mergeNodes(size: i32): i32 {
  heapify(size);
  let mergedCount = 0;
  let parent = LITLEN_SYMBOLS;
  for (; size >= 2; parent++) {
    const first = popLeast(size--);
    const second = load<u64>(HEAP + 8);
    store<u16>(MERGED + 2 * mergedCount++, nodeOf(first));
    store<u16>(MERGED + 2 * mergedCount++, nodeOf(second));
    store<u16>(PARENTS + 2 * nodeOf(first), parent);
    store<u16>(PARENTS + 2 * nodeOf(second), parent);
    siftDown(1, packNode(countOf(first) + countOf(second), max(heightOf(first), heightOf(second)) + 1, parent), size);
  }
  store<u8>(DEPTHS + parent - 1, 0);
  return mergedCount;
}

/** Sets DEPTHS, cut at `maxBits`, and LENGTH_COUNTS. Returns how many nodes, inner ones too, were cut. */
function measureDepths(mergedCount: i32, maxBits: i32): i32 {
  memory.fill(LENGTH_COUNTS, 0, 4 * (MAX_CODE_BITS + 2));
  let overflow = 0;
  for (let index = mergedCount - 1; index >= 0; index--) {
    const node = <i32> load<u16>(MERGED + 2 * index);
    const depth = <i32> load<u8>(DEPTHS + load<u16>(PARENTS + 2 * node)) + 1;
    overflow += <i32> (depth > maxBits);
    store<u8>(DEPTHS + node, min(depth, maxBits));
    if (node < LITLEN_SYMBOLS) increment(LENGTH_COUNTS, min(depth, maxBits));
  }
  return overflow;
}

/** Makes room for the cut leaves: each step moves the deepest leaf that can go down, and gives it one as a sibling. */
function redistribute(overflow: i32, maxBits: i32): void {
  for (; overflow > 0; overflow -= 2) {
    let length = maxBits - 1;
    while (load<i32>(LENGTH_COUNTS + 4 * length) == 0) length--;
    addToCount(length, -1);
    addToCount(length + 1, 2);
    addToCount(maxBits, -1);
  }
}

/** Uses up one code of the longest length left, which is at most `length`. */
function takeLongest(length: i32): i32 {
  while (load<i32>(LENGTH_COUNTS + 4 * length) == 0) length--;
  addToCount(length, -1);
  return length;
}

function addToCount(length: i32, change: i32): void {
  store<i32>(LENGTH_COUNTS + 4 * length, load<i32>(LENGTH_COUNTS + 4 * length) + change);
}
