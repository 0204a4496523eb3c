// Codes a block's tokens as corrections to the two predictors: the old parse and the hash-chain model.
// Frozen: stored patches depend on every number and decision in this file.
import { MAX_MATCH, MIN_MATCH, WIDE_LENGTH_BITS } from "../../wire/deflate.ts";
import { HintUse } from "../../wire/prediction.ts";
import { Status } from "../../wire/status.ts";
import { commonLength } from "../common/compare.ts";
import { isDeflate64, windowBytes } from "../deflate/alphabet.ts";
import { chainReach, firstCandidate, nextCandidate, passMatch } from "../deflate/hash_chain.ts";
import {
  appendMatch,
  appendSequence,
  distanceOf,
  lengthFieldOf,
  LITERAL,
  matchLengthOf,
  matchToken,
  MAX_MATCH_AS_284,
  NO_TAIL,
  runSequence,
  TAIL,
} from "../deflate/sequence.ts";
import {
  codeBits,
  codeFlag,
  codeFlagInline,
  codeInteger,
  INTEGER_COUNTERS,
  reserveCounters,
} from "../entropy/counters.ts";
import { isEncoding } from "../entropy/range_coder.ts";
import { actualLiterals, actualTail, actualToken, takeLiterals, takeMatch, takeTail } from "./actual_tokens.ts";
import { predictToken } from "./families/family.ts";
import { foreseeRun, nextRunStart, openForesight, run } from "./foresight.ts";
import { hint, LITERAL_HINT, nextHintStart, NO_HINT, readHint, seekHint } from "./hints.ts";
import { codeRun, Foresight } from "./run_coder.ts";
import { noteModelMiss, tally } from "./tally.ts";

const MAX_CANDIDATES = 4096;
const BAD_TOKEN: u32 = -1;
const BAD_TAIL = -2;
const BAD_COUNT = -1;
const MAX_TAIL_BYTES = MIN_MATCH + (1 << WIDE_LENGTH_BITS) - 1 - MAX_MATCH;
const OUT_OF_REACH = i32.MAX_VALUE;
const HISTORIES = 4;
/** A run has at most this many tokens more than were right in a row, which bounds the foresight that a miss wastes. */
const RUN_AFTER_MISS = 64;

const RUN_MISSED = reserveCounters(HISTORIES);
const CLEAN_MISSED = reserveCounters(4 * HISTORIES);
const SITUATIONS = 14;
const MODEL_MISSED = reserveCounters(SITUATIONS * HISTORIES);
const HINT_MISSED = reserveCounters(SITUATIONS * HISTORIES);
const IS_MATCH = reserveCounters(8);
const ENDS_WITH_HINT = reserveCounters(2);
const IS_UNSEEN_LENGTH = reserveCounters(1);
const LENGTH_CLASSES = 6;
const SHORTFALL = reserveCounters(LENGTH_CLASSES * INTEGER_COUNTERS);
const UNSEEN_LENGTH = reserveCounters(INTEGER_COUNTERS);
const RANK = reserveCounters(2 * INTEGER_COUNTERS);
const IS_SPELLED_284 = reserveCounters(1);
const HAS_TAIL = reserveCounters(2);
const TAIL_SHORTFALL = reserveCounters(INTEGER_COUNTERS);

let text: usize = 0;
let textEnd: usize = 0;
let hintUse = 0;
let position: usize = 0;
let sequencesEnd: usize = 0;
let tokenCount = 0;
/** Guesses that were right since the last wrong one. */
let streak = 0;
let noRunBefore: usize = 0;

/** `start` is that of the history. `use` is a `HintUse`. */
export function openTokens(start: usize, end: usize, use: i32): void {
  text = start;
  textEnd = end;
  hintUse = use;
  streak = 1 << 20;
  noRunBefore = 0;
  if (use >= HintUse.CleanRuns) openForesight(start, end, use == HintUse.LinedRuns);
}

export function codedTextEnd(): usize {
  return position;
}

