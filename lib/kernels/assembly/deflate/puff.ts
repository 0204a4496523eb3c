// Puffin's byte-aligned spelling of a block, to and from the block header and sequences. See docs/interop.md.
import { MAX_MATCH, MIN_MATCH, WINDOW_BYTES } from "../../wire/deflate.ts";
import { Status } from "../../wire/status.ts";
import {
  CODE_LENGTH_SYMBOLS,
  distanceExtraBits,
  distanceSymbol,
  END_OF_BLOCK,
  LAST_DISTANCE_SYMBOL,
  LAST_LENGTH_SYMBOL,
  lengthExtraBits,
  lengthSymbol,
  MAX_CODE_BITS,
  MAX_CODE_LENGTH_BITS,
} from "./alphabet.ts";
import {
  block,
  codeLengthSlot,
  DYNAMIC,
  expandLengths,
  LENGTHS,
  MAX_LENGTHS,
  MAX_STORED_BYTES,
  MIN_CODE_LENGTH_COUNT,
  MIN_LITLEN_COUNT,
  RUNS,
  STORED,
} from "./block.ts";
import {
  appendMatch,
  appendSequence,
  distanceOf,
  lengthFieldOf,
  LITERAL,
  literalCountOf,
  matchToken,
  MAX_MATCH_AS_284,
} from "./sequence.ts";
import { writeHuffmanBlock, writeStoredBlock } from "./writer.ts";

const LONG_LIST = 0x7f;
const MIN_LONG_LIST = 128;
const MAX_LIST = MIN_LONG_LIST + 65535;
const SHORT_COPY = 0x80;
const SHORT_COPY_BYTES = 3;
const LONG_COPY = 0xff;
const MIN_LONG_COPY = 130;
/** The end of a block is spelled as a copy of this length. */
const END_LENGTH = 259;
const PADDING_MASK = 31;
const VECTOR_BYTES = 16;

let sawLengthAs284 = false;

/** Spells the block header and returns the end. This is also how a half-parsed block is put aside. */
export function puffHeader(out: usize): usize {
  const start = out;
  out += 2;
  store<u8>(out++, (<i32> block.isFinal << 7) | (block.type << 5) | (block.type == STORED ? block.padding : 0));
  if (block.type == DYNAMIC) {
    store<u8>(out++, block.litlenCount - MIN_LITLEN_COUNT);
    store<u8>(out++, block.distanceCount - 1);
    store<u8>(out++, block.codeLengthCount - MIN_CODE_LENGTH_COUNT);
    for (let index = 0; index < block.codeLengthCount; index += 2) {
      const second = index + 1 < block.codeLengthCount ? <i32> load<u8>(codeLengthSlot(index + 1)) : 0;
      store<u8>(out++, (<i32> load<u8>(codeLengthSlot(index)) << 4) | second);
    }
    memory.copy(out, RUNS, block.runCount);
    out += block.runCount;
  }
  storeBigEndian(start, <i32> (out - start) - 3);
  return out;
}

/** Sets the block header from its spelling. Returns the bytes read, or a failure. */
export function huffHeader(start: usize, limit: usize): i32 {
  if (limit - start < 3) return Status.BadPuff;
  const end = start + 3 + loadBigEndian(start);
  const flags = <i32> load<u8>(start + 2);
  block.isFinal = flags >= 128;
  block.type = (flags >> 5) & 3;
  block.padding = flags & PADDING_MASK;
  if (end > limit || block.type > DYNAMIC) return Status.BadPuff;
  if (block.type == DYNAMIC ? !huffTable(start + 3, end) : end != start + 3) return Status.BadPuff;
  const status = block.type == STORED ? Status.Done : expandLengths();
  return status == Status.Done ? <i32> (end - start) : status;
}

