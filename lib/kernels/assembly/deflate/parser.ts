// The one deflate parser: bits in, a block header and sequences out. It can stop and go on at any token.
import { MAX_MATCH, WIDE_LENGTH_BITS } from "../../wire/deflate.ts";
import { Status } from "../../wire/status.ts";
import {
  CODE_LENGTH_SYMBOLS,
  DISTANCE_SYMBOLS,
  isDeflate64,
  LITLEN_SYMBOLS,
  lowBits,
  MAX_CODE_BITS,
} from "./alphabet.ts";
import {
  BFINAL_BITS,
  block,
  BTYPE_BITS,
  CODE_LENGTH_BITS,
  CODE_LENGTHS,
  codeLengthSlot,
  DYNAMIC,
  expandLengths,
  FIXED,
  HCLEN_BITS,
  HDIST_BITS,
  HLIT_BITS,
  LEN_BITS,
  LENGTHS,
  MIN_CODE_LENGTH_COUNT,
  MIN_LITLEN_COUNT,
  runBase,
  runExtraBits,
  RUNS,
  runSpan,
  STORED,
} from "./block.ts";
import {
  buildDecodeTable,
  entryBits,
  entryExtraBits,
  entryValue,
  finalEntry,
  IS_BASE,
  IS_END,
  IS_LITERAL,
  IS_RARE_BASE,
  IS_SUBTABLE,
  rootEntry,
  valueWithExtra,
} from "./decode_table.ts";
import {
  appendMatch,
  appendSequence,
  LITERAL,
  matchToken,
  MAX_MATCH_AS_284,
  runSequence,
  STORED_RUN,
  TAIL,
} from "./sequence.ts";

// Small roots build faster, which matters more for a jar's short blocks than the few subtable look-ups do.
const LITLEN_ROOT_BITS = 10;
const DISTANCE_ROOT_BITS = 8;
const LITLEN_TABLE = memory.data(4 * ((1 << LITLEN_ROOT_BITS) + (LITLEN_SYMBOLS << (15 - LITLEN_ROOT_BITS))));
const DISTANCE_TABLE = memory.data(4 * ((1 << DISTANCE_ROOT_BITS) + (DISTANCE_SYMBOLS << (15 - DISTANCE_ROOT_BITS))));
/** The fast loop refills its 64 bits once for this many literals from the root table and the look-up after them. */
const LITERALS_PER_REFILL = 5;
/** A turn of it uses only the 8 bytes that it loads and those before. The first loads from 7 bytes on. */
const FAST_INPUT_MARGIN_BYTES = 7 + 8;

/** For each distance under 16, a vector of the indexes that repeat so many bytes. */
const PATTERNS = memory.data(16 * 16, 16);
/** The most bytes of such a vector that are whole repeats. */
const PATTERN_STEPS = memory.data(16);
for (let distance = 1; distance < 16; distance++) {
  for (let index = 0; index < 16; index++) store<u8>(PATTERNS + 16 * distance + index, index % distance);
  store<u8>(PATTERN_STEPS + distance, 16 - 16 % distance);
}

let input: usize = 0;
let inputBits = 0;
let bitOffset = 0;
let windowStart: usize = 0;
let text: usize = 0;
let textLimit: usize = 0;
/** Where the literals start that are in no sequence yet. */
let literalsStart: usize = 0;
let sequences: usize = 0;
let sequenceLimit: usize = 0;
let hasFixedTables = false;
let areTablesWide = false;

/** The input must be under 256 MiB, and followed by 16 bytes that may be loaded. They never affect the result. */
export function openParserInput(start: usize, byteLength: i32, firstBit: i32): void {
  input = start;
  inputBits = byteLength << 3;
  bitOffset = firstBit;
}

/**
 * Matches may reach back to `history`. Parsing stops within five tokens of a limit, so the text needs room for 65 KiB
 * beyond its limit, and the sequences for one more per 127 bytes of text.
 */
export function openParserOutput(
  history: usize,
  textAt: usize,
  textEnd: usize,
  sequencesAt: usize,
  sequencesEnd: usize,
): void {
  windowStart = history;
  text = textAt;
  textLimit = textEnd;
  sequences = sequencesAt;
  sequenceLimit = sequencesEnd;
}

export function parsedBits(): i32 {
  return bitOffset;
}

export function parsedTextEnd(): usize {
  return text;
}

export function parsedSequencesEnd(): usize {
  return sequences;
}

export function isFinalBlock(): bool {
  return block.isFinal;
}

export function isStoredBlock(): bool {
  return block.type == STORED;
}

/** Reads a block's header. Unless it returns Done, nothing is consumed. */
export function parseHeader(): Status {
  const start = bitOffset;
  let status = readHeader();
  if (bitOffset > inputBits) status = Status.NeedsInput;
  if (status != Status.Done) bitOffset = start;
  return status;
}

