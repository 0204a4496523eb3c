// SHA-256 and CRC-32. A module of its own, because checksums are taken while the codecs' memory is in use.
// @flags --initialMemory 3
import { bigEndianWords, rotateRight } from "./common/words.ts";

/** The caller copies input here, up to INPUT_BYTES at a time. */
export const INPUT: usize = 65536;
export const INPUT_BYTES: i32 = 131072;
/** The eight words of a running SHA-256. */
export const SHA256_STATE: usize = memory.data(8 * 4, 16);

const SHA256_BLOCK_BYTES = 64;
const SHA256_ROUNDS = 64;
/** For the four rounds at hand, the word of the schedule plus the constant. A fixed address needs no bounds check. */
const ADDENDS: usize = memory.data(4 * 4, 16);
/** FIPS 180-4, 4.2.2. */
// deno-fmt-ignore
const ROUND_CONSTANTS: usize = memory.data<u32>([
  0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
  0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
  0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
  0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
  0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
  0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
  0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
  0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
]);

/** Takes whole blocks at INPUT into SHA256_STATE (FIPS 180-4, 6.2.2). */
export function sha256Blocks(length: i32): void {
  for (let block = INPUT; block < INPUT + length; block += SHA256_BLOCK_BYTES) compress(block);
}

/**
 * The working variables have the standard's names. The schedule runs sixteen words ahead in vectors, on units of the
 * processor that the rounds leave idle. Eight rounds a turn are no faster, and take V8 a megabyte more to compile.
 */
function compress(block: usize): void {
  let back16 = bigEndianWords(block);
  let back12 = bigEndianWords(block + 16);
  let back8 = bigEndianWords(block + 32);
  let back4 = bigEndianWords(block + 48);
  let a = stateWord(0);
  let b = stateWord(1);
  let c = stateWord(2);
  let d = stateWord(3);
  let e = stateWord(4);
  let f = stateWord(5);
  let g = stateWord(6);
  let h = stateWord(7);
  for (let round = 0; round < SHA256_ROUNDS; round += 4) {
    v128.store(ADDENDS, i32x4.add(back16, v128.load(round << 2, ROUND_CONSTANTS)));
    const next = round + 16 < SHA256_ROUNDS ? nextWords(back16, back12, back8, back4) : back4;
    back16 = back12;
    back12 = back8;
    back8 = back4;
    back4 = next;
    const first = h + firstTerm(0, e, f, g);
    h = d + first;
    d = first + secondTerm(a, b, c);
    const second = g + firstTerm(1, h, e, f);
    g = c + second;
    c = second + secondTerm(d, a, b);
    const third = f + firstTerm(2, g, h, e);
    f = b + third;
    b = third + secondTerm(c, d, a);
    const fourth = e + firstTerm(3, f, g, h);
    e = a + fourth;
    a = fourth + secondTerm(b, c, d);
  }
  addToState(0, a);
  addToState(1, b);
  addToState(2, c);
  addToState(3, d);
  addToState(4, e);
  addToState(5, f);
  addToState(6, g);
  addToState(7, h);
}

/** T1 without h. */
// @inline
function firstTerm(index: i32, e: u32, f: u32, g: u32): u32 {
  return load<u32>(ADDENDS + 4 * index) + (g ^ e & (f ^ g)) + (rotr<u32>(e, 6) ^ rotr<u32>(e, 11) ^ rotr<u32>(e, 25));
}

/** T2. */
// @inline
function secondTerm(a: u32, b: u32, c: u32): u32 {
  return (b ^ (a ^ b) & (b ^ c)) + (rotr<u32>(a, 2) ^ rotr<u32>(a, 13) ^ rotr<u32>(a, 22));
}

