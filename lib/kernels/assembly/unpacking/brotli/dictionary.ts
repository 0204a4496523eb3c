// A distance beyond the window names a word of the static dictionary, and a transform of it (RFC 7932, 8).
import {
  OMIT_FIRST,
  OMIT_LAST,
  TRANSFORM_BYTES,
  TRANSFORM_COUNT,
  TRANSFORM_PREFIX_OFFSET,
  TRANSFORM_SUFFIX_OFFSET,
  UPPERCASE_ALL,
  UPPERCASE_FIRST,
} from "../../../wire/unpacking.ts";

const MIN_WORD_BYTES = 4;
const MAX_WORD_BYTES = 24;
/** NDBITS, from the shortest words on. */
const INDEX_BITS = memory.data<u8>([10, 10, 11, 11, 10, 10, 10, 10, 10, 9, 9, 8, 7, 7, 8, 7, 7, 6, 6, 5, 5]);
const WORD_LISTS = memory.data(4 * (MAX_WORD_BYTES + 1));
/** A prefix of up to 5 bytes, the word, a suffix of up to 8, and room to copy whole vectors. */
export const WORD = memory.data(64);

let transforms: usize = 0;

export function useDictionary(words: usize, transformTable: usize): void {
  transforms = transformTable;
  for (let length = MIN_WORD_BYTES; length <= MAX_WORD_BYTES; length++) {
    store<usize>(WORD_LISTS + 4 * length, words);
    words += length << indexBitsOf(length);
  }
}

/** Puts the transformed word in WORD. Returns its length, or -1 if there is no such word. */
export function spellWord(length: i32, id: i32): i32 {
  if (length < MIN_WORD_BYTES || length > MAX_WORD_BYTES) return -1;
  const indexBits = indexBitsOf(length);
  if (id >> indexBits >= TRANSFORM_COUNT) return -1;
  const transform = transforms + (id >> indexBits) * TRANSFORM_BYTES;
  const kind = <i32> load<u8>(transform);
  let word = load<usize>(WORD_LISTS + 4 * length) + (id & ((1 << indexBits) - 1)) * length;
  if (kind >= OMIT_LAST) length -= kind - OMIT_LAST + 1;
  else if (kind >= OMIT_FIRST) {
    word += kind - OMIT_FIRST + 1;
    length -= kind - OMIT_FIRST + 1;
  }
  store<u64>(WORD, load<u64>(transform, TRANSFORM_PREFIX_OFFSET));
  const start = WORD + load<u8>(transform, 1);
  const end = start + max(length, 0);
  v128.store(start, v128.load(word));
  v128.store(start, v128.load(word, 16), 16);
  if (kind == UPPERCASE_FIRST) uppercase(start);
  if (kind == UPPERCASE_ALL) { for (let at = start; at < end;) at += uppercase(at); }
  store<u64>(end, load<u64>(transform, TRANSFORM_SUFFIX_OFFSET));
  return <i32> (end - WORD) + <i32> load<u8>(transform, 2);
}

function indexBitsOf(length: i32): i32 {
  return load<u8>(INDEX_BITS + length - MIN_WORD_BYTES);
}

/** The format's rough change of case for one UTF-8 character. Returns that character's bytes. */
function uppercase(at: usize): i32 {
  const first = load<u8>(at);
  if (first < 0xc0) {
    if (first >= 0x61 && first <= 0x7a) store<u8>(at, first ^ 32);
    return 1;
  }
  if (first < 0xe0) {
    store<u8>(at, load<u8>(at, 1) ^ 32, 1);
    return 2;
  }
  store<u8>(at, load<u8>(at, 2) ^ 5, 2);
  return 3;
}
