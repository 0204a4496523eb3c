// Finds the cheapest cover of new bytes by approximate matches and literals: a shortest path, byte by byte, over a
// few live diagonals and the literal state. Long equal runs are crossed in one step, without any search.
import { ANCHOR_LENGTH } from "../../wire/windows.ts";
import { commonLength, differingBytes } from "../common/compare.ts";
import { anchorAfter, makeStep, NO_STEP, openSteps, type Step, STEP_BYTES, writePath } from "./path.ts";
import { bucketEnds, bucketOf, checkOf, hashKey, type SuffixIndex, touchBuckets } from "./suffix_index.ts";

/** Costs are in 1/64 bit. */
// @shared
@unmanaged
export class Search {
  oldText: usize;
  oldBytes: i32;
  shortIndex: SuffixIndex;
  longIndex: SuffixIndex;
  /** At most 64. */
  candidates: i32;
  /** With no more than this many of the next 16 bytes unequal, the best diagonal is not questioned by short keys. */
  toleratedMismatches: i32;
  /** Each search that finds nothing better lengthens the pause before the next by 1/16 byte times this. */
  impatience: i32;
  /** How far to either side of the anchor diagonals are tried one by one. */
  nearReach: i32;
  literal: i32;
  predictedLiteral: i32;
  equal: i32;
  mismatch: i32;
  repeatedMismatch: i32;
  control: i32;
  seekBit: i32;
  anchoredSeeks: i32;
}

/** The cheapest path so far that ends on one diagonal. Its step is made only once it is the best of all. */
@unmanaged
export class Lane {
  diagonal: i32;
  cost: i32;
  start: i32;
  parent: Step;
  step: Step;
  lastBestAt: i32;
  /** Its last four nonzero differences. */
  differences: u32;
}

const LANES = 4;
const LANE_BYTES = 32;
/** How far back a new diagonal may take over. For each position, the best cost and its step. */
const TRAIL = 4096;
const PREDICTIONS = 1 << 16;
export const FIXED_WORK_BYTES = (LANES + 1) * LANE_BYTES + 8 * TRAIL + PREDICTIONS + 2 * STEP_BYTES;
export const WORK_BYTES_PER_BYTE = STEP_BYTES;

const NEVER = 1 << 30;
/** A match short enough to hide in such a pause is not worth much. */
const MAX_PAUSE = 48;
/** A diagonal that is doing well is compared with long keys at most once in this many bytes. */
const LONG_SEARCH_INTERVAL = 256;
const NEAR_BYTES = 32;
const MIN_LEAP = 8;
/** After this many literals in a row the search thins out, so that unrelated data costs little. */
const SKIM_AFTER = 512;
const MAX_SKIM_STEP = 61;

let search = changetype<Search>(0);
let oldText: usize = 0;
let oldBytes = 0;
let newText: usize = 0;
let newBytes = 0;
let lanes: usize = 0;
let trail: usize = 0;
let predictions: usize = 0;
let position = 0;
let best = changetype<Lane>(0);
let shortSearchEnd = 0;
let longSearchEnd = 0;
let nextSearch = 0;
let nextNearSearch = 0;
let fruitlessSearches = 0;
/** Looking back draws on this and each byte adds to it, which keeps repetitive input linear. */
let lookBackBudget = 0;
/** Bytes compared and diagonals tried in searching. Tests hold it to a multiple of the new bytes. */
export let searchWork: f64 = 0;

/** Both texts are followed by 64 bytes that may be loaded, and the new one is preceded by 4 zeros. */
export function openCover(settings: Search, text: usize, length: i32, work: usize, diagonal: i32): void {
  search = settings;
  oldText = settings.oldText;
  oldBytes = settings.oldBytes;
  newText = text;
  newBytes = length;
  lanes = work;
  trail = lanes + (LANES + 1) * LANE_BYTES;
  predictions = trail + 8 * TRAIL;
  openSteps(predictions + PREDICTIONS);
  memory.fill(work, 0, FIXED_WORK_BYTES);
  position = shortSearchEnd = longSearchEnd = 0;
  nextSearch =
    nextNearSearch =
    fruitlessSearches =
    lookBackBudget =
      0;
  for (let index = 0; index < LANES; index++) {
    laneAt(index).diagonal = index == 0 ? diagonal : -NEVER;
    laneAt(index).cost = NEVER;
  }
  best = literalLane();
  best.step = makeStep(NO_STEP, 0, false, diagonal, diagonal);
  leaveTrail(0, 0, best.step);
}