export function codedSequencesEnd(): usize {
  return sequencesEnd;
}

export function codedTokenCount(): i32 {
  return tokenCount;
}

/**
 * Codes tokens from `at` until there are `count` or they reach `stop`, and writes them as sequences at `out`. No match
 * may end past `limit`.
 */
export function codeTokens(at: usize, stop: usize, limit: usize, count: i32, out: usize): Status {
  let literalsStart = at;
  tokenCount = count;
  while (count > 0 && at < stop) {
    if (hintUse >= HintUse.CleanRuns) {
      const first = appendSequence(out, <i32> (at - literalsStart), LITERAL);
      if (foreseeRun(at, stop, limit, min(count, RUN_AFTER_MISS + streak), first)) {
        const foresight = codeRun(at, first);
        if (foresight == Foresight.Invalid) return Status.BadCorrections;
        streak = foresight == Foresight.Right ? streak + run.tokenCount : 0;
        count -= run.tokenCount;
        out = run.sequencesEnd;
        at = literalsStart = run.end;
        if (foresight == Foresight.Right) continue;
      }
    }
    const isClean = (hintUse == HintUse.Clean || hintUse == HintUse.All) && seekHint(at);
    const unhintedEnd = min(stop, unhintedEndFrom(at));
    if (unhintedEnd > at && !isDeflate64()) {
      count = followModel(at, unhintedEnd, limit, count, appendSequence(out, <i32> (at - literalsStart), LITERAL));
      if (count == BAD_COUNT) return Status.BadCorrections;
      at = literalsStart = position;
      out = sequencesEnd;
      continue;
    }
    if (isClean || hintUse == HintUse.All) readHint(at, isClean);
    else hint.kind = hint.bytesLeft = 0;

    if (isClean && hint.kind == LITERAL_HINT && at >= noRunBefore) {
      const literals = min(hint.bytesLeft, min(count, <i32> (stop - at)));
      if (!codeFlag(RUN_MISSED + history(), actualLiterals < literals)) {
        takeLiterals(literals);
        streak += literals;
        count -= literals;
        at += literals;
        continue;
      }
      noRunBefore = at + literals;
    }
    const token = codeToken(at, isClean, actualToken());
    count--;
    if (token == LITERAL) {
      takeLiterals(1);
      at++;
      continue;
    }
    const length = matchLengthOf(token);
    if (token == BAD_TOKEN || at + length > limit) return Status.BadCorrections;
    out = appendSequence(out, <i32> (at - literalsStart), token);
    const tail = isDeflate64() ? codeTail(at + length, token, limit) : NO_TAIL;
    if (tail == BAD_TAIL) return Status.BadCorrections;
    if (tail != NO_TAIL) {
      out = appendSequence(out, 0, runSequence(TAIL, tail));
      takeTail();
    }
    if (isEncoding()) takeMatch();
    passMatch(at, length);
    at += length + max(tail, 0);
    literalsStart = at;
  }
  position = at;
  tokenCount -= count;
  sequencesEnd = appendSequence(out, <i32> (at - literalsStart), LITERAL);
  return Status.Done;
}

/** How far from `at` the old parse has nothing to offer. */
// @inline
function unhintedEndFrom(at: usize): usize {
  if (hintUse == HintUse.None) return usize.MAX_VALUE;
  return hintUse >= HintUse.CleanRuns ? nextRunStart(at) : nextHintStart(at, hintUse == HintUse.Clean);
}

/**
 * The fast loop of `codeTokens`, for where there are neither hints nor tails. It takes about a tenth off rebuilding
 * class files and programs. Sets `position` and `sequencesEnd`, and returns what is left of `count`.
 */
