import type { Arena } from "../../kernels/codecs.ts";
import { MODEL_STRUCT } from "../../kernels/generated/codecs.ts";
import { writeStruct } from "../../kernels/modules.ts";
import { MAX_MATCH } from "../../kernels/wire/deflate.ts";
import { Hash } from "../../kernels/wire/prediction.ts";

/** The settings of the hash-chain match finder. They describe zlib's, and those of the encoders that descend from it. */
export interface ParseModel {
  hash: Hash;
  hashBits: number;
  minLength: number;
  /** A search that has to beat this length gets a quarter of the chain. */
  goodLength: number;
  /** A shorter match gives way to a longer one at the next byte. 0 is greedy matching. */
  lazyLength: number;
  /** A match this long ends the search. */
  niceLength: number;
  maxChain: number;
  /** The inside of a longer match is left out of the chains. */
  insertLength: number;
  /** A match no longer than this and farther than `shortDistance` is dropped. */
  shortLength: number;
  shortDistance: number;
  maxDistance: number;
}

/** Frozen: a patch names the fields by their place here. */
export const MODEL_FIELDS: readonly (keyof ParseModel)[] = [
  "hash",
  "hashBits",
  "minLength",
  "goodLength",
  "lazyLength",
  "niceLength",
  "maxChain",
  "insertLength",
  "shortLength",
  "shortDistance",
  "maxDistance",
];

/** The settings of stock zlib that decide its output, with a 32 KiB window and memory level 8. */
export interface DeflateSettings {
  /** 1 to 9. */
  level: number;
  /** 0 is the default strategy, 1 filtered, 2 Huffman only. */
  strategy: number;
  /** Whether the stream has the zlib header and checksum of RFC 1950 around it. */
  wrapped: boolean;
}

export const FILTERED = 1;
export const HUFFMAN_ONLY = 2;
/** zlib keeps the longest match and a little more ahead of its position, inside the window. */
export const ZLIB_LOOKAHEAD_BYTES = 262;
const FIRST_LAZY_LEVEL = 4;

/** Frozen: zlib's good length, lazy (or insert) length, nice length and chain for levels 1 to 9. */
const ZLIB_LEVELS = [
  [4, 4, 8, 4],
  [4, 5, 16, 8],
  [4, 6, 32, 32],
  [4, 4, 16, 16],
  [8, 16, 32, 32],
  [8, 16, 128, 128],
  [8, 32, 128, 256],
  [32, 128, 258, 1024],
  [32, 258, 258, 4096],
];

export function zlibModel(level: number, strategy = 0): ParseModel {
  const [goodLength, lazyLength, niceLength, maxChain] = ZLIB_LEVELS[level - 1];
  const isLazy = level >= FIRST_LAZY_LEVEL && strategy !== HUFFMAN_ONLY;
  return {
    hash: Hash.Zlib,
    hashBits: 15,
    minLength: 3,
    goodLength,
    lazyLength: isLazy ? lazyLength : 0,
    niceLength,
    maxChain: strategy === HUFFMAN_ONLY ? 0 : maxChain,
    insertLength: isLazy ? MAX_MATCH : lazyLength,
    shortLength: !isLazy ? 0 : strategy === FILTERED ? 5 : 3,
    shortDistance: strategy === FILTERED ? 0 : 4096,
    maxDistance: 32768 - ZLIB_LOOKAHEAD_BYTES,
  };
}

export function setModel(arena: Arena, model: ParseModel): void {
  writeStruct(arena.kernels.memory, arena.kernels.MODEL.value, MODEL_STRUCT, model);
}