/** Works on for about `bytes` more, and returns whether any are left. */
export function extendCover(bytes: i32): bool {
  for (const stop = min(newBytes, position + bytes); position < stop;) {
    const isMatching = best != literalLane() && <u32> (position + best.diagonal) < <u32> oldBytes;
    const differing = isMatching ? differingBytes(newText + position, oldText + position + best.diagonal) : 0xffff;
    if (popcnt(differing) > search.toleratedMismatches && (differing & 15) != 0) {
      if (position >= nextSearch) startSearch();
      if (position >= nextNearSearch) probeNear();
    } else if (differing & 1 && position >= longSearchEnd + LONG_SEARCH_INTERVAL) {
      longSearchEnd = position + 1 + (1 << search.longIndex.strideBits);
      touchBuckets(search.longIndex, newText + position, newText + longSearchEnd);
    }
    if (position >= longSearchEnd && position >= shortSearchEnd && ctz(differing) >= MIN_LEAP) {
      leap();
      continue;
    }
    // A short key whose every suffix was tried leaves nothing for the long key to find.
    const needsLongKey = position < shortSearchEnd
      ? !probe(search.shortIndex, search.candidates, 256)
      : position < longSearchEnd;
    if (needsLongKey) probe(search.longIndex, search.candidates >> 1, 8192);
    advance();
    if (best == literalLane() && position - best.start > SKIM_AFTER) skim();
  }
  return position < newBytes;
}

/** See `writePath`. */
export function writeCover(out: usize, minEqualRun: i32): usize {
  return writePath(best.step, newText, newBytes, oldText, minEqualRun, out);
}

/** One search tries every phase of the short index's stride. */
function startSearch(): void {
  shortSearchEnd = position + (1 << search.shortIndex.strideBits);
  touchBuckets(search.shortIndex, newText + position, newText + shortSearchEnd);
  const pause = min((fruitlessSearches++ * search.impatience) >> 4, MAX_PAUSE);
  // An odd period meets every phase of the long index's stride.
  nextSearch = shortSearchEnd + (pause == 0 ? 0 : pause | 1);
  if (pause > 0 || longSearchEnd >= shortSearchEnd) return;
  longSearchEnd = position + (1 << search.longIndex.strideBits);
  touchBuckets(search.longIndex, newText + position, newText + longSearchEnd);
}

function laneAt(index: i32): Lane {
  return changetype<Lane>(lanes + index * LANE_BYTES);
}

function literalLane(): Lane {
  return laneAt(LANES);
}

function trailAt(at: i32): usize {
  return trail + ((at & (TRAIL - 1)) << 3);
}

function leaveTrail(at: i32, cost: i32, step: Step): void {
  store<u64>(trailAt(at), <u64> <u32> cost | (<u64> changetype<usize>(step) << 32));
}

function bitLength(value: i32): i32 {
  return 32 - clz(abs(value));
}

// @inline
function switchCost(from: Step, at: i32, diagonal: i32): i32 {
  let seekBits = bitLength(diagonal - from.diagonal);
  if (search.anchoredSeeks) seekBits = min(seekBits, bitLength(diagonal - anchorAfter(from, at)) + 1);
  return search.control + search.seekBit * seekBits;
}

// @inline
function restart(lane: Lane, parent: Step, start: i32, cost: i32): void {
  lane.parent = parent;
  lane.start = start;
  lane.cost = cost;
  lane.step = NO_STEP;
}

/** What the byte at `at` costs in a match, given the four differences seen before it. */
// @inline
function byteCost(difference: u32, differences: u32): i32 {
  if (difference == 0) return search.equal;
  const distinct = differences ^ (difference * 0x01010101);
  return ((distinct - 0x01010101) & ~distinct & 0x80808080) != 0 ? search.repeatedMismatch : search.mismatch;
}

// @inline
function differenceAt(at: i32, diagonal: i32): u32 {
  return (<u32> load<u8>(newText + at) - <u32> load<u8>(oldText + at + diagonal)) & 255;
}

