// Spells deflate streams bit by bit (RFC 1951), including the legal ones that no encoder makes. Shares no code with lib.
import type { Random } from "./random.ts";

/** A literal byte, or a match. `as284` spells length 258 as symbol 284 with 31 extra, `isWide` any as Deflate64's 285. */
export type Token = number | { length: number; distance: number; as284?: boolean; isWide?: boolean };

/** A code-length symbol and the value of its extra bits. */
export type Run = [symbol: number, extra: number];

export interface Table {
  litlenLengths: number[];
  distanceLengths: number[];
  /** How the lengths are spelled. Default: one by one. */
  runs?: Run[];
  /** By symbol. Default: a complete code over all 19. */
  codeLengthLengths?: number[];
  /** How many of those are written. Default 19. */
  codeLengthCount?: number;
}

const END_OF_BLOCK = 256;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const RUN_EXTRA_BITS: Record<number, number> = { 16: 2, 17: 3, 18: 7 };
const LENGTH_EXTRA_BITS = Array.from({ length: 28 }, (_, index) => Math.max(0, (index >> 2) - 1));
const DISTANCE_EXTRA_BITS = Array.from({ length: 32 }, (_, index) => Math.max(0, (index >> 1) - 1));
const FIXED_TABLE: Table = {
  litlenLengths: Array.from({ length: 288 }, (_, at) => at < 144 ? 8 : at < 256 ? 9 : at < 280 ? 7 : 8),
  distanceLengths: Array(32).fill(5),
};

export class BitWriter {
  readonly #bytes: number[] = [];
  bitLength = 0;

  /** Lowest bit first, as deflate writes numbers. */
  bits(value: number, count: number): this {
    for (let bit = 0; bit < count; bit++, this.bitLength++) {
      this.#bytes[this.bitLength >> 3] |= (value >> bit & 1) << (this.bitLength & 7);
    }
    return this;
  }

  /** Highest bit first, as deflate writes Huffman codes. */
  code(value: number, count: number): this {
    while (count-- > 0) this.bits(value >> count, 1);
    return this;
  }

  /** Fills the last byte with the low bits of `padding`. */
  pad(padding = 0): this {
    return this.bits(padding, -this.bitLength & 7);
  }

  stored(bytes: Uint8Array, isFinal = false, padding = 0): this {
    this.bits(Number(isFinal), 3).pad(padding).bits(bytes.length, 16).bits(~bytes.length, 16);
    for (const byte of bytes) this.bits(byte, 8);
    return this;
  }

  fixed(tokens: Token[], isFinal = false): this {
    return this.bits(Number(isFinal), 1).bits(1, 2).#body(tokens, FIXED_TABLE);
  }

  dynamic(tokens: Token[], table: Table, isFinal = false): this {
    return this.dynamicHeader(table, isFinal).#body(tokens, table);
  }

  dynamicHeader(table: Table, isFinal = false): this {
    const { litlenLengths, distanceLengths, codeLengthCount = 19 } = table;
    const lengths = table.codeLengthLengths ?? Array.from({ length: 19 }, (_, symbol) => symbol < 13 ? 4 : 5);
    this.bits(Number(isFinal), 1).bits(2, 2);
    this.bits(litlenLengths.length - 257, 5).bits(distanceLengths.length - 1, 5).bits(codeLengthCount - 4, 4);
    for (const symbol of CODE_LENGTH_ORDER.slice(0, codeLengthCount)) this.bits(lengths[symbol], 3);
    const codes = codesOf(lengths);
    for (const [symbol, extra] of table.runs ?? [...litlenLengths, ...distanceLengths].map((length) => [length, 0])) {
      this.code(codes[symbol], lengths[symbol]).bits(extra, RUN_EXTRA_BITS[symbol] ?? 0);
    }
    return this;
  }

