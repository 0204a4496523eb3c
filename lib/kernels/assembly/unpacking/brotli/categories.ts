// Literals, commands and distances each come in blocks. A block's type and a context choose the prefix code (RFC 7932,
// 6 and 7). This reads all of that from a meta-block's header, and follows the blocks.
import { fillBases, take, takeCount, takeValue } from "./bits.ts";
import { MAX_ALPHABET, readPrefixCode, TABLE_BYTES, takeSymbol } from "./prefix_code.ts";

/** Of block types, and of prefix codes in a category. */
const MAX_COUNT = 256;
export const LITERAL_CONTEXT_BITS = 6;
export const DISTANCE_CONTEXT_BITS = 2;
export const SHORT_DISTANCE_SYMBOLS = 16;
const BLOCK_LENGTH_SYMBOLS = 26;
// deno-fmt-ignore
const BLOCK_LENGTH_BITS = memory.data<u8>([
  2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 7, 8, 9, 10, 11, 12, 13, 24,
]);
const BLOCK_LENGTH_BASES = memory.data(4 * BLOCK_LENGTH_SYMBOLS);

@unmanaged
export class Category {
  typeCount: i32;
  type: i32;
  previousType: i32;
  /** The symbols that the block at hand still has. */
  left: i32;
  typeCode: usize;
  lengthCode: usize;
  /** Tables of TABLE_BYTES each. */
  codes: usize;
}

export const literals = changetype<Category>(memory.data(offsetof<Category>()));
export const commands = changetype<Category>(memory.data(offsetof<Category>()));
export const distances = changetype<Category>(memory.data(offsetof<Category>()));
const CATEGORY_BYTES = (2 + MAX_COUNT) * TABLE_BYTES;
export const CATEGORIES_BYTES = 3 * CATEGORY_BYTES;

/** A byte for each type of literal block. */
export const CONTEXT_MODES = memory.data(MAX_COUNT);
/** For each block type and context, the number of a prefix code. */
export const LITERAL_MAP = memory.data(MAX_COUNT << LITERAL_CONTEXT_BITS);
export const DISTANCE_MAP = memory.data(MAX_COUNT << DISTANCE_CONTEXT_BITS);
const MAP_CODE = memory.data(TABLE_BYTES);
const RECENT_VALUES = memory.data(MAX_COUNT);

/** NPOSTFIX and NDIRECT (4). */
export let postfixBits = 0;
export let directDistances = 0;

export function openCategories(area: usize): void {
  layOut(literals, area);
  layOut(commands, area + CATEGORY_BYTES);
  layOut(distances, area + 2 * CATEGORY_BYTES);
  fillBases(BLOCK_LENGTH_BASES, BLOCK_LENGTH_BITS, BLOCK_LENGTH_SYMBOLS, 1);
}

/** 9.2, from NBLTYPESL on. Returns false if the header is invalid. */
export function readCategories(): bool {
  if (!readBlockTypes(literals) || !readBlockTypes(commands) || !readBlockTypes(distances)) return false;
  postfixBits = take(2);
  directDistances = take(4) << postfixBits;
  for (let type = 0; type < literals.typeCount; type++) store<u8>(CONTEXT_MODES + type, take(2));
  const literalCodes = takeCount();
  if (!readContextMap(LITERAL_MAP, literals.typeCount << LITERAL_CONTEXT_BITS, literalCodes)) return false;
  const distanceCodes = takeCount();
  if (!readContextMap(DISTANCE_MAP, distances.typeCount << DISTANCE_CONTEXT_BITS, distanceCodes)) return false;
  return readCodes(literals, literalCodes, 256) &&
    readCodes(commands, commands.typeCount, MAX_ALPHABET) &&
    readCodes(distances, distanceCodes, SHORT_DISTANCE_SYMBOLS + directDistances + (48 << postfixBits));
}

/** Call it when `left` is 0. */
export function startBlock(category: Category): void {
  if (category.typeCount == 1) {
    category.left = i32.MAX_VALUE;
    return;
  }
  const symbol = takeSymbol(category.typeCode);
  const type = symbol == 0 ? category.previousType : symbol == 1 ? category.type + 1 : symbol - 2;
  category.previousType = category.type;
  category.type = type == category.typeCount ? 0 : type;
  category.left = takeBlockLength(category);
}

function layOut(category: Category, area: usize): void {
  category.typeCode = area;
  category.lengthCode = area + TABLE_BYTES;
  category.codes = area + 2 * TABLE_BYTES;
}

function readBlockTypes(category: Category): bool {
  category.typeCount = takeCount();
  category.type = 0;
  category.previousType = 1;
  category.left = 0;
  if (category.typeCount == 1) return true;
  if (!readPrefixCode(category.typeCount + 2, category.typeCode)) return false;
  if (!readPrefixCode(BLOCK_LENGTH_SYMBOLS, category.lengthCode)) return false;
  category.left = takeBlockLength(category);
  return true;
}

function takeBlockLength(category: Category): i32 {
  return takeValue(BLOCK_LENGTH_BASES, BLOCK_LENGTH_BITS, takeSymbol(category.lengthCode));
}

function readCodes(category: Category, count: i32, alphabet: i32): bool {
  for (let index = 0; index < count; index++) {
    if (!readPrefixCode(alphabet, category.codes + index * TABLE_BYTES)) return false;
  }
  return true;
}

/** 7.3: symbols from 1 to RLEMAX are runs of zeros. */
function readContextMap(map: usize, size: i32, codeCount: i32): bool {
  memory.fill(map, 0, size);
  if (codeCount == 1) return true;
  const runSymbols = take(1) == 1 ? take(4) + 1 : 0;
  if (!readPrefixCode(codeCount + runSymbols, MAP_CODE)) return false;
  let filled = 0;
  while (filled < size) {
    const symbol = takeSymbol(MAP_CODE);
    if (symbol > runSymbols) store<u8>(map + filled++, symbol - runSymbols);
    else filled += (1 << symbol) + take(symbol);
  }
  if (take(1) == 1) undoMoveToFront(map, size);
  return filled == size;
}

function undoMoveToFront(map: usize, size: i32): void {
  for (let value = 0; value < MAX_COUNT; value++) store<u8>(RECENT_VALUES + value, value);
  for (let at = 0; at < size; at++) {
    const rank = <i32> load<u8>(map + at);
    const value = load<u8>(RECENT_VALUES + rank);
    store<u8>(map + at, value);
    if (rank > 0) memory.copy(RECENT_VALUES + 1, RECENT_VALUES, rank);
    store<u8>(RECENT_VALUES, value);
  }
}