/** Takes every lane over one byte. */
function advance(): void {
  const at = position;
  const from = best.step;
  const fromCost = best.cost;
  const literals = literalLane();
  if (best != literals && fromCost < literals.cost) restart(literals, from, at, fromCost);
  const prediction = predictions + ((load<u32>(newText + at - 4) >>> 8) * 0x9e3779b1 >>> 16);
  literals.cost += load<u8>(prediction) == load<u8>(newText + at) ? search.predictedLiteral : search.literal;
  store<u8>(prediction, load<u8>(newText + at));

  let winner = literals;
  for (let index = 0; index < LANES; index++) {
    const lane = laneAt(index);
    if (<u32> (at + lane.diagonal) >= <u32> oldBytes) {
      lane.cost = NEVER;
      continue;
    }
    const difference = differenceAt(at, lane.diagonal);
    if (difference == 0 && lane.cost > fromCost + search.control) {
      const entryCost = fromCost + switchCost(from, at, lane.diagonal);
      if (entryCost < lane.cost) restart(lane, from, at, entryCost);
    }
    lane.cost = min(lane.cost + byteCost(difference, lane.differences), NEVER);
    if (difference != 0) lane.differences = (lane.differences << 8) | difference;
    if (lane.cost <= winner.cost) winner = lane;
  }
  if (winner.step == NO_STEP) {
    const parent = winner.parent;
    const isMatch = winner != literals;
    const diagonal = isMatch ? winner.diagonal : parent.diagonal;
    if (diagonal != parent.diagonal) fruitlessSearches >>= 2;
    winner.step = makeStep(parent, winner.start, isMatch, diagonal, anchorAfter(parent, winner.start));
  }
  best = winner;
  winner.lastBestAt = position = at + 1;
  lookBackBudget += 4;
  leaveTrail(position, winner.cost, winner.step);
}

/** Follows the best diagonal to its next unequal byte. */
function leap(): void {
  const at = position;
  const room = min(newBytes - at, oldBytes - at - best.diagonal);
  const length = commonLength(newText + at, oldText + at + best.diagonal, room);
  for (let index = 0; index < LANES; index++) {
    const lane = laneAt(index);
    if (lane == best || lane.cost >= NEVER) continue;
    const isInside = at + lane.diagonal >= 0 && at + lane.diagonal + length <= oldBytes;
    const keepsUp = isInside && commonLength(newText + at, oldText + at + lane.diagonal, length) == length;
    lane.cost = keepsUp ? lane.cost + length * search.equal : NEVER;
  }
  literalLane().cost = NEVER;
  if (length >= ANCHOR_LENGTH) fruitlessSearches = 0;
  cross(length, search.equal);
  lookBackBudget += min(length, TRAIL);
}

/** Passes over literals without searching. An odd step meets every phase of the indexes' strides. */
function skim(): void {
  for (let index = 0; index < LANES; index++) {
    // A lane that is about to win is given the time.
    if (laneAt(index).cost < best.cost + search.control) return;
  }
  const length = min(min((position - best.start) / SKIM_AFTER * 2, MAX_SKIM_STEP - 1), newBytes - position);
  for (let index = 0; index < LANES; index++) laneAt(index).cost = NEVER;
  cross(length, search.literal);
  lookBackBudget += length;
}

/** Takes the best lane over `length` bytes of one cost. */
function cross(length: i32, cost: i32): void {
  const at = position;
  const startCost = best.cost;
  const step = best.step;
  for (let done = max(1, length - TRAIL + 1); done <= length; done++) {
    leaveTrail(at + done, startCost + done * cost, step);
  }
  best.cost = startCost + length * cost;
  best.lastBestAt = position = at + length;
}

/**
 * Offers the most promising suffix with this position's key, of those nearest to where the anchor points. Returns
 * whether those were all.
 */
function probe(index: SuffixIndex, candidates: i32, maxLength: i32): bool {
  const at = position;
  const keyBytes = index.keyBytes;
  const checkBits = index.checkBits;
  const strideBits = index.strideBits;
  if (at + keyBytes > newBytes) return true;
  const hash = hashKey(newText + at, keyBytes);
  const bucket = bucketOf(hash, index.bucketBits);
  const ends = bucketEnds(index);
  let first = index.entries + (bucket == 0 ? 0 : load<i32>(ends + (bucket << 2) - 4) << 2);
  let end = index.entries + (load<i32>(ends + (bucket << 2)) << 2);
  const triesAll = end - first <= <usize> candidates << 2;
  if (!triesAll) {
    const expected = min(max(at + anchorAfter(best.step, at), 0), oldBytes - keyBytes);
    first = nearest(first, end, (expected >> strideBits) << checkBits, candidates);
    end = first + (candidates << 2);
  }
  const check = checkOf(hash, index.bucketBits, checkBits);
  const checkMask: u32 = (1 << checkBits) - 1;
  // The candidates' bytes are far apart. Loading them with no branch or store in between lets the cache misses overlap.
  const word = load<u32>(newText + at);
  let promising: u64 = 0;
  for (let listed = end; listed > first;) {
    const entry = load<u32>(listed -= 4);
    const isSameKey = (entry & checkMask) == check;
    const oldAt = select<i32>(<i32> (entry >>> checkBits) << strideBits, 0, isSameKey);
    promising = (promising << 1) | <u64> (<i32> isSameKey & <i32> (load<u32>(oldText + oldAt) == word));
  }
  let bestGain = -NEVER;
  let bestDiagonal = 0;
  for (; promising != 0; promising &= promising - 1) {
    const oldAt = <i32> (load<u32>(first + (<i32> ctz(promising) << 2)) >>> checkBits) << strideBits;
    const length = commonLength(newText + at, oldText + oldAt, min(maxLength, min(newBytes - at, oldBytes - oldAt)));
    searchWork += length;
    const gain = length * search.literal - switchCost(best.step, at, oldAt - at);
    if (length < keyBytes || gain <= bestGain) continue;
    bestGain = gain;
    bestDiagonal = oldAt - at;
  }
  if (bestGain > -NEVER) offer(bestDiagonal);
  return triesAll;
}

