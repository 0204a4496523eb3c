// The encoders that the models know. A patch spells its model out, so these lists may grow.
import { MAX_MATCH } from "../../kernels/wire/deflate.ts";
import { EARLY_LIBDEFLATE, Family, Hash } from "../../kernels/wire/prediction.ts";
import { FILTERED, HUFFMAN_ONLY, type ParseModel, zlibModel } from "../zlib/parse_model.ts";
import { FIRST_MODEL, GO_CHANGES, type LevelledModel, levelModel, levelOf } from "./levels.ts";

export interface Encoder extends LevelledModel {
  name: string;
}

/** Likeliest first. */
const LEVELS = [6, 9, 1, 5, 4, 2, 3, 7, 8];
const WHOLE_WINDOW = { maxDistance: 32768 };
const GREEDY = { lazyLength: 0, insertLength: MAX_MATCH, shortLength: 0 };

function likeZlib(name: string, levels: number[], changes: (level: number) => Partial<ParseModel>): Encoder[] {
  return levels.map((level) => ({
    name: name.replace("#", `${level}`),
    level,
    variant: 0,
    model: { ...zlibModel(level), ...changes(level) },
  }));
}

function member(name: string, family: Family, changes: Partial<ParseModel> = {}, variant = 0): Encoder {
  const level = levelOf(family);
  return { name, level, variant, model: { ...levelModel(level), ...changes } };
}

const GO_ENCODERS = likeZlib("Go level #", [6, 9, 5, 4, 2, 3, 7, 8], () => GO_CHANGES);

/** Those of revision 1, which all follow zlib's rules with other numbers. */
export const ENCODERS: readonly Encoder[] = [
  { name: `zlib level ${FIRST_MODEL.level}`, ...FIRST_MODEL },
  ...likeZlib("zlib level #", LEVELS.slice(1), () => ({})),
  ...likeZlib("Chromium zlib level #", LEVELS, () => ({ hash: Hash.Chromium })),
  ...likeZlib("zlib level #, filtered", [6, 9, 4, 5, 7, 8], (level) => zlibModel(level, FILTERED)),
  ...likeZlib("zlib level #, memory level 9", [6, 9, 1], () => ({ hashBits: 16 })),
  ...likeZlib(
    "zlib level #, filtered, memory level 9",
    [6, 9],
    (level) => ({ ...zlibModel(level, FILTERED), hashBits: 16 }),
  ),
  ...likeZlib("Huffman only", [1], (level) => zlibModel(level, HUFFMAN_ONLY)),
  ...likeZlib("run lengths only", [9], () => ({ ...GREEDY, maxDistance: 1 })),
  ...GO_ENCODERS,
  // zlib-ng's middle levels are greedy, then move the border between two matches; the old parse has to supply that.
  ...likeZlib("zlib-ng level #", [6, 5, 4], (level) => ({
    hash: Hash.ZlibNg,
    hashBits: 16,
    minLength: 4,
    ...GREEDY,
    ...(level === 4 && { niceLength: 32, maxChain: 24 }),
  })),
  ...likeZlib("zlib-ng level #", [7, 8], () => ({ hash: Hash.ZlibNg, hashBits: 16, minLength: 4, shortLength: 0 })),
  ...likeZlib(
    "zlib-ng level 1",
    [1],
    () => ({ hash: Hash.ZlibNg, hashBits: 16, minLength: 4, maxChain: 1, insertLength: 0 }),
  ),
  ...likeZlib("greedy matching", [5, 9], () => ({ ...GREEDY, ...WHOLE_WINDOW })),
  ...likeZlib("lazy matching on four bytes", [5], () => ({
    hash: Hash.ZlibNg,
    hashBits: 16,
    minLength: 4,
    lazyLength: 64,
    niceLength: 64,
    goodLength: MAX_MATCH,
    ...WHOLE_WINDOW,
  })),
  ...likeZlib("optimal parsing", [9], () => ({ goodLength: MAX_MATCH, shortLength: 0, ...WHOLE_WINDOW })),
];

/** Level, lookahead, chain and nice length. */
const LIBDEFLATE_LEVELS = [
  [6, 1, 35, 65],
  [9, 2, 600, 258],
  [7, 1, 100, 130],
  [5, 1, 16, 30],
  [8, 2, 300, 258],
  [4, 0, 16, 30],
  [3, 0, 12, 14],
  [2, 0, 6, 10],
];
/** Level and chain. */
const MINIZ_LEVELS = [[6, 128], [9, 768], [10, 1500], [7, 256], [8, 512], [5, 32], [4, 16], [3, 32], [2, 6]];
const MINIZ_FIRST_LAZY_LEVEL = 4;
/** pgzip's own stride of 1 MiB, and those that its users set. */
const PGZIP_STRIDE_BITS = [20, 18, 19, 21, 22, 17];

function libdeflate(variant: number): Encoder[] {
  const levels = LIBDEFLATE_LEVELS.map(([level, lazyLength, maxChain, niceLength]) => {
    const changes = { lazyLength, maxChain, niceLength, ...(lazyLength === 0 && { shortDistance: 4096 }) };
    return member(`libdeflate level ${level}`, Family.Libdeflate, changes, variant);
  });
  return [...levels, member("libdeflate level 1", Family.LibdeflateFastest, {}, variant)];
}

/** Those of revision 2. Of two that fit alike, the earlier is taken. */
export const FAMILY_ENCODERS: readonly Encoder[] = [
  member("klauspost level 5", Family.Klauspost5),
  member("klauspost level 6", Family.Klauspost6),
  ...PGZIP_STRIDE_BITS.map((bits) => member("pgzip level 5", Family.Klauspost5, {}, bits)),
  member("pgzip level 6", Family.Klauspost6, {}, PGZIP_STRIDE_BITS[0]),
  member("Go level 1", Family.GoFastest),
  ...libdeflate(0),
  ...MINIZ_LEVELS.map(([level, maxChain]) =>
    member(`miniz level ${level}`, Family.Miniz, { maxChain, ...(level < MINIZ_FIRST_LAZY_LEVEL && { lazyLength: 0 }) })
  ),
  ...GO_ENCODERS.map(({ name, model }) => member(name, Family.Go, model)),
  ...libdeflate(EARLY_LIBDEFLATE),
];
