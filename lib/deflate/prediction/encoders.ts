// The families of encoders that the hash-chain model knows. A patch spells its model out, so this list may grow.
import { MAX_MATCH } from "../../kernels/wire/deflate.ts";
import { Hash } from "../../kernels/wire/prediction.ts";
import { FILTERED, HUFFMAN_ONLY, type ParseModel, zlibModel } from "../zlib/parse_model.ts";
import { FIRST_MODEL, type LevelledModel } from "./corrections.ts";

export interface Encoder extends LevelledModel {
  name: string;
}

/** Likeliest first. */
const LEVELS = [6, 9, 1, 5, 4, 2, 3, 7, 8];
const WHOLE_WINDOW = { maxDistance: 32768 };
const GREEDY = { lazyLength: 0, insertLength: MAX_MATCH, shortLength: 0 };

function family(name: string, levels: number[], changes: (level: number) => Partial<ParseModel>): Encoder[] {
  return levels.map((level) => ({
    name: name.replace("#", `${level}`),
    level,
    model: { ...zlibModel(level), ...changes(level) },
  }));
}

export const ENCODERS: readonly Encoder[] = [
  { name: `zlib level ${FIRST_MODEL.level}`, ...FIRST_MODEL },
  ...family("zlib level #", LEVELS.slice(1), () => ({})),
  ...family("Chromium zlib level #", LEVELS, () => ({ hash: Hash.Chromium })),
  ...family("zlib level #, filtered", [6, 9, 4, 5, 7, 8], (level) => zlibModel(level, FILTERED)),
  ...family("zlib level #, memory level 9", [6, 9, 1], () => ({ hashBits: 16 })),
  ...family(
    "zlib level #, filtered, memory level 9",
    [6, 9],
    (level) => ({ ...zlibModel(level, FILTERED), hashBits: 16 }),
  ),
  ...family("Huffman only", [1], (level) => zlibModel(level, HUFFMAN_ONLY)),
  ...family("run lengths only", [9], () => ({ ...GREEDY, maxDistance: 1 })),
  // Go never shortens its chain after a good match, and drops far matches of its shortest length, which is four.
  ...family("Go level #", [6, 9, 5, 4, 2, 3, 7, 8], () => ({
    hash: Hash.Go,
    hashBits: 17,
    minLength: 4,
    goodLength: MAX_MATCH,
    shortLength: 4,
    ...WHOLE_WINDOW,
  })),
  // zlib-ng's middle levels are greedy, then move the border between two matches; the old parse has to supply that.
  ...family("zlib-ng level #", [6, 5, 4], (level) => ({
    hash: Hash.ZlibNg,
    hashBits: 16,
    minLength: 4,
    ...GREEDY,
    ...(level === 4 && { niceLength: 32, maxChain: 24 }),
  })),
  ...family("zlib-ng level #", [7, 8], () => ({ hash: Hash.ZlibNg, hashBits: 16, minLength: 4, shortLength: 0 })),
  ...family(
    "zlib-ng level 1",
    [1],
    () => ({ hash: Hash.ZlibNg, hashBits: 16, minLength: 4, maxChain: 1, insertLength: 0 }),
  ),
  ...family("greedy matching", [5, 9], () => ({ ...GREEDY, ...WHOLE_WINDOW })),
  ...family("lazy matching on four bytes", [5], () => ({
    hash: Hash.ZlibNg,
    hashBits: 16,
    minLength: 4,
    lazyLength: 64,
    niceLength: 64,
    goodLength: MAX_MATCH,
    ...WHOLE_WINDOW,
  })),
  ...family("optimal parsing", [9], () => ({ goodLength: MAX_MATCH, shortLength: 0, ...WHOLE_WINDOW })),
];