/** Four words of the schedule from the sixteen before. The last two depend on the first two. */
// @inline
function nextWords(back16: v128, back12: v128, back8: v128, back4: v128): v128 {
  const back15 = i32x4.shuffle(back16, back12, 1, 2, 3, 4);
  const sigma0 = v128.xor(v128.xor(rotateRight(back15, 7), rotateRight(back15, 18)), i32x4.shr_u(back15, 3));
  const partial = i32x4.add(i32x4.add(back16, sigma0), i32x4.shuffle(back8, back4, 1, 2, 3, 4));
  const front = i32x4.add(i32x4.shuffle(partial, partial, 0, 0, 1, 1), sigma1(i32x4.shuffle(back4, back4, 2, 2, 3, 3)));
  const back = i32x4.add(
    i32x4.shuffle(partial, partial, 2, 2, 3, 3),
    sigma1(i32x4.shuffle(front, front, 0, 0, 2, 2)),
  );
  return i32x4.shuffle(front, back, 0, 2, 4, 6);
}

/** Takes two words, each twice over so that a shift rotates it, and gives their results in lanes 0 and 2. */
// @inline
function sigma1(doubled: v128): v128 {
  return v128.xor(v128.xor(i64x2.shr_u(doubled, 17), i64x2.shr_u(doubled, 19)), i32x4.shr_u(doubled, 10));
}

// @inline
function stateWord(index: i32): u32 {
  return load<u32>(SHA256_STATE + 4 * index);
}

// @inline
function addToState(index: i32, value: u32): void {
  store<u32>(SHA256_STATE + 4 * index, stateWord(index) + value);
}

/** RFC 1952, section 8. */
const CRC_POLYNOMIAL: u32 = 0xedb88320;
const CRC_TABLE_BYTES = 256 * 4;
/** Table n has the CRC of each byte followed by n zeros, so that eight bytes are taken at once. */
const CRC_TABLE_COUNT = 8;
/** Below INPUT, and filled at the start so that the module need not carry them. */
const CRC_TABLES: usize = INPUT - CRC_TABLE_COUNT * CRC_TABLE_BYTES;

for (let byte: u32 = 0; byte < 256; byte++) {
  let crc = byte;
  for (let table = 0; table < CRC_TABLE_COUNT; table++) {
    for (let bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * CRC_POLYNOMIAL;
    store<u32>(CRC_TABLES + table * CRC_TABLE_BYTES + 4 * byte, crc);
  }
}

/**
 * x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and so is its 128th power, whose terms lie
 * whole vectors apart. So a vector can be dropped and exclusive-ored into these four later ones (Russell's Chorba).
 */
const FOLD_1 = 16 * (300 - 155);
const FOLD_2 = 16 * (300 - 117);
const FOLD_3 = 16 * (300 - 89);
const FOLD_4 = 16 * 300;

/** Continues `crc` over bytes at INPUT, which it overwrites. */
export function crc32(crc: u32, length: i32): u32 {
  const end = INPUT + length;
  if (length < 2 * FOLD_4) return ~crcByTables(~crc, INPUT, end);
  store<u32>(INPUT, load<u32>(INPUT) ^ ~crc);
  let at = INPUT;
  for (; at + FOLD_4 + 16 <= end; at += 16) {
    const vector = v128.load(at);
    v128.store(at, v128.xor(v128.load(at, FOLD_1), vector), FOLD_1);
    v128.store(at, v128.xor(v128.load(at, FOLD_2), vector), FOLD_2);
    v128.store(at, v128.xor(v128.load(at, FOLD_3), vector), FOLD_3);
    v128.store(at, v128.xor(v128.load(at, FOLD_4), vector), FOLD_4);
  }
  return ~crcByTables(0, at, end);
}

function crcByTables(crc: u32, at: usize, end: usize): u32 {
  for (; at + 8 <= end; at += 8) crc = crcOfWord(load<u32>(at) ^ crc, 4) ^ crcOfWord(load<u32>(at, 4), 0);
  for (; at < end; at++) crc = crc >> 8 ^ crcOfByte(crc ^ load<u8>(at), 0);
  return crc;
}

// @inline
function crcOfWord(word: u32, zeros: i32): u32 {
  return crcOfByte(word, zeros + 3) ^ crcOfByte(word >> 8, zeros + 2) ^ crcOfByte(word >> 16, zeros + 1) ^
    crcOfByte(word >> 24, zeros);
}

// @inline
function crcOfByte(byte: u32, zeros: i32): u32 {
  return load<u32>(CRC_TABLES + zeros * CRC_TABLE_BYTES + 4 * (byte & 255));
}
