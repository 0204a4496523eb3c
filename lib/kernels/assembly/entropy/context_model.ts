// Codes up to four bits under six contexts at once. Each context has a bucket of counters, one for each node of the
// bits' decision tree, and a small network mixes their log-odds. Summing learned log-odds without a mixer is
// simpler, but came out 10% larger on literals and 25% on edits. A cheap flag for a guessed byte, with the mixer only
// for the misses, took 9 to 17% off decoding and added 0.4 to 2% to patches, which is about what smaller tables do.
// Frozen: stored patches depend on every number and decision in this file.
import { BUCKET_BYTES } from "../../wire/windows.ts";
import { codeBit } from "./range_coder.ts";

const CONTEXTS = 6;
/** A counter has the chance of a 1 in 13 bits, less a half, above a 3-bit count, so zero is a fresh one. */
const MAX_COUNT: i16 = 7;
const CERTAIN = 4095;
/** Log-odds are in 1/256 of a bit. */
const LOGISTIC_REACH = 4096;
const LOGISTIC = memory.data(2 * 2 * LOGISTIC_REACH);
const HASHES = memory.data(4 * CONTEXTS);

/** The mixer has weights for each use of it, and within that for each set of contexts that have been seen before. */
const MIXER_USES = 8;
const WEIGHTS_BYTES = (MIXER_USES << CONTEXTS) * 16;
const WEIGHTS = memory.data(WEIGHTS_BYTES);
const WEIGHT_BITS = 13;
const FIRST_WEIGHT: i16 = 2560;

// V8 spends three instructions on a constant vector at each use, and one on a load from a fixed address.
const ALL_MAX_COUNT = memory.data(16, 16);
const ALL_PAST_CERTAIN = memory.data(16, 16);
/** Bits 15 to 30 of the float that is CERTAIN + 1. */
const ALL_LOG_PAST_CERTAIN = memory.data(16, 16);
v128.store(ALL_MAX_COUNT, i16x8.splat(MAX_COUNT));
v128.store(ALL_PAST_CERTAIN, i16x8.splat(<i16> (CERTAIN + 1)));
v128.store(ALL_LOG_PAST_CERTAIN, i16x8.splat(<i16> ((127 + 12) << 8)));
/** By count, 1 / (count + 1.5) in 128ths. Old bits fade quickly: patches are patchy. */
const RATES = memory.data<u8>([85, 51, 37, 28, 23, 20, 17, 14, 0, 0, 0, 0, 0, 0, 0, 0], 16);

let table: usize = 0;
let tableShift = 0;

// 4283353945 is 2^32 times the 256th root of a half.
let odds: u64 = 1 << 32;
for (let step = 0; step < LOGISTIC_REACH; step++, odds = (odds * 4283353945) >>> 32) {
  const chance = min(<u32> ((<u64> 1 << 48) / ((<u64> 1 << 32) + odds)), 65535);
  store<u16>(LOGISTIC + 2 * (LOGISTIC_REACH + step), chance);
  store<u16>(LOGISTIC + 2 * (LOGISTIC_REACH - 1 - step), 65536 - chance);
}

/** The chance of a 1, in 65,536. */
// @inline
export function logistic(logOdds: i32): u32 {
  const index = <u32> (logOdds + LOGISTIC_REACH);
  if (index < <u32> (2 * LOGISTIC_REACH)) return load<u16>(index << 1, LOGISTIC);
  return logOdds < 0 ? load<u16>(LOGISTIC) : load<u16>(LOGISTIC + 2 * (2 * LOGISTIC_REACH - 1));
}

/** Starts afresh with 2^`bits` buckets of 32 bytes at `area`. */
export function openContextModel(area: usize, bits: i32): void {
  table = area;
  tableShift = 32 - bits;
  memory.fill(area, 0, BUCKET_BYTES << bits);
  for (let at = 0; at < WEIGHTS_BYTES; at += 16) v128.store(WEIGHTS + at, i16x8.splat(FIRST_WEIGHT));
}

