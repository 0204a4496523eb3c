// The match finder of zlib and its relatives, with the settings in which they differ as parameters.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";
import { Hash } from "../../wire/prediction.ts";
import { isDeflate64 } from "./alphabet.ts";
import {
  linkAt,
  linkLongKeys,
  linkPositions,
  LINKS,
  LONG_KEY_BYTES,
  LONG_LINKS,
  MAX_HASH_BITS,
  NO_LINK,
  openChains,
  rankOf,
} from "./chain_links.ts";
import { MAX_TAIL_OFFSET, walkInStep, walkPlainly } from "./chain_walk.ts";
import { distanceOf, LITERAL, matchLengthOf } from "./sequence.ts";

export { hashOf } from "./chain_links.ts";

/** `ParseModel` in lib/deflate/zlib/parse_model.ts explains the fields. */
// @shared
@unmanaged
export class Model {
  hash: i32;
  hashBits: i32;
  minLength: i32;
  goodLength: i32;
  lazyLength: i32;
  niceLength: i32;
  maxChain: i32;
  insertLength: i32;
  shortLength: i32;
  shortDistance: i32;
  maxDistance: i32;
}

const MODEL_BYTES = <i32> offsetof<Model>();
export const MODEL = memory.data(MODEL_BYTES);
export const model = changetype<Model>(MODEL);

/** How much further the chains and the model reach in Deflate64: nearly as far as 16-bit links can. */
const DEFLATE64_EXTRA_REACH = 32512;

/**
 * Where all positions go into the chains, they go in ahead of the search and in batches, which spares a call and a
 * mispredicted loop for each token. The links' ring has room for only 256 beyond the reach of Deflate64.
 */
const BATCH_POSITIONS = 1024;
const DEFLATE64_BATCH_POSITIONS = 120;
/**
 * Long keys pay for their insertion only where chains are long and on three bytes. At level 9 they take 40% off source
 * code. With a hash of four bytes they gain less on text than they lose on machine code,
 * and at level 6 they gain nothing on class files.
 */
const MIN_CHAIN_FOR_LONG_KEYS = 1024;

/**
 * A ring of the ranges that are to stay out of the chains, as pairs of addresses. They wait for the next search, which
 * with hints may be more than a window away. They start at least two bytes apart, so the ring holds all within reach.
 */
const MAX_GAPS = 1 << 15;
const GAPS = memory.data(8 * MAX_GAPS, 8);

let extraReach = 0;
let lowest: usize = 0;
let textEnd: usize = 0;
let hashBytes = 0;
let hasAllPositions = false;
let hasLongKeys = false;
let insertedEnd: usize = 0;
/** A search from here on has to insert positions first. */
let searchableEnd: usize = 0;
let gapCount = 0;
let blindSpot: usize = 0;
/** The longer match that made the previous position a literal. */
let deferredAt: usize = 0;
let deferredToken = LITERAL;

export function isModelValid(): bool {
  return <u32> model.hash <= <u32> Hash.Libdeflate && model.hashBits >= 8 && model.hashBits <= MAX_HASH_BITS &&
    (model.hash == Hash.Zlib || model.hash == Hash.Go || model.hashBits <= 16) &&
    model.minLength >= MIN_MATCH && model.minLength <= 8 && model.maxChain <= 4096 && model.maxDistance <= WINDOW_BYTES;
}

/** Starts on a text of under 256 MiB, followed by 16 loadable bytes. `isStreamStart` says that nothing precedes it. */
export function openText(start: usize, end: usize, isStreamStart: bool): void {
  openChains(start, end);
  // zlib and its forks use position 0 to end a chain, so they never match the first byte.
  lowest = start + <usize> (isStreamStart && model.hash != Hash.Go);
  insertedEnd = searchableEnd = start;
  gapCount = 0;
  textEnd = end;
  hashBytes = model.hash == Hash.Zlib ? 3 : 4;
  hasAllPositions = model.insertLength >= MAX_MATCH;
  hasLongKeys = hasAllPositions && hashBytes == 3 && model.maxChain >= MIN_CHAIN_FOR_LONG_KEYS;
  extraReach = isDeflate64() ? DEFLATE64_EXTRA_REACH : 0;
  blindSpot = deferredAt = 0;
}

/** The farthest candidate that the chains can give. */
export function chainReach(): i32 {
  return WINDOW_BYTES + extraReach;
}

/** Marks the one position at which the farthest distance is out of reach. */
export function setBlindSpot(at: usize): void {
  blindSpot = at;
}

export function deferredTokenAt(at: usize): u32 {
  return deferredAt == at ? deferredToken : LITERAL;
}

export function deferToken(at: usize, token: u32): void {
  deferredAt = token == LITERAL ? 0 : at;
  deferredToken = token;
}