/** Gets ready for the body of the block whose header and LENGTHS are set. */
export function prepareTables(): Status {
  if (block.type == FIXED && hasFixedTables && areTablesWide == isDeflate64()) return Status.Done;
  const isValid = buildDecodeTable(LENGTHS, block.litlenCount, false, LITLEN_TABLE, LITLEN_ROOT_BITS) &&
    buildDecodeTable(LENGTHS + block.litlenCount, block.distanceCount, true, DISTANCE_TABLE, DISTANCE_ROOT_BITS);
  hasFixedTables = block.type == FIXED;
  areTablesWide = isDeflate64();
  return isValid ? Status.Done : Status.BadCodeLengths;
}

/** Parses the block's body into sequences and the whole text. */
export function inflateBody(): Status {
  return block.type == STORED ? copyStored() : parseTokens(true);
}

/** Parses the block's body into sequences and only its literals, which needs no history. */
export function parseBody(): Status {
  return block.type == STORED ? copyStored() : parseTokens(false);
}

function peek(start: usize, at: i32): u64 {
  return load<u64>(start + (at >> 3)) >>> <u64> (at & 7);
}

function take(count: i32): i32 {
  const value = <u32> peek(input, min(bitOffset, inputBits)) & lowBits(count);
  bitOffset += count;
  return value;
}

/** RFC 1951, 3.2.3: BFINAL and BTYPE. */
function readHeader(): Status {
  block.isFinal = take(BFINAL_BITS) == 1;
  block.type = take(BTYPE_BITS);
  if (block.type == STORED) return readStoredHeader();
  if (block.type > DYNAMIC) return Status.BadBlockType;
  if (block.type == DYNAMIC && !readRuns()) return Status.BadCodeLengths;
  const status = expandLengths();
  return status == Status.Done ? prepareTables() : status;
}

/** RFC 1951, 3.2.4: after the byte boundary, LEN and its complement NLEN. */
function readStoredHeader(): Status {
  block.padding = take(-bitOffset & 7);
  block.storedBytes = take(LEN_BITS);
  if ((take(LEN_BITS) ^ block.storedBytes) != 0xffff) return Status.BadStoredLength;
  return block.storedBytes > (inputBits - bitOffset) >> 3 ? Status.NeedsInput : Status.Done;
}

/** RFC 1951, 3.2.7: the three counts, the code of the code lengths, and the code lengths in runs. */
function readRuns(): bool {
  block.litlenCount = take(HLIT_BITS) + MIN_LITLEN_COUNT;
  block.distanceCount = take(HDIST_BITS) + 1;
  block.codeLengthCount = take(HCLEN_BITS) + MIN_CODE_LENGTH_COUNT;
  for (let index = 0; index < CODE_LENGTH_SYMBOLS; index++) {
    store<u8>(codeLengthSlot(index), index < block.codeLengthCount ? take(CODE_LENGTH_BITS) : 0);
  }
  hasFixedTables = false;
  if (!buildDecodeTable(CODE_LENGTHS, CODE_LENGTH_SYMBOLS, false, DISTANCE_TABLE, DISTANCE_ROOT_BITS)) return false;
  block.runCount = 0;
  for (let left = block.litlenCount + block.distanceCount; left > 0;) {
    const entry = rootEntry(DISTANCE_TABLE, DISTANCE_ROOT_BITS, peek(input, min(bitOffset, inputBits)));
    bitOffset += entry == 0 ? DISTANCE_ROOT_BITS : entryBits(entry);
    if (entry == 0) return false;
    const run = runBase(entryValue(entry)) + take(runExtraBits(entryValue(entry)));
    store<u8>(RUNS + block.runCount++, run);
    left -= runSpan(run);
  }
  return true;
}

function copyStored(): Status {
  if (text >= textLimit || sequences >= sequenceLimit) return Status.OutputFull;
  memory.copy(text, input + (bitOffset >> 3), block.storedBytes);
  text += block.storedBytes;
  bitOffset += block.storedBytes << 3;
  if (block.storedBytes > 0) sequences = appendSequence(sequences, 0, runSequence(STORED_RUN, block.storedBytes));
  return Status.Done;
}

function parseTokens(expandsMatches: bool): Status {
  literalsStart = text;
  let status = Status.OutputFull;
  while (text < textLimit) {
    if (expandsMatches) inflateCommonTokens();
    else parseCommonTokens();
    if (text >= textLimit) break;
    const before = bitOffset;
    status = parseAnyToken(expandsMatches);
    if (status != Status.OutputFull || bitOffset == before) break;
  }
  sequences = appendSequence(sequences, <i32> (text - literalsStart), LITERAL);
  return status;
}