// @inline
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
export function codeNibble(value: i32, bitCount: i32, prefix: u32, use: i32, isKnown: bool): i32 {
  const salt = prefix * 0x3d4d51cb;
  const area = table;
  const shift = tableShift;
  const hash0 = hashOf(0, salt);
  const hash1 = hashOf(1, salt);
  const hash2 = hashOf(2, salt);
  const hash3 = hashOf(3, salt);
  const hash4 = hashOf(4, salt);
  const hash5 = hashOf(5, salt);
  const bucket0 = bucketOf(hash0, area, shift);
  const bucket1 = bucketOf(hash1, area, shift);
  const bucket2 = bucketOf(hash2, area, shift);
  const bucket3 = bucketOf(hash3, area, shift);
  const bucket4 = bucketOf(hash4, area, shift);
  const bucket5 = bucketOf(hash5, area, shift);
  // All loads come before any store, so that their cache misses overlap.
  const seen = holds(bucket0, hash0) | (holds(bucket1, hash1) << 1) | (holds(bucket2, hash2) << 2) |
    (holds(bucket3, hash3) << 3) | (holds(bucket4, hash4) << 4) | (holds(bucket5, hash5) << 5);
  if (!(seen & 1)) claim(bucket0, hash0);
  if (!(seen & 2)) claim(bucket1, hash1);
  if (!(seen & 4)) claim(bucket2, hash2);
  if (!(seen & 8)) claim(bucket3, hash3);
  if (!(seen & 16)) claim(bucket4, hash4);
  if (!(seen & 32)) claim(bucket5, hash5);

  const weightsAt = ((<usize> use << CONTEXTS) | seen) << 4;
  let weights = v128.load(weightsAt, WEIGHTS);
  let node = 1;
  for (let left = bitCount - 1; left >= 0; left--) {
    const offset = node << 1;
    const at0 = bucket0 + offset;
    const at1 = bucket1 + offset;
    const at2 = bucket2 + offset;
    const at3 = bucket3 + offset;
    const at4 = bucket4 + offset;
    const at5 = bucket5 + offset;
    let counters = i16x8.splat(0);
    counters = v128.load16_lane(at2, v128.load16_lane(at1, v128.load16_lane(at0, counters, 0), 1), 2);
    counters = v128.load16_lane(at5, v128.load16_lane(at4, v128.load16_lane(at3, counters, 3), 4), 5);

    const logOdds = stretch(i16x8.shr_s(counters, 3));
    const chance = logistic(sum(i32x4.dot_i16x8_s(logOdds, weights)) >> WEIGHT_BITS);
    let bit = (value >> left) & 1;
    if (!isKnown) bit = codeBit(chance, bit);
    node = 2 * node + bit;
    const error = i16x8.splat(<i16> (((bit << 16) - <i32> chance) >> 4));
    weights = i16x8.add_sat_s(weights, i16x8.q15mulr_sat_s(logOdds, error));

    counters = count(counters, bit);
    v128.store16_lane(at0, counters, 0);
    v128.store16_lane(at1, counters, 1);
    v128.store16_lane(at2, counters, 2);
    v128.store16_lane(at3, counters, 3);
    v128.store16_lane(at4, counters, 4);
    v128.store16_lane(at5, counters, 5);
  }
  v128.store(weightsAt, weights, WEIGHTS);
  return node - (1 << bitCount);
}

/** Takes two uses of the mixer, one for each half. */
// @inline
export function codeByte(value: i32, use: i32, isKnown: bool): i32 {
  const high = codeNibble(value >> 4, 4, 0, use, isKnown);
  return (high << 4) | codeNibble(value, 4, high + 1, use + 1, isKnown);
}

// @inline
function hashOf(index: i32, salt: u32): u32 {
  return (load<u32>(index << 2, HASHES) + salt) * 0x2c9277b5;
}

// @inline
function bucketOf(hash: u32, area: usize, shift: i32): usize {
  return area + ((hash >>> shift) << 5);
}

// @inline
function holds(bucket: usize, hash: u32): i32 {
  return <i32> (<u32> load<u16>(bucket) == ((hash & 0xffff) | 1));
}

// @inline
function claim(bucket: usize, hash: u32): void {
  v128.store(bucket, i32x4((hash & 0xffff) | 1, 0, 0, 0));
  v128.store(bucket, i32x4.splat(0), 16);
}

/** log2(p / (1 - p)), with the logarithm taken as linear between powers of two, which is what a float's bits are. */
// @inline
function stretch(leans: v128): v128 {
  const size = i16x8.abs(leans);
  const rest = i16x8.sub(v128.load(ALL_PAST_CERTAIN), size);
  const low = i32x4.shr_u(f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(rest)), 15);
  const high = i32x4.shr_u(f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(rest)), 15);
  const likelier = i16x8.add(v128.load(ALL_LOG_PAST_CERTAIN), i16x8.shr_u(size, 4));
  const sign = i16x8.shr_s(leans, 15);
  return i16x8.sub(v128.xor(i16x8.sub(likelier, i16x8.narrow_i32x4_u(low, high)), sign), sign);
}

// @inline
function sum(values: v128): i32 {
  const pairs = i32x4.add(values, v128.shuffle<i32>(values, values, 2, 3, 0, 1));
  return i32x4.extract_lane(i32x4.add(pairs, v128.shuffle<i32>(pairs, pairs, 1, 0, 3, 2)), 0);
}

/** Moves each counter towards the bit. */
// @inline
function count(counters: v128, bit: i32): v128 {
  const maxCounts = v128.load(ALL_MAX_COUNT);
  const counts = v128.and(counters, maxCounts);
  const leans = i16x8.shr_s(counters, 3);
  const rates = i16x8.shl(i8x16.swizzle(v128.load(RATES), counts), 8);
  const step = i16x8.q15mulr_sat_s(i16x8.sub(i16x8.splat(<i16> (2 * CERTAIN * bit - CERTAIN)), leans), rates);
  const counted = i16x8.sub(counts, i16x8.lt_s(counts, maxCounts));
  return v128.or(i16x8.shl(i16x8.add(leans, step), 3), counted);
}
