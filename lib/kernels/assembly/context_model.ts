// Codes up to four bits under several contexts at once. Each context has a bucket of log-odds, one for each node of
// the bits' decision tree. Their sum predicts a bit, and its error goes back into all of them: logistic regression.
import { codeBit } from "./range_coder.ts";
import { T } from "./tune.ts";

export const CONTEXTS = 6;
/** Lane 0 of a bucket's 16 i16 holds 12 bits of the hash above a count of uses. Lanes 1 to 15 are the tree. */
const BUCKET_BYTES = 32;
const MAX_USES = 15;
/** Log-odds are in 1/2048 of a nat, and the logistic table has an entry for every 8 of those. */
const LOGISTIC_REACH = 3072;
const LOGISTIC = memory.data(2 * 2 * LOGISTIC_REACH);
const HASHES = memory.data(4 * CONTEXTS);
const BUCKETS = memory.data(4 * CONTEXTS);
const SUMS = memory.data(BUCKET_BYTES);
const ERRORS = memory.data(BUCKET_BYTES);
const RATES = memory.data(2 * 16 * 4);

let table: usize = 0;
let tableBits = 0;

for (let step = 0, odds: u64 = 1 << 32; step < LOGISTIC_REACH; step++, odds -= odds >>> 8) {
  const chance = min(<u32> ((<u64> 1 << 48) / ((<u64> 1 << 32) + odds)), 65535);
  store<u16>(LOGISTIC + 2 * (LOGISTIC_REACH + step), chance);
  store<u16>(LOGISTIC + 2 * (LOGISTIC_REACH - 1 - step), 65536 - chance);
}

/** The chance of a 1, in 65,536. */
// @inline
export function logistic(logOdds: i32): u32 {
  return load<u16>((max(-LOGISTIC_REACH, min(logOdds >> 3, LOGISTIC_REACH - 1)) + LOGISTIC_REACH) << 1, LOGISTIC);
}

/** Starts afresh with 2^`bits` buckets of 32 bytes at `area`. */
export function openContextModel(area: usize, bits: i32): void {
  table = area;
  tableBits = bits;
  memory.fill(area, 0, BUCKET_BYTES << bits);
  for (let set = 0; set < 4; set++) {
    for (let uses = 0; uses < 16; uses++) {
      store<i16>(
        RATES + 2 * (set * 16 + uses),
        T(set * 4, 200) + T(set * 4 + 1, 1200) * T(set * 4 + 2, 30) / (T(set * 4 + 2, 30) + 10 * uses),
      );
    }
  }
}

export function mixHash(hash: u32, value: u32): u32 {
  return rotl<u32>((hash ^ value) * 0x9e3779b1, 15);
}

/** `role` keeps the contexts of different models apart. */
// @inline
export function setContext(index: i32, role: i32, value: u32): void {
  store<u32>(index << 2, mixHash(<u32> (role * CONTEXTS + index + 1) * 0x632be5ab, value), HASHES);
}

/**
 * Codes `bitCount` bits under the contexts, each refined by `prefix`, which tells apart the steps of one symbol. With
 * `isKnown`, only learns from them.
 */
export function codeNibble(value: i32, bitCount: i32, prefix: u32, pace: i32, isKnown: bool): i32 {
  let low = i16x8.splat(0), high = low;
  for (let index = 0; index < CONTEXTS; index++) {
    const hash = (load<u32>(index << 2, HASHES) + prefix * 0x3d4d51cb) * 0x2c9277b5;
    const bucket = table + ((hash >>> (32 - tableBits)) << 5), check = (hash ^ (hash >>> 9)) & 0xfff0;
    if ((<u32> load<u16>(bucket) & 0xfff0) != check) {
      v128.store(bucket, i16x8.replace_lane(i16x8.splat(0), 0, <i16> check));
      v128.store(bucket, i16x8.splat(0), 16);
    }
    store<usize>(index << 2, bucket, BUCKETS);
    low = i16x8.add_sat_s(low, v128.load(bucket));
    high = i16x8.add_sat_s(high, v128.load(bucket, 16));
  }
  v128.store(SUMS, low);
  v128.store(SUMS, high, 16);
  v128.store(ERRORS, i16x8.splat(0));
  v128.store(ERRORS, i16x8.splat(0), 16);

  let node = 1;
  for (let shift = bitCount - 1; shift >= 0; shift--) {
    const chance = logistic(load<i16>(node << 1, SUMS));
    let bit = (value >> shift) & 1;
    if (!isKnown) bit = codeBit(chance, bit);
    store<i16>(node << 1, ((bit << 16) - <i32> chance) >> 1, ERRORS);
    node = 2 * node + bit;
  }

  low = v128.load(ERRORS);
  high = v128.load(ERRORS, 16);
  for (let index = 0; index < CONTEXTS; index++) {
    const bucket = load<usize>(index << 2, BUCKETS), head = <i32> load<u16>(bucket), uses = head & MAX_USES;
    const rate = v128.load16_splat((pace * 16 + uses) << 1, RATES);
    v128.store(bucket, i16x8.add_sat_s(v128.load(bucket), i16x8.q15mulr_sat_s(low, rate)));
    v128.store(bucket, i16x8.add_sat_s(v128.load(bucket, 16), i16x8.q15mulr_sat_s(high, rate)), 16);
    store<u16>(bucket, head + <i32> (uses < MAX_USES));
  }
  return node - (1 << bitCount);
}

// @inline
export function codeByte(value: i32, pace: i32, isKnown: bool): i32 {
  const high = codeNibble(value >> 4, 4, 0, pace, isKnown);
  return (high << 4) | codeNibble(value, 4, high + 1, pace, isKnown);
}
