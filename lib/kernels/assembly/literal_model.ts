// Codes bytes that the old file does not have, under the bytes before them and an earlier place with the same ones.
import { codeByte, mixHash, setContext } from "./context_model.ts";
import { codeFlag, reserveCounters } from "./counters.ts";
import { codeFlat, isEncoding } from "./range_coder.ts";
import { increment } from "./alphabet.ts";
import { T } from "./tune.ts";

const ROLE = 1;
const PACE = 2;
const SHORT_KEY_BYTES = 5;
const LONG_KEY_BYTES = 12;
/** From this length on a match is trusted with one flag a byte, which is ten times quicker than the model. */
const TRUSTED_LENGTH = 32;
const MAX_LENGTH = 65535;
/** Literals are taken in strips of this size, and one of at least MIN_FLAT_BYTES may be marked as noise. */
const STRIP_BYTES = 2048;
const MIN_FLAT_BYTES = 128;

const IS_FLAT = reserveCounters(2);
const MATCH_MISSED = reserveCounters(17);
const BYTE_COUNTS = memory.data(4 * 256);

let text: usize = 0;
let actualOffset: usize = 0;
/** By the hash of a key, the offset that last followed it. */
let places: usize = 0;
let placeBits = 0;
/** The address of the byte that the match predicts, or 0. */
let match: usize = 0;
let matchLength = 0;
let word: u32 = 0;
let wasFlat = false;

/**
 * The text is preceded by 64 zeros, and `area` has room for 2^`bits` offsets. The encoder has the finished text at
 * `actual`, apart from the one that it builds as the decoder will.
 */
export function openLiterals(start: usize, actual: usize, area: usize, bits: i32): void {
  text = start;
  actualOffset = actual - start;
  places = area;
  placeBits = bits;
  wasFlat = false;
  memory.fill(area, 0, 4 << bits);
  leaveMatch();
}

/** The bytes that follow are not those that follow the match. */
export function leaveMatch(): void {
  match = matchLength = word = 0;
}

/** Lets later literals match copied bytes. */
export function indexBytes(start: usize, end: usize): void {
  for (let at = start; at < end; at++) store<u32>(at & 1 ? longPlace(at) : shortPlace(at), at - text);
}

/** Learns from copied bytes as if they had been literals. */
export function learnBytes(start: usize, end: usize): void {
  for (let at = start; at < end; at++) codeLiteral(at, false, true);
}

export function codeLiterals(start: usize, end: usize): void {
  for (let at = start; at < end;) {
    const stripEnd = min(end, at + STRIP_BYTES), mayBeFlat = stripEnd - at >= <usize> MIN_FLAT_BYTES;
    const isFlat = mayBeFlat &&
      codeFlag(IS_FLAT + <i32> wasFlat, isEncoding() && isNoise(at + actualOffset, stripEnd + actualOffset));
    if (mayBeFlat) wasFlat = isFlat;
    for (; at < stripEnd; at++) codeLiteral(at, isFlat, false);
  }
}

// @inline
function shortPlace(at: usize): usize {
  const key = load<u64>(at - 8) >>> (64 - 8 * SHORT_KEY_BYTES);
  return places + (<u32> ((key * 0x9e3779b97f4a7c15) >>> <u64> (64 - placeBits)) << 2);
}

// @inline
function longPlace(at: usize): usize {
  const key = load<u64>(at - 8) + <u64> load<u32>(at - LONG_KEY_BYTES) * 0x2545f4914f6cdd1d;
  return places + (<u32> ((key * 0x9e3779b97f4a7c15) >>> <u64> (64 - placeBits)) << 2);
}

/** Takes the place that a key gives if more of the bytes before it agree, counting up to 32. */
// @inline
function considerPlace(at: usize, place: usize): void {
  const candidate = text + load<u32>(place);
  store<u32>(place, at - text);
  if (matchLength >= TRUSTED_LENGTH || candidate == match || candidate == text) return;
  const far = i8x16.bitmask(i8x16.ne(v128.load(at - 32), v128.load(candidate - 32)));
  const length = clz((i8x16.bitmask(i8x16.ne(v128.load(at - 16), v128.load(candidate - 16))) << 16) | far);
  if (length < SHORT_KEY_BYTES || length <= matchLength) return;
  match = candidate;
  matchLength = length;
}

function codeLiteral(at: usize, isFlat: bool, isKnown: bool): void {
  considerPlace(at, longPlace(at));
  if (!isFlat) considerPlace(at, shortPlace(at));
  const expected = match == 0 ? 256 : <i32> load<u8>(match);
  let byte = <i32> load<u8>(at + actualOffset);
  const isTrusted = matchLength >= TRUSTED_LENGTH;
  if (isTrusted && (isKnown ? byte == expected : !codeFlag(MATCH_MISSED + 32 - clz(matchLength), byte != expected))) {
    byte = expected;
  } else if (isFlat) byte = codeFlat(byte, 8);
  else {
    const before = load<u32>(at - 4), strength = matchLength < 4 ? matchLength : 3 + (matchLength >> 2);
    setContext(0, ROLE, before >>> 24);
    setContext(1, ROLE, before >>> 16);
    setContext(2, ROLE, before >>> 8);
    setContext(3, ROLE, before);
    setContext(4, ROLE, word == 0 ? before & 0x00ffff00 : word);
    setContext(5, ROLE, (min(strength, 11) << 9) | expected);
    byte = codeByte(byte, PACE, isKnown);
  }
  store<u8>(at, byte);
  // A match outlives a wrong byte, as when one name in a line differs.
  matchLength = byte == expected ? min(matchLength + 1, MAX_LENGTH) : 0;
  if (match != 0) match++;
  word = <u32> ((byte | 32) - 97) < 26 ? mixHash(word, byte) : 0;
}

/** Whether equal bytes are hardly commoner than chance makes them. */
function isNoise(start: usize, end: usize): bool {
  memory.fill(BYTE_COUNTS, 0, 4 * 256);
  let equalPairs = 0;
  for (let at = start; at < end; at++) equalPairs += increment(BYTE_COUNTS, load<u8>(at));
  const length = <i32> (end - start);
  return equalPairs < length * length / 480 + length / 8;
}
