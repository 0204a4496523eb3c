// bzip2 codes each group of 50 symbols with one of up to six Huffman tables. This chooses the tables.

export const GROUP_SYMBOLS = 50;
const MIN_TABLES = 2;
const MAX_TABLES = 6;
/** About as many symbols as it takes for a table to pay for its own spelling. */
const SYMBOLS_PER_TABLE = 600;
/** Decoders take 20, but some fail above the 17 that bzip2 itself writes. */
const MAX_CODE_BITS = 17;
const ROUNDS = 8;

export interface Tables {
  /** For each table, a code length for every symbol. */
  lengths: Uint8Array[];
  /** For each group, its table. */
  selectors: Uint8Array;
}

/** Starts from the groups ranked by their symbols' size, then in turns fits the tables and moves each group to its best. */
export function chooseTables(symbols: Uint16Array, alphabetSize: number): Tables {
  const groups = Array.from(
    { length: Math.ceil(symbols.length / GROUP_SYMBOLS) },
    (_, index) => symbols.subarray(index * GROUP_SYMBOLS, (index + 1) * GROUP_SYMBOLS),
  );
  const tableCount = Math.min(Math.max(Math.ceil(symbols.length / SYMBOLS_PER_TABLE), MIN_TABLES), MAX_TABLES);
  const selectors = new Uint8Array(groups.length);
  const sizes = Uint8Array.from({ length: alphabetSize }, (_, symbol) => 32 - Math.clz32(symbol));
  const ranked = groups.map((group, index) => ({ index, size: bitsOf(group, sizes) }));
  ranked.sort((left, right) => left.size - right.size);
  for (const [rank, { index }] of ranked.entries()) selectors[index] = Math.floor(rank * tableCount / groups.length);

  for (let round = 1;; round++) {
    const counts = Array.from({ length: tableCount }, () => new Int32Array(alphabetSize));
    groups.forEach((group, index) => group.forEach((symbol) => counts[selectors[index]][symbol]++));
    const lengths = counts.map(codeLengthsFor);
    if (round === ROUNDS) return { lengths, selectors };
    groups.forEach((group, index) => {
      const costs = lengths.map((table) => bitsOf(group, table));
      selectors[index] = costs.indexOf(Math.min(...costs));
    });
  }
}

/** Canonical codes: shorter ones first, then by symbol. */
export function codesFor(lengths: Uint8Array): Int32Array {
  const codes = new Int32Array(lengths.length);
  let next = 0;
  for (let bits = 1; bits <= MAX_CODE_BITS; bits++, next *= 2) {
    for (let symbol = 0; symbol < lengths.length; symbol++) if (lengths[symbol] === bits) codes[symbol] = next++;
  }
  return codes;
}

function bitsOf(group: Uint16Array, lengths: Uint8Array): number {
  let bits = 0;
  for (let at = 0; at < group.length; at++) bits += lengths[group[at]];
  return bits;
}

/** Every symbol needs a code, used or not. Raising the smallest weights makes the tree shallower. */
function codeLengthsFor(counts: Int32Array): Uint8Array {
  for (let minWeight = 1;; minWeight *= 2) {
    const lengths = new Uint8Array(counts.length);
    const trees = Array.from(counts, (count, symbol) => ({ weight: Math.max(count, minWeight), symbols: [symbol] }));
    trees.sort((left, right) => left.weight - right.weight);
    while (trees.length > 1) {
      const [first, second] = trees.splice(0, 2);
      const joined = { weight: first.weight + second.weight, symbols: first.symbols.concat(second.symbols) };
      for (const symbol of joined.symbols) lengths[symbol]++;
      trees.splice(trees.findLastIndex((tree) => tree.weight <= joined.weight) + 1, 0, joined);
    }
    if (Math.max(...lengths) <= MAX_CODE_BITS) return lengths;
  }
}