/** The token that the modelled encoder chooses at `at`. Positions must not go back. */
export function chooseToken(at: usize): u32 {
  const token = deferredAt == at ? deferredToken : search(at, model.minLength - 1);
  if (token == LITERAL || matchLengthOf(token) >= model.lazyLength) return token;
  const next = search(at + 1, matchLengthOf(token));
  deferToken(at + 1, next);
  return next == LITERAL ? token : LITERAL;
}

/** The fast levels leave the inside of a long match out of the chains. Returns whether this match is one. */
export function passMatch(at: usize, length: i32): bool {
  if (length <= model.insertLength) return false;
  skipPositions(at + 1, at + length);
  return true;
}

/** Leaves a range out of the chains. Ranges come in order, and do not touch. */
// @inline
export function skipPositions(start: usize, end: usize): void {
  const gap = gapAt(gapCount++);
  store<usize>(gap, start);
  store<usize>(gap, end, 4);
}

// @inline
function gapAt(index: i32): usize {
  return GAPS + ((index & (MAX_GAPS - 1)) << 3);
}

/** The distance to the nearest position with the same hash, or more than any window. */
// @inline
export function firstCandidate(at: usize): i32 {
  if (at + hashBytes > textEnd) return NO_LINK;
  if (at >= searchableEnd) insertFor(at);
  return linkAt(LINKS, at);
}

// @inline
export function nextCandidate(at: usize, distance: i32): i32 {
  return distance + linkAt(LINKS, at - distance);
}

/** A candidate's place in the chain, from 1. */
export function candidateRank(at: usize, distance: i32): i32 {
  return rankOf(at, at - distance);
}

/** Brings the chains up to a search at `at`. */
function insertFor(at: usize): void {
  // What lies more than a window back can never be matched.
  let start = max(insertedEnd, at - chainReach());
  if (hasAllPositions) {
    searchableEnd = at + (extraReach == 0 ? BATCH_POSITIONS : DEFLATE64_BATCH_POSITIONS);
    insertedEnd = min(searchableEnd + MAX_TAIL_OFFSET, textEnd - hashBytes + 1);
    if (hasLongKeys) linkLongKeys(start, insertedEnd);
  } else {
    for (let index = max(gapCount - MAX_GAPS, 0); index < gapCount; index++) {
      const gapStart = load<usize>(gapAt(index));
      if (start < gapStart) linkPositions(start, gapStart, model.hash, model.hashBits);
      start = max(start, load<usize>(gapAt(index), 4));
    }
    gapCount = 0;
    insertedEnd = searchableEnd = max(start, at + 1);
  }
  linkPositions(start, insertedEnd, model.hash, model.hashBits);
}

/** The match longer than `toBeat` that the encoder takes at `at`, or LITERAL. */
// @inline
function search(at: usize, toBeat: i32): u32 {
  const distance = firstCandidate(at);
  const maxLength = min(MAX_MATCH, <i32> (textEnd - at));
  const behind = <i32> (at - lowest);
  const farthest = model.maxDistance + extraReach;
  if (distance > min(farthest - <i32> (at == blindSpot), behind) || maxLength <= toBeat) return LITERAL;
  // zlib allows its farthest distance to the first candidate only.
  const reach = min(farthest - <i32> (model.hash != Hash.Go), behind);
  const chain = toBeat >= model.goodLength ? model.maxChain >> 2 : model.maxChain;
  const token = chain == 0 ? LITERAL : walk(at, distance, reach, chain, toBeat, maxLength, model.niceLength);
  const isTooFar = matchLengthOf(token) <= model.shortLength && distanceOf(token) > model.shortDistance;
  return isTooFar ? LITERAL : token;
}

/**
 * The match longer than `best` that zlib takes among `chain` candidates, or LITERAL. The first is at `distance`, as
 * `firstCandidate` gave it, and the others are within `reach`.
 */
export function walk(at: usize, distance: i32, reach: i32, chain: i32, best: i32, maxLength: i32, nice: i32): u32 {
  const floor = at - max(distance, reach);
  let enough = min(nice, maxLength);
  if (!hasAllPositions) return walkPlainly(at, floor, chain, best, maxLength, enough);
  if (hasLongKeys && enough >= LONG_KEY_BYTES) {
    const toBeat = max(best, LONG_KEY_BYTES - 1);
    const token = walkInStep(LONG_LINKS, LONG_KEY_BYTES, at, floor, chain, toBeat, maxLength, enough);
    if (token != LITERAL || best == toBeat) return token;
    enough = toBeat;
  }
  return walkInStep(LINKS, hashBytes, at, floor, chain, best, maxLength, enough);
}