/** Spells a parsed block and returns the end. Needs 512 bytes, 8 a sequence and the literals, plus 16. */
export function puffBlock(sequences: usize, end: usize, literals: usize, out: usize): usize {
  out = puffHeader(out);
  sawLengthAs284 = false;
  let literalCount = block.type == STORED ? block.storedBytes : 0;
  if (block.type == STORED) end = sequences;
  for (; sequences < end; sequences += 4) {
    const sequence = load<u32>(sequences);
    const length = lengthFieldOf(sequence);
    literalCount += literalCountOf(sequence);
    if (literalCount <= VECTOR_BYTES && <u32> (length - MIN_MATCH) < <u32> (MIN_LONG_COPY - MIN_MATCH)) {
      // Whether a match has literals before it cannot be predicted, so an empty list is written and then overwritten.
      store<u8>(out, literalCount - 1);
      v128.store(out, v128.load(literals), 1);
      out += literalCount + <i32> (literalCount != 0);
      literals += literalCount;
      literalCount = 0;
      store<u8>(out, SHORT_COPY | (length - MIN_MATCH));
      storeBigEndian(out + 1, distanceOf(sequence) - 1);
      out += SHORT_COPY_BYTES;
      continue;
    }
    if (length == 0) continue;
    out = puffLiterals(literals, literalCount, out);
    literals += literalCount;
    literalCount = 0;
    if (length < MIN_LONG_COPY) store<u8>(out++, SHORT_COPY | (length - MIN_MATCH));
    else {
      if (length == MAX_MATCH_AS_284) sawLengthAs284 = true;
      out = puffLongLength(min(length, MAX_MATCH), out);
    }
    storeBigEndian(out, distanceOf(sequence) - 1);
    out += 2;
  }
  return puffLongLength(END_LENGTH, puffLiterals(literals, literalCount, out));
}

/** Whether huffing the block just puffed gives its bits back. */
export function isPuffExact(): bool {
  return !sawLengthAs284;
}

/**
 * Whether every Puffin release decodes the Huffman block just parsed, given only the bytes that it touches, whose
 * last `spareBits` are not the block's. Puffin peeks as many bits as a table's longest code, and misreads or fails on
 * some symbols that lie closer than that to the end.
 */
export function isSafeForPuffin(sequences: usize, end: usize, literalsEnd: usize, spareBits: i32): bool {
  const distanceLengths = LENGTHS + block.litlenCount;
  const tooManySymbols = block.litlenCount > LAST_LENGTH_SYMBOL + 1 || block.distanceCount > LAST_DISTANCE_SYMBOL + 1;
  if (block.type == DYNAMIC && tooManySymbols) return false;
  const longestLitlen = longestOf(LENGTHS, block.litlenCount);
  const endBits = <i32> load<u8>(LENGTHS + END_OF_BLOCK);
  let bitsToEnd = spareBits + endBits;
  while (end > sequences && bitsToEnd < MAX_CODE_BITS) {
    const sequence = load<u32>(end -= 4);
    if (lengthFieldOf(sequence) != 0) {
      const distance = distanceSymbol(distanceOf(sequence));
      const length = lengthSymbol(lengthFieldOf(sequence));
      bitsToEnd += <i32> load<u8>(distanceLengths + distance) + distanceExtraBits(distance);
      if (bitsToEnd < longestOf(distanceLengths, block.distanceCount)) return false;
      const codeBits = <i32> load<u8>(LENGTHS + length);
      bitsToEnd += codeBits + lengthExtraBits(length);
      if (bitsToEnd < longestLitlen && codeBits > endBits) return false;
    }
    for (let left = literalCountOf(sequence); left > 0 && bitsToEnd < MAX_CODE_BITS; left--) {
      const codeBits = <i32> load<u8>(LENGTHS + load<u8>(--literalsEnd));
      bitsToEnd += codeBits;
      if (bitsToEnd < longestLitlen && codeBits > endBits) return false;
    }
  }
  return bitsToEnd >= MAX_CODE_LENGTH_BITS;
}

/**
 * Writes the block spelled at `start`, and returns the bytes read or a failure. The work areas need two bytes of
 * sequences and one of literals for each byte up to `limit`, plus 16. Up to 32 bytes past `limit` are loaded.
 */
