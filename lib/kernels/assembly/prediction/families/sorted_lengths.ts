// Code lengths as the encoders that sort their symbols build them. Optimal codes are not unique, so ties matter.
// Frozen: stored patches depend on every number and decision in this file.
import { increment, LITLEN_SYMBOLS, MAX_CODE_BITS } from "../../deflate/alphabet.ts";

const MAX_ITEMS = 2 * LITLEN_SYMBOLS;
/** The symbols in use as u16, by rising count and then symbol. */
const SORTED = memory.data(2 * LITLEN_SYMBOLS);
/** The weights of a tree's inner nodes, or of two rows of packages: the one being merged and the one before it. */
const WEIGHTS = memory.data(2 * 4 * MAX_ITEMS);
/** For each row, a byte an item: 1 for a symbol, 0 for a package. */
const IS_SYMBOL = memory.data(MAX_CODE_BITS * MAX_ITEMS);
/** For each inner node of a tree, in the order in which they are made, its parent and later its depth. */
const PARENTS = memory.data(2 * LITLEN_SYMBOLS);
const LENGTH_COUNTS = memory.data(4 * (MAX_CODE_BITS + 1));
const NO_WEIGHT = i32.MAX_VALUE;

let counts: usize = 0;
let used = 0;

/** Sorts those of `symbols` i32 counts that are not 0, and returns how many they are. The builders need two or more. */
export function sortSymbols(symbolCounts: usize, symbols: i32): i32 {
  counts = symbolCounts;
  used = 0;
  for (let symbol = 0; symbol < symbols; symbol++) {
    const count = load<i32>(counts + 4 * symbol);
    if (count == 0) continue;
    let rank = used;
    used++;
    for (; rank > 0 && sortedWeight(rank - 1) > count; rank--) store<u16>(SORTED + 2 * rank, sortedSymbol(rank - 1));
    store<u16>(SORTED + 2 * rank, symbol);
  }
  return used;
}

/** As libdeflate and miniz do: Huffman's tree from two queues, in which a symbol wins a tie. */
export function mergeQueues(maxBits: i32, lengths: usize): void {
  let rank = 0;
  let oldest = 0;
  for (let node = 0; node < used - 1; node++) {
    let weight = 0;
    for (let child = 0; child < 2; child++) {
      const oldestWeight = oldest < node ? load<i32>(WEIGHTS + 4 * oldest) : NO_WEIGHT;
      weight += min(sortedWeight(rank), oldestWeight);
      if (sortedWeight(rank) <= oldestWeight) rank++;
      else {
        store<u16>(PARENTS + 2 * oldest, node);
        oldest++;
      }
    }
    store<i32>(WEIGHTS + 4 * node, weight);
  }
  countLengths(maxBits);
  rank = 0;
  for (let length = maxBits; length > 0; length--) {
    for (let left = load<i32>(LENGTH_COUNTS + 4 * length); left > 0; left--, rank++) {
      store<u8>(lengths + sortedSymbol(rank), length);
    }
  }
}

/** From the root down, each inner node splits a code in two: its own, or the longest that may still grow. */
function countLengths(maxBits: i32): void {
  const root = used - 2;
  memory.fill(LENGTH_COUNTS, 0, 4 * (MAX_CODE_BITS + 1));
  increment(LENGTH_COUNTS, 0);
  for (let node = root; node >= 0; node--) {
    const depth = node == root ? 0 : <i32> load<u16>(PARENTS + 2 * load<u16>(PARENTS + 2 * node)) + 1;
    store<u16>(PARENTS + 2 * node, depth);
    let slot = LENGTH_COUNTS + 4 * min(depth, maxBits - 1);
    while (load<i32>(slot) == 0) slot -= 4;
    store<i32>(slot, load<i32>(slot) - 1);
    store<i32>(slot + 4, load<i32>(slot + 4) + 2);
  }
}

/** As Go does: by package-merge (Larmore and Hirschberg), in which a package wins a tie. */
export function mergePackages(maxBits: i32, lengths: usize): void {
  const rows = min(maxBits, used - 1);
  let items = 0;
  for (let row = 0; row < rows; row++) items = mergeRow(row, items >> 1);

  // Each row in which a symbol is among the items taken adds a bit to its code.
  let taken = 2 * used - 2;
  for (let row = rows - 1; row >= 0; row--) {
    let rank = 0;
    for (let item = 0; item < taken; item++) {
      if (!load<bool>(IS_SYMBOL + row * MAX_ITEMS + item)) continue;
      const length = lengths + sortedSymbol(rank);
      store<u8>(length, row == rows - 1 ? 1 : load<u8>(length) + 1);
      rank++;
    }
    taken = 2 * (taken - rank);
  }
}

function sortedSymbol(rank: i32): i32 {
  return load<u16>(SORTED + 2 * rank);
}

function sortedWeight(rank: i32): i32 {
  return rank < used ? load<i32>(counts + 4 * sortedSymbol(rank)) : NO_WEIGHT;
}

/** Merges the symbols with the pairs of the row before, and returns how many items that gives. */
function mergeRow(row: i32, packages: i32): i32 {
  const weights = WEIGHTS + (row & 1) * 4 * MAX_ITEMS;
  const before = WEIGHTS + (~row & 1) * 4 * MAX_ITEMS;
  let rank = 0;
  for (let item = 0; item < used + packages; item++) {
    const pair = before + 8 * (item - rank);
    const packageWeight = item - rank < packages ? load<i32>(pair) + load<i32>(pair + 4) : NO_WEIGHT;
    const symbolWeight = sortedWeight(rank);
    store<i32>(weights + 4 * item, min(symbolWeight, packageWeight));
    store<bool>(IS_SYMBOL + row * MAX_ITEMS + item, symbolWeight < packageWeight);
    rank += <i32> (symbolWeight < packageWeight);
  }
  return used + packages;
}