function followModel(at: usize, stop: usize, limit: usize, count: i32, out: usize): i32 {
  let literalsStart = at;
  hint.kind = hint.bytesLeft = 0;
  for (; count > 0 && at < stop; count--) {
    let token = predictToken(at);
    tally.modelledTokens++;
    const context = unhintedSituation(token) * HISTORIES + history();
    if (!codeFlagInline(MODEL_MISSED + context, isEncoding() && actualToken() != token)) streak++;
    else {
      if (!noteModelMiss(<i32> (at - text))) return BAD_COUNT;
      streak = 0;
      token = codeSurprise(at, actualToken(), token == LITERAL);
      if (token == BAD_TOKEN) return BAD_COUNT;
    }
    if (token == LITERAL) {
      takeLiterals(1);
      at++;
      continue;
    }
    const length = matchLengthOf(token);
    if (at + length > limit) return BAD_COUNT;
    out = appendMatch(out, <i32> (at - literalsStart), token);
    if (isEncoding()) takeMatch();
    passMatch(at, length);
    at += length;
    literalsStart = at;
  }
  position = at;
  sequencesEnd = appendSequence(out, <i32> (at - literalsStart), LITERAL);
  return count;
}

// @inline
function unhintedSituation(modelled: u32): i32 {
  return <i32> (modelled != LITERAL) + <i32> (lengthFieldOf(modelled) > 4);
}

/** Whether a match of Deflate64 is spelled with symbol 285, and how far past `end` it then goes on. */
function codeTail(end: usize, token: u32, limit: usize): i32 {
  const wanted = actualTail();
  const isLongest = matchLengthOf(token) == MAX_MATCH;
  if (!codeFlag(HAS_TAIL + <i32> isLongest, wanted != NO_TAIL)) return NO_TAIL;
  if (!isLongest) return 0;
  const most = commonLength(end, end - distanceOf(token), min(MAX_TAIL_BYTES, <i32> (limit - end)));
  const tail = most - codeInteger(TAIL_SHORTFALL, most - wanted);
  return tail < 0 ? BAD_TAIL : tail;
}

/** Misses come in clusters. */
// @inline
function history(): i32 {
  return <i32> (streak > 0) + <i32> (streak > 7) + <i32> (streak > 127);
}

// @inline
function codeToken(at: usize, isClean: bool, token: u32): u32 {
  const hinted = hint.token;
  if (isClean && hint.kind != NO_HINT) {
    const kind = hint.kind == LITERAL_HINT || matchLengthOf(hinted) > 8 ? hint.kind : 0;
    if (!codeFlag(CLEAN_MISSED + kind * HISTORIES + history(), token != hinted)) return hit(hinted);
    tally.hintMisses++;
  }
  return codeModelled(at, isClean, token);
}

function hit(token: u32): u32 {
  streak++;
  return token;
}

function codeModelled(at: usize, isClean: bool, token: u32): u32 {
  const modelled = predictToken(at);
  const hinted = hint.token;
  const hasHint = hint.kind != NO_HINT;
  tally.modelledTokens++;
  const isRefuted = isClean && hasHint;
  const agrees = hasHint && hinted == modelled;
  const context = situation(modelled, isRefuted) * HISTORIES + history();
  if (!(isRefuted && agrees) && !codeFlag(MODEL_MISSED + context, token != modelled)) {
    if (isRefuted) streak = -1;
    return hit(modelled);
  }
  if (!noteModelMiss(<i32> (at - text))) return BAD_TOKEN;
  if (hasHint && !isRefuted && !agrees && !codeFlag(HINT_MISSED + context, token != hinted)) return hit(hinted);
  streak = 0;
  return codeSurprise(at, token, modelled == LITERAL || hint.kind == LITERAL_HINT);
}

/** How the two predictors stand to each other. */
// @inline
function situation(modelled: u32, isRefuted: bool): i32 {
  const isLiteral = <i32> (modelled == LITERAL);
  if (hint.kind == NO_HINT) return unhintedSituation(modelled);
  if (hint.token == modelled) return 3 + isLiteral;
  const difference = matchLengthOf(modelled) - matchLengthOf(hint.token);
  const relation = isLiteral || hint.kind == LITERAL_HINT ? isLiteral : difference == 0 ? 2 : difference > 0 ? 3 : 4;
  return isRefuted ? 10 + min(relation, 3) : 5 + relation;
}

