// The compression function of SHA-1 (FIPS 180-4, 6.1.2). Not every host has one that takes its input in pieces.
import { bigEndianWords, rotateRight } from "../common/words.ts";

const BLOCK_BYTES = 64;
const SCHEDULE = memory.data(4 * 80);
/** The working variables between stages. */
const STATE = memory.data(4 * 5);

/** Takes the whole blocks of [start, end) into the five words at `state`. */
export function sha1Blocks(state: usize, start: usize, end: usize): void {
  for (; start + BLOCK_BYTES <= end; start += BLOCK_BYTES) {
    schedule(start);
    twentyRounds(state, STATE, 0);
    twentyRounds(STATE, STATE, 1);
    twentyRounds(STATE, STATE, 2);
    twentyRounds(STATE, STATE, 3);
    for (let at: usize = 0; at < 20; at += 4) store<u32>(state + at, load<u32>(state + at) + load<u32>(STATE + at));
  }
}

/** Four words at a time. The fourth depends on the first, so it is put right afterwards. */
// @inline
function schedule(block: usize): void {
  let first = bigEndianWords(block);
  let second = bigEndianWords(block + 16);
  let third = bigEndianWords(block + 32);
  let fourth = bigEndianWords(block + 48);
  const zeros = i32x4.splat(0);
  for (let at: usize = 0; at < 4 * 80; at += 16) {
    v128.store(SCHEDULE + at, first);
    const back14 = i32x4.shuffle(first, second, 2, 3, 4, 5);
    const back3 = i32x4.shuffle(fourth, zeros, 1, 2, 3, 4);
    const rough = rotateRight(v128.xor(v128.xor(first, back14), v128.xor(third, back3)), 31);
    first = second;
    second = third;
    third = fourth;
    fourth = v128.xor(rough, rotateRight(i32x4.shuffle(zeros, rough, 1, 2, 3, 4), 31));
  }
}

/** After five rounds the variables are back in their roles, so none has to be moved. */
// @inline
function twentyRounds(from: usize, to: usize, stage: i32): void {
  let a = load<u32>(from);
  let b = load<u32>(from, 4);
  let c = load<u32>(from, 8);
  let d = load<u32>(from, 12);
  let e = load<u32>(from, 16);
  for (let word = SCHEDULE + 80 * stage; word < SCHEDULE + 80 * (stage + 1); word += 20) {
    e = e + load<u32>(word) + scramble(stage, b, c, d) + rotl(a, 5);
    b = rotl(b, 30);
    d = d + load<u32>(word, 4) + scramble(stage, a, b, c) + rotl(e, 5);
    a = rotl(a, 30);
    c = c + load<u32>(word, 8) + scramble(stage, e, a, b) + rotl(d, 5);
    e = rotl(e, 30);
    b = b + load<u32>(word, 12) + scramble(stage, d, e, a) + rotl(c, 5);
    d = rotl(d, 30);
    a = a + load<u32>(word, 16) + scramble(stage, c, d, e) + rotl(b, 5);
    c = rotl(c, 30);
  }
  store<u32>(to, a);
  store<u32>(to, b, 4);
  store<u32>(to, c, 8);
  store<u32>(to, d, 12);
  store<u32>(to, e, 16);
}

/** The stage's function (4.1.1) plus its constant (4.2.1). */
// @inline
function scramble(stage: i32, x: u32, y: u32, z: u32): u32 {
  if (stage == 0) return (z ^ x & (y ^ z)) + 0x5a827999;
  if (stage == 2) return (x & y | z & (x | y)) + 0x8f1bbcdc;
  return (x ^ y ^ z) + (stage == 1 ? 0x6ed9eba1 : 0xca62c1d6);
}