/** Takes one token with every check. OutputFull says that the block goes on, with or without room for the token. */
function parseAnyToken(expandsMatches: bool): Status {
  let bits = peek(input, bitOffset);
  const entry = finalEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits, rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits));
  const isKnown = (entry & (IS_LITERAL | IS_END | IS_BASE | IS_RARE_BASE)) != 0;
  let tokenEnd = bitOffset + (isKnown ? entryBits(entry) : MAX_CODE_BITS);
  if (tokenEnd > inputBits) return Status.NeedsInput;
  if (!isKnown) return Status.BadSymbol;
  if (entry & (IS_LITERAL | IS_END)) {
    bitOffset = tokenEnd;
    if (entry & IS_END) return Status.Done;
    store<u8>(text++, entryValue(entry));
    return Status.OutputFull;
  }

  const length = valueWithExtra(entry, bits);
  bits = peek(input, tokenEnd);
  const distanceEntry = distanceEntryOf(bits);
  const distance = valueWithExtra(distanceEntry, bits);
  tokenEnd += entryBits(distanceEntry) + (distanceEntry & IS_BASE ? 0 : MAX_CODE_BITS);
  if (tokenEnd > inputBits) return Status.NeedsInput;
  if (!(distanceEntry & IS_BASE)) return Status.BadSymbol;
  if (expandsMatches && <usize> distance > text - windowStart) return Status.BadDistance;
  if (sequences >= sequenceLimit) return Status.OutputFull;

  bitOffset = tokenEnd;
  let lengthField = length;
  if (length >= MAX_MATCH) lengthField = entryExtraBits(entry) == 0 || isDeflate64() ? MAX_MATCH : MAX_MATCH_AS_284;
  sequences = appendSequence(sequences, <i32> (text - literalsStart), matchToken(lengthField, distance));
  if (entryExtraBits(entry) == WIDE_LENGTH_BITS) {
    sequences = appendSequence(sequences, 0, runSequence(TAIL, length - lengthField));
  }
  if (expandsMatches) {
    copyMatch(text, length, distance);
    text += length;
  }
  literalsStart = text;
  return Status.OutputFull;
}

// A function for each mode, so that each has the registers to itself.
function inflateCommonTokens(): void {
  takeCommonTokens(true);
}

function parseCommonTokens(): void {
  takeCommonTokens(false);
}

/**
 * The fast loop. It stops before any token that is rare, faulty or near a limit. A refill makes all 64 bits valid, and
 * at least 56 of them counted. A match takes at most 15 + 5 + 15 + 14, so the next entry is looked up before the refill.
 */
// @inline
function takeCommonTokens(expandsMatches: bool): void {
  const inputLimit = input + (inputBits >> 3) - FAST_INPUT_MARGIN_BYTES;
  let from = input + (bitOffset >> 3);
  if (from >= inputLimit) return;
  let bits = peek(input, bitOffset);
  let bitCount = 56 - (bitOffset & 7);
  from += 7;
  let entry = rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits);
  let out = text;
  do {
    bits |= load<u64>(from) << <u64> bitCount;
    from += (63 - bitCount) >> 3;
    bitCount |= 56;
    if (entry & IS_LITERAL) {
      for (let left = LITERALS_PER_REFILL; left > 0; left--) {
        store<u8>(out++, entryValue(entry));
        bitCount -= entryBits(entry);
        bits >>>= <u64> entry;
        entry = rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits);
        if (!(entry & IS_LITERAL)) break;
      }
      continue;
    }
    if (!(entry & IS_BASE)) {
      if (!(entry & IS_SUBTABLE)) break;
      entry = finalEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits, entry);
      if (entry & IS_LITERAL) {
        store<u8>(out++, entryValue(entry));
        bitCount -= entryBits(entry);
        bits >>>= <u64> entry;
        entry = rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits);
        continue;
      }
      if (!(entry & IS_BASE)) break;
    }
    const length = valueWithExtra(entry, bits);
    bits >>>= <u64> entry;
    const distanceEntry = distanceEntryOf(bits);
    const distance = valueWithExtra(distanceEntry, bits);
    if (!(distanceEntry & IS_BASE) || sequences >= sequenceLimit) break;
    if (expandsMatches && <usize> distance > out - windowStart) break;
    bits >>>= <u64> distanceEntry;
    bitCount -= entryBits(entry + distanceEntry);
    entry = rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits);
    sequences = appendMatch(sequences, <i32> (out - literalsStart), matchToken(length, distance));
    if (expandsMatches) {
      copyMatch(out, length, distance);
      out += length;
    }
    literalsStart = out;
  } while (from < inputLimit && out < textLimit);
  bitOffset = (<i32> (from - input) << 3) - bitCount;
  text = out;
}

// @inline
function distanceEntryOf(bits: u64): u32 {
  return finalEntry(DISTANCE_TABLE, DISTANCE_ROOT_BITS, bits, rootEntry(DISTANCE_TABLE, DISTANCE_ROOT_BITS, bits));
}

/** May write up to 31 bytes past the match. */
// @inline
function copyMatch(to: usize, length: i32, distance: i32): void {
  const end = to + length;
  if (distance >= 16) {
    do {
      v128.store(to, v128.load(to - distance));
      v128.store(to + 16, v128.load(to + 16 - distance));
    } while ((to += 32) < end);
  } else {
    const pattern = i8x16.swizzle(v128.load(to - distance), v128.load(distance << 4, PATTERNS));
    const step = <usize> load<u8>(distance, PATTERN_STEPS);
    do v128.store(to, pattern); while ((to += step) < end);
  }
}