/** A token that neither predictor gave: its length against the longest on offer, its distance as a rank. */
function codeSurprise(at: usize, token: u32, isLiteralRefuted: bool): u32 {
  const maxLength = min(MAX_MATCH, <i32> (textEnd - at));
  const behind = min(windowBytes(), <i32> (at - text));
  const reach = min(chainReach(), behind);
  const longest = longestOnOffer(at, reach, maxLength);
  const isOnOffer = longest >= MIN_MATCH;
  const lengthClass = longest <= 5 ? max(longest - MIN_MATCH, 0) : longest <= 8 ? 3 : longest <= 16 ? 4 : 5;
  if (!isLiteralRefuted && !codeFlag(IS_MATCH + (isOnOffer ? 1 + lengthClass : 0), token != LITERAL)) return LITERAL;

  let length = matchLengthOf(token);
  const hinted = hint.kind == LITERAL_HINT ? 0 : hint.bytesLeft;
  if (
    hinted >= MIN_MATCH && hinted <= longest && !codeFlag(ENDS_WITH_HINT + <i32> (hinted == longest), length != hinted)
  ) {
    length = hinted;
  } else if (!isOnOffer || codeFlag(IS_UNSEEN_LENGTH, length > longest)) {
    const least = max(longest + 1, MIN_MATCH);
    length = least + codeInteger(UNSEEN_LENGTH, length - least);
  } else length = longest - codeInteger(SHORTFALL + lengthClass * INTEGER_COUNTERS, longest - length);
  if (length < MIN_MATCH || length > maxLength) return BAD_TOKEN;

  const distance = codeDistance(at, reach, length, longest, distanceOf(token));
  if (distance > behind) return BAD_TOKEN;
  const isSpelled284 = length == MAX_MATCH && !isDeflate64() &&
    codeFlag(IS_SPELLED_284, lengthFieldOf(token) == MAX_MATCH_AS_284);
  return matchToken(isSpelled284 ? MAX_MATCH_AS_284 : length, distance);
}

function longestOnOffer(at: usize, reach: i32, maxLength: i32): i32 {
  let longest = 0;
  let distance = firstCandidate(at);
  for (let left = MAX_CANDIDATES; left > 0 && distance <= reach && longest < maxLength; left--) {
    if (load<u8>(at + longest) == load<u8>(at + longest - distance)) {
      longest = max(longest, commonLength(at, at - distance, maxLength));
    }
    distance = nextCandidate(at, distance);
  }
  return longest;
}

/** Ranks count from 1 among the candidates that match `length` bytes. 0 says that the distance follows in full. */
function codeDistance(at: usize, reach: i32, length: i32, longest: i32, distance: i32): i32 {
  let rank = 0;
  if (length <= longest) {
    if (isEncoding()) rank = findCandidate(at, reach, length, 0, distance);
    rank = codeInteger(RANK + <i32> (length == longest) * INTEGER_COUNTERS, rank);
  }
  if (rank == 0) return codeBits(distance - 1, ctz(windowBytes())) + 1;
  return isEncoding() ? distance : findCandidate(at, reach, length, rank, 0);
}

/** Given a rank, returns its distance or one out of reach. Given a distance, returns its rank or 0. */
function findCandidate(at: usize, reach: i32, length: i32, wantedRank: i32, wantedDistance: i32): i32 {
  let rank = 0;
  let distance = firstCandidate(at);
  for (let left = MAX_CANDIDATES; left > 0 && distance <= reach; left--, distance = nextCandidate(at, distance)) {
    const last = at + length - 1;
    if (load<u8>(last) != load<u8>(last - distance) || commonLength(at, at - distance, length) < length) continue;
    if (++rank == wantedRank) return distance;
    if (distance == wantedDistance) return rank;
  }
  return wantedRank == 0 ? 0 : OUT_OF_REACH;
}