  bytes(): Uint8Array {
    return Uint8Array.from(this.#bytes);
  }

  #body(tokens: Token[], { litlenLengths, distanceLengths }: Table): this {
    const litlenCodes = codesOf(litlenLengths);
    const distanceCodes = codesOf(distanceLengths);
    for (const token of [...tokens, END_OF_BLOCK]) {
      const [litlen, distance] = symbolsOf(token);
      this.code(litlenCodes[litlen.symbol], litlenLengths[litlen.symbol]).bits(litlen.extra, litlen.extraBits);
      if (!distance) continue;
      this.code(distanceCodes[distance.symbol], distanceLengths[distance.symbol]);
      this.bits(distance.extra, distance.extraBits);
    }
    return this;
  }
}

interface Spelling {
  symbol: number;
  extra: number;
  extraBits: number;
}

function symbolsOf(token: Token): [litlen: Spelling, distance?: Spelling] {
  if (typeof token === "number") return [{ symbol: token, extra: 0, extraBits: 0 }];
  const length = token.isWide
    ? { symbol: 285, extra: token.length - 3, extraBits: 16 }
    : token.length === 258 && !token.as284
    ? { symbol: 285, extra: 0, extraBits: 0 }
    : spell(token.length - 3, LENGTH_EXTRA_BITS, 257);
  return [length, spell(token.distance - 1, DISTANCE_EXTRA_BITS, 0)];
}

function spell(extra: number, extraBits: number[], firstSymbol: number): Spelling {
  let index = 0;
  while (extra >= 1 << extraBits[index]) extra -= 1 << extraBits[index++];
  return { symbol: firstSymbol + index, extra, extraBits: extraBits[index] };
}

function codesOf(lengths: number[]): number[] {
  const codes: number[] = [];
  let next = 0;
  for (let length = 1; length <= 15; length++, next *= 2) {
    for (let symbol = 0; symbol < lengths.length; symbol++) if (lengths[symbol] === length) codes[symbol] = next++;
  }
  return codes;
}

export interface LegalStreamOptions {
  /** Default 6. */
  maxBlocks?: number;
  /** For each block. Default 200. */
  maxTokens?: number;
  /** Whether some codes leave code words unused, which zlib refuses. Default true. */
  incompleteTables?: boolean;
  /** Whether some lengths of 258 are spelled as symbol 284. Default false. */
  length258As284?: boolean;
}

/** A stream with odd padding, tables that no encoder would choose, empty blocks and flush markers, and its text. */
export function randomLegalStream(
  random: Random,
  options: LegalStreamOptions = {},
): { stream: Uint8Array; plain: Uint8Array } {
  const { maxBlocks = 6, maxTokens = 200, incompleteTables = true, length258As284 = false } = options;
  const writer = new BitWriter();
  const plain: number[] = [];
  for (let left = 1 + random.below(maxBlocks); left > 0; left--) {
    const isFinal = left === 1;
    const count = random.below(5) === 0 ? 0 : random.below(maxTokens + 1);
    const kind = random.pick(["stored", "flush", "fixed", "dynamic", "dynamic", "dynamic"]);
    if (kind === "stored" || kind === "flush") {
      const bytes = random.bytes(kind === "flush" ? 0 : Math.min(count, 65535));
      writer.stored(bytes, isFinal, random.pick([0, random.below(256)]));
      for (const byte of bytes) plain.push(byte);
      continue;
    }
    const tokens = randomTokens(random, count, plain, length258As284);
    if (kind === "fixed") writer.fixed(tokens, isFinal);
    else writer.dynamic(tokens, randomTable(random, tokens, incompleteTables), isFinal);
  }
  return { stream: writer.pad(random.pick([0, random.below(256)])).bytes(), plain: Uint8Array.from(plain) };
}

/** Appends the tokens' text to `plain`. */
function randomTokens(random: Random, count: number, plain: number[], mayUse284: boolean): Token[] {
  const alphabet = random.pick([1, 4, 26, 256]);
  const matchPercent = random.pick([0, 10, 50, 95]);
  return Array.from({ length: count }, (): Token => {
    if (plain.length === 0 || random.below(100) >= matchPercent) {
      plain.push((97 + random.below(alphabet)) % 256);
      return plain.at(-1)!;
    }
    const reach = Math.min(plain.length, 32768);
    const length = random.pick([3, 3 + random.below(16), 3 + random.below(256), random.pick([129, 130, 257, 258])]);
    const distance = random.pick([1, reach, 1 + random.below(reach), 1 + random.below(Math.min(reach, 20))]);
    for (let copied = 0; copied < length; copied++) plain.push(plain[plain.length - distance]);
    return { length, distance, as284: mayUse284 && length === 258 && random.below(2) === 0 };
  });
}