/**
 * Offers the diagonal near the anchor with the most equal bytes ahead. In a table whose every entry changed, no key
 * is equal on both sides, and only this finds where the table goes on after an insertion.
 */
function probeNear(): void {
  const at = position;
  const reach = search.nearReach;
  const center = at + anchorAfter(best.step, at);
  nextNearSearch = at + NEAR_BYTES + fruitlessSearches;
  if (at + NEAR_BYTES > newBytes) return;
  let most = NEAR_BYTES / 4;
  let found = -1;
  const end = min(center + reach, oldBytes - NEAR_BYTES);
  for (let oldAt = max(center - reach, 0); oldAt < end; oldAt++) {
    const differing = differingBytes(newText + at, oldText + oldAt) |
      (differingBytes(newText + at + 16, oldText + oldAt + 16) << 16);
    const equal = NEAR_BYTES - popcnt(differing);
    if (equal < most || (equal == most && (found < 0 || abs(oldAt - center) >= abs(found - center)))) continue;
    most = equal;
    found = oldAt;
  }
  searchWork += 2 * reach;
  if (found >= 0) offer(found - at);
}

/** The first of the `count` entries around `target`. There are more than that. */
function nearest(first: usize, end: usize, target: u32, count: i32): usize {
  let low = first;
  for (let size = (end - first) >> 2; size > 1;) {
    const half = size >> 1;
    low = select(low + (half << 2), low, load<u32>(low + (half << 2)) <= target);
    size -= half;
  }
  return min(max(low + 4, first + (count << 1)) - (count << 1), end - (count << 2));
}

/** Gives a diagonal a lane, starting wherever behind this position is cheapest. */
function offer(diagonal: i32): void {
  const at = position;
  let victim = best;
  let victimWorth = NEVER;
  for (let index = 0; index < LANES; index++) {
    const lane = laneAt(index);
    if (lane.diagonal == diagonal) {
      if (lane.cost < NEVER) return;
      victim = lane;
      break;
    }
    const worth = lane == best ? NEVER : worthOf(lane);
    if (worth >= victimWorth) continue;
    victim = lane;
    victimWorth = worth;
  }

  const earliest = max(max(0, -diagonal), at - min(TRAIL - 1, 16 + max(lookBackBudget, 0)));
  let start = at;
  let cost = best.cost + switchCost(best.step, at, diagonal);
  let parent = best.step;
  let back = at - 1;
  let behind = 0;
  let differences: u32 = 0;
  for (; back >= earliest; back--) {
    const difference = differenceAt(back, diagonal);
    const trailCost = load<i32>(trailAt(back));
    behind += byteCost(difference, differences);
    if (trailCost + behind > cost + search.mismatch) break;
    if (difference != 0) differences = (differences << 8) | difference;
    else if (trailCost + behind + search.control <= cost) {
      const from = changetype<Step>(load<usize>(trailAt(back), 4));
      const total = trailCost + behind + switchCost(from, back, diagonal);
      if (total > cost) continue;
      cost = total;
      start = back;
      parent = from;
    }
  }
  lookBackBudget -= at - back;
  searchWork += at - back;
  victim.diagonal = diagonal;
  victim.differences = 0;
  victim.lastBestAt = at;
  restart(victim, parent, start, cost);
}

/** What a lane stands to gain soon. The anchor's is kept for the return to it, and ties go to the more recent. */
function worthOf(lane: Lane): i32 {
  const at = position;
  const oldAt = at + lane.diagonal;
  if (<u32> oldAt >= <u32> oldBytes) return -NEVER;
  if (lane.diagonal == anchorAfter(best.step, at)) return NEVER - 1;
  const run = commonLength(newText + at, oldText + oldAt, min(64, min(newBytes - at, oldBytes - oldAt)));
  return run * search.literal - min(lane.cost - best.cost, 2 * search.control) - min(at - lane.lastBestAt, 64);
}
