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
  rootEntry,
} from "./decode_table.ts";
import { appendSequence, LITERAL, matchToken, MAX_MATCH_AS_284, runSequence, STORED_RUN, TAIL } from "./sequence.ts";

// Small roots build faster, which matters more for a jar's short blocks than the few subtable look-ups do.
const LITLEN_ROOT_BITS = 10;
const DISTANCE_ROOT_BITS = 8;
const LITLEN_TABLE = memory.data(4 * ((1 << LITLEN_ROOT_BITS) + (LITLEN_SYMBOLS << (15 - LITLEN_ROOT_BITS))));
const DISTANCE_TABLE = memory.data(4 * ((1 << DISTANCE_ROOT_BITS) + (DISTANCE_SYMBOLS << (15 - DISTANCE_ROOT_BITS))));
/** One load gives 57 bits: five literals from the root table, or a match of at most 15 + 5 + 15 + 14. */
const PEEK_BITS = 57;
const LITERALS_PER_PEEK = 5;

let input: usize = 0;
let inputBits = 0;
let bitOffset = 0;
let windowStart: usize = 0;
let text: usize = 0;
let textLimit: usize = 0;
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
 * Matches may reach back to `history`. Parsing stops at the first token that starts at or past a limit, so the text
 * needs room for 65 KiB beyond its limit, and the sequences for one more per 127 bytes of text.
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

// @inline
function parseTokens(expandsMatches: bool): Status {
  const start = input;
  const endBit = inputBits;
  const outLimit = textLimit;
  let at = bitOffset;
  let out = text;
  let runStart = text;
  let next = sequences;
  let status = Status.OutputFull;
  while (out < outLimit) {
    let bits = peek(start, at);
    let entry = rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits);
    if (entry & IS_LITERAL && at + PEEK_BITS <= endBit) {
      const batchEnd = out + LITERALS_PER_PEEK;
      do {
        store<u8>(out++, entryValue(entry));
        at += entryBits(entry);
        bits >>>= <u64> entry;
        entry = rootEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits);
      } while (entry & IS_LITERAL && out < batchEnd);
      continue;
    }
    entry = finalEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, bits, entry);
    let tokenEnd = at + entryBits(entry);
    if (!(entry & IS_BASE)) {
      const isKnown = (entry & (IS_LITERAL | IS_END)) != 0;
      if ((isKnown ? tokenEnd : at + MAX_CODE_BITS) > endBit) status = Status.NeedsInput;
      else if (!isKnown) status = Status.BadSymbol;
      else {
        at = tokenEnd;
        if (entry & IS_LITERAL) {
          store<u8>(out++, entryValue(entry));
          continue;
        }
        status = Status.Done;
      }
      break;
    }
    bits >>>= <u64> entry;
    const lengthBits = entryExtraBits(entry);
    const length = entryValue(entry) + <i32> (<u32> bits & lowBits(lengthBits));
    const isWide = lengthBits == WIDE_LENGTH_BITS;
    if (isWide) bits = peek(start, tokenEnd + lengthBits);
    else bits >>>= <u64> lengthBits;
    entry = finalEntry(DISTANCE_TABLE, DISTANCE_ROOT_BITS, bits, rootEntry(DISTANCE_TABLE, DISTANCE_ROOT_BITS, bits));
    const distance = entryValue(entry) + <i32> (<u32> (bits >>> <u64> entry) & lowBits(entryExtraBits(entry)));
    tokenEnd += lengthBits + entryBits(entry) + entryExtraBits(entry);
    if (tokenEnd > endBit || !(entry & IS_BASE)) {
      status = tokenEnd + (entry & IS_BASE ? 0 : MAX_CODE_BITS) > endBit ? Status.NeedsInput : Status.BadSymbol;
      break;
    }
    if (expandsMatches && <usize> distance > out - windowStart) {
      status = Status.BadDistance;
      break;
    }
    if (next >= sequenceLimit) break;
    at = tokenEnd;
    let lengthField = length;
    if (length >= MAX_MATCH) lengthField = lengthBits == 0 || isDeflate64() ? MAX_MATCH : MAX_MATCH_AS_284;
    next = appendSequence(next, <i32> (out - runStart), matchToken(lengthField, distance));
    if (isWide) next = appendSequence(next, 0, runSequence(TAIL, length - lengthField));
    if (expandsMatches) {
      copyMatch(out, length, distance);
      out += length;
    }
    runStart = out;
  }
  bitOffset = at;
  text = out;
  sequences = appendSequence(next, <i32> (out - runStart), LITERAL);
  return status;
}

/** May write up to 15 bytes past the match. */
// @inline
function copyMatch(to: usize, length: i32, distance: i32): void {
  const end = to + length;
  if (distance >= 16) {
    do v128.store(to, v128.load(to - distance)); while ((to += 16) < end);
  } else if (distance == 1) {
    const repeated = v128.load8_splat(to - 1);
    do v128.store(to, repeated); while ((to += 16) < end);
  } else {
    // Each step gets `distance` bytes right, and the next overwrites the rest.
    const pattern = v128.load(to - distance);
    do v128.store(to, pattern); while ((to += distance) < end);
  }
}