/** A table with a code for every token, whose lengths have nothing to do with the symbols' counts. */
export function randomTable(random: Random, tokens: Token[], mayBeIncomplete = false): Table {
  const spelled = [...tokens, END_OF_BLOCK].map(symbolsOf);
  const code = (used: number[], symbols: number, maxBits: number) =>
    randomCode(random, used, symbols, maxBits, mayBeIncomplete && random.below(4) === 0);
  const trimmed = (lengths: number[], minCount: number) => {
    const needed = Math.max(minCount, lengths.findLastIndex((length) => length > 0) + 1);
    return lengths.slice(0, random.pick([needed, needed + random.below(lengths.length - needed + 1)]));
  };
  const litlenLengths = trimmed(code(spelled.map(([litlen]) => litlen.symbol), 286, 15), 257);
  const distances = spelled.flatMap(([, distance]) => distance ? [distance.symbol] : []);
  // RFC 1951 lets the distance code have no code word, or a single one of one bit.
  const isDegenerate = new Set(distances).size < 2 && random.below(2) === 0;
  const distanceSymbols = distances.some((symbol) => symbol >= 30) ? 32 : 30;
  const degenerate = Array.from({ length: distanceSymbols }, (_, symbol) => Number(symbol === distances[0]));
  const distanceLengths = trimmed(isDegenerate ? degenerate : code(distances, distanceSymbols, 15), 1);
  const runs = randomRuns(random, [...litlenLengths, ...distanceLengths]);
  const codeLengthLengths = code(runs.map(([symbol]) => symbol), 19, 7);
  const codeLengthCount = trimmed(CODE_LENGTH_ORDER.map((symbol) => codeLengthLengths[symbol]), 4).length;
  return { litlenLengths, distanceLengths, runs, codeLengthLengths, codeLengthCount };
}

/** Grows a tree by splitting leaves at random, and gives its leaves to the used symbols and a few others. */
function randomCode(random: Random, used: number[], count: number, maxBits: number, isIncomplete: boolean): number[] {
  const symbols = new Set(used);
  for (let spare = random.below(4); spare > 0 || symbols.size < 2; spare--) symbols.add(random.below(count));
  const leaves = [1, 1];
  const isLopsided = random.below(3) === 0;
  while (leaves.length < symbols.size + Number(isIncomplete)) {
    let leaf = isLopsided ? leaves.length - 1 : random.below(leaves.length);
    while (leaves[leaf] === maxBits) leaf = random.below(leaves.length);
    leaves.push(++leaves[leaf]);
  }
  const lengths: number[] = Array(count).fill(0);
  for (const symbol of symbols) lengths[symbol] = leaves.splice(random.below(leaves.length), 1)[0];
  return lengths;
}

/** Any run that fits, not the longest: symbol 16 also repeats zeros, and runs cross into the distance lengths. */
function randomRuns(random: Random, lengths: number[]): Run[] {
  const runs: Run[] = [];
  for (let at = 0; at < lengths.length;) {
    let equal = 1;
    while (lengths[at + equal] === lengths[at]) equal++;
    const choices = [{ symbol: lengths[at], min: 1, max: 1 }];
    if (lengths[at - 1] === lengths[at]) choices.push({ symbol: 16, min: 3, max: 6 });
    if (lengths[at] === 0) choices.push({ symbol: 17, min: 3, max: 10 }, { symbol: 18, min: 11, max: 138 });
    const { symbol, min, max } = random.pick(choices.filter((choice) => choice.min <= equal));
    const mostExtra = Math.min(max, equal) - min;
    const extra = random.pick([mostExtra, random.below(mostExtra + 1)]);
    runs.push([symbol, extra]);
    at += min + extra;
  }
  return runs;
}