export function huffBlock(start: usize, limit: usize, sequences: usize, literals: usize): i32 {
  const headerBytes = huffHeader(start, limit);
  if (headerBytes < 0) return headerBytes;
  let at = start + headerBytes;
  let next = sequences;
  let literalsEnd = literals;
  let runStart = literals;
  while (true) {
    // The usual pair, a short list or none and then a short copy, takes no branch that depends on the list.
    const first = <i32> load<u8>(at);
    const isList = (first - VECTOR_BYTES) >> 31;
    const copy = at + ((first + 2) & isList);
    const excess = <i32> load<u8>(copy) - SHORT_COPY;
    const back = loadBigEndian(copy + 1) + 1;
    if (<u32> excess < <u32> (LONG_COPY - SHORT_COPY) && back <= WINDOW_BYTES && copy + SHORT_COPY_BYTES <= limit) {
      v128.store(literalsEnd, v128.load(at, 1));
      literalsEnd += (first + 1) & isList;
      next = appendMatch(next, <i32> (literalsEnd - runStart), matchToken(excess + MIN_MATCH, back));
      runStart = literalsEnd;
      at = copy + SHORT_COPY_BYTES;
      continue;
    }
    // Nothing is shorter than the end of the block.
    if (at + 2 > limit) return Status.BadPuff;
    const tag = <i32> load<u8>(at++);
    if (tag <= LONG_LIST) {
      let count = tag + 1;
      if (tag == LONG_LIST) {
        count = loadBigEndian(at) + MIN_LONG_LIST;
        at += 2;
      }
      if (at + count > limit) return Status.BadPuff;
      copyLiterals(literalsEnd, at, count);
      literalsEnd += count;
      at += count;
      continue;
    }
    const length = tag == LONG_COPY ? <i32> load<u8>(at++) + MIN_LONG_COPY : tag - SHORT_COPY + MIN_MATCH;
    if (length == END_LENGTH) break;
    const distance = loadBigEndian(at) + 1;
    at += 2;
    if (length > MAX_MATCH || distance > WINDOW_BYTES) return Status.BadPuff;
    next = appendMatch(next, <i32> (literalsEnd - runStart), matchToken(length, distance));
    runStart = literalsEnd;
  }
  block.storedBytes = <i32> (literalsEnd - literals);
  if (block.type == STORED && (next != sequences || block.storedBytes > MAX_STORED_BYTES)) return Status.BadPuff;
  next = appendSequence(next, <i32> (literalsEnd - runStart), LITERAL);
  const status = block.type == STORED
    ? writeStoredBlock(literals)
    : writeHuffmanBlock(sequences, next, literals, false);
  return status == Status.Done ? <i32> (at - start) : status;
}

function huffTable(at: usize, end: usize): bool {
  if (at + 3 > end || load<u8>(at) > 31 || load<u8>(at + 1) > 31 || load<u8>(at + 2) > 15) return false;
  block.litlenCount = <i32> load<u8>(at++) + MIN_LITLEN_COUNT;
  block.distanceCount = <i32> load<u8>(at++) + 1;
  block.codeLengthCount = <i32> load<u8>(at++) + MIN_CODE_LENGTH_COUNT;
  const runs = at + ((block.codeLengthCount + 1) >> 1);
  if (runs > end || end - runs > <usize> MAX_LENGTHS) return false;
  for (let index = 0; index < CODE_LENGTH_SYMBOLS; index++) {
    const pair = index < block.codeLengthCount ? <i32> load<u8>(at + (index >> 1)) : 0;
    const length = index & 1 ? pair & 15 : pair >> 4;
    if (length > MAX_CODE_LENGTH_BITS) return false;
    store<u8>(codeLengthSlot(index), length);
  }
  block.runCount = <i32> (end - runs);
  memory.copy(RUNS, runs, block.runCount);
  return true;
}

// @inline
function puffLiterals(literals: usize, count: i32, out: usize): usize {
  while (count > 0) {
    const listed = min(count, MAX_LIST);
    store<u8>(out++, min(listed - 1, LONG_LIST));
    if (listed >= MIN_LONG_LIST) {
      storeBigEndian(out, listed - MIN_LONG_LIST);
      out += 2;
    }
    copyLiterals(out, literals, listed);
    out += listed;
    literals += listed;
    count -= listed;
  }
  return out;
}

function puffLongLength(length: i32, out: usize): usize {
  store<u8>(out, LONG_COPY);
  store<u8>(out + 1, length - MIN_LONG_COPY);
  return out + 2;
}

/** Most lists are a few bytes, for which `memory.copy` is a slow call. May write 15 bytes too many. */
// @inline
function copyLiterals(to: usize, from: usize, count: i32): void {
  for (let done = 0; done < count; done += VECTOR_BYTES) v128.store(to + done, v128.load(from + done));
}

function longestOf(lengths: usize, count: i32): i32 {
  let longest = 0;
  for (let symbol = 0; symbol < count; symbol++) longest = max(longest, <i32> load<u8>(lengths + symbol));
  return longest;
}

function loadBigEndian(at: usize): i32 {
  return (<i32> load<u8>(at) << 8) | <i32> load<u8>(at, 1);
}

function storeBigEndian(at: usize, value: i32): void {
  store<u8>(at, value >> 8);
  store<u8>(at, value, 1);
}
