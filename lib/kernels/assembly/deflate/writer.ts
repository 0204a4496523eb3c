// The one deflate block writer: the block header and sequences in, bits out.
import { MAX_MATCH, MIN_MATCH, WIDE_LENGTH_BITS } from "../../wire/deflate.ts";
import { Status } from "../../wire/status.ts";
import {
  CODE_LENGTH_SYMBOLS,
  DISTANCE_SYMBOLS,
  distanceSymbol,
  END_OF_BLOCK,
  extraBitsOfDistance,
  FIRST_LENGTH_SYMBOL,
  isDeflate64,
  LAST_LENGTH_SYMBOL,
  lengthExcess,
  lengthExtraBits,
  LITLEN_SYMBOLS,
  lowBits,
} from "./alphabet.ts";
import {
  BFINAL_BITS,
  block,
  BTYPE_BITS,
  CODE_LENGTH_BITS,
  CODE_LENGTHS,
  codeLengthSlot,
  DYNAMIC,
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
  runSymbol,
} from "./block.ts";
import { assignCodes, clearVectors } from "./canonical_code.ts";
import {
  distanceOf,
  lengthFieldOf,
  literalCountOf,
  matchLengthOf,
  MAX_MATCH_AS_284,
  NO_TAIL,
  tailAt,
} from "./sequence.ts";

// Codes are as `assignCodes` writes them, and 0 where there is none.
const LITLEN_CODES = memory.data(4 * LITLEN_SYMBOLS);
const DISTANCE_CODES = memory.data(4 * DISTANCE_SYMBOLS);
const RUN_CODES = memory.data(4 * CODE_LENGTH_SYMBOLS);
/** By a sequence's 9-bit length field, its code followed by its extra bits. */
const LENGTH_CODES = memory.data(4 << 9);

let outputStart: usize = 0;
let outputLimit: usize = 0;
/** The byte that the next bit goes into. It always holds the `pendingBits` bits so far, and zeros. */
let output: usize = 0;
let pendingBits = 0;

/**
 * Writing starts at bit `firstBit` of `start`, with zeros below it. The limit is checked once for each header and
 * sequence, so 1 KiB past it must be writable.
 */
export function openWriter(start: usize, limit: usize, firstBit: i32): void {
  outputStart = output = start;
  outputLimit = limit;
  pendingBits = firstBit;
  store<u8>(start, 0);
}

/** Counted from bit 0 of the first byte. */
export function writtenBits(): i32 {
  return (<i32> (output - outputStart) << 3) + pendingBits;
}

/** Fills the last byte with the low bits of `padding`. */
export function padToByte(padding: u32): void {
  const count = -pendingBits & 7;
  put(padding & lowBits(count), count);
}

export function writeStoredBlock(bytes: usize): Status {
  if (output + block.storedBytes > outputLimit) return Status.TooLong;
  put(<u32> block.isFinal, BFINAL_BITS + BTYPE_BITS);
  padToByte(block.padding);
  put(block.storedBytes, LEN_BITS);
  put(block.storedBytes ^ 0xffff, LEN_BITS);
  memory.copy(output, bytes, block.storedBytes);
  output += block.storedBytes;
  store<u8>(output, 0);
  return Status.Done;
}

/** Writes a whole fixed or dynamic block. `text` holds the whole text, or only the literals. */
export function writeHuffmanBlock(sequences: usize, end: usize, text: usize, isWholeText: bool): Status {
  let status = writeHeader();
  if (status == Status.Done) status = writeBody(sequences, end, text, isWholeText);
  return status == Status.Done ? writeEndOfBlock() : status;
}

export function writeHeader(): Status {
  if (output > outputLimit) return Status.TooLong;
  put(<u32> block.isFinal | (block.type << BFINAL_BITS), BFINAL_BITS + BTYPE_BITS);
  if (block.type != DYNAMIC) return Status.Done;
  memory.fill(RUN_CODES, 0, 4 * CODE_LENGTH_SYMBOLS);
  if (!assignCodes(CODE_LENGTHS, CODE_LENGTH_SYMBOLS, RUN_CODES)) return Status.BadCodeLengths;
  put(block.litlenCount - MIN_LITLEN_COUNT, HLIT_BITS);
  put(block.distanceCount - 1, HDIST_BITS);
  put(block.codeLengthCount - MIN_CODE_LENGTH_COUNT, HCLEN_BITS);
  for (let index = 0; index < block.codeLengthCount; index++) put(load<u8>(codeLengthSlot(index)), CODE_LENGTH_BITS);
  for (let index = 0; index < block.runCount; index++) {
    const run = <i32> load<u8>(RUNS + index);
    const symbol = runSymbol(run);
    if (!putCode(RUN_CODES, symbol)) return Status.MissingCode;
    put(run - runBase(symbol), runExtraBits(symbol));
  }
  return Status.Done;
}

export function writeBody(sequences: usize, end: usize, text: usize, isWholeText: bool): Status {
  if (!assignBodyCodes()) return Status.BadCodeLengths;
  const matchStep = isWholeText ? -1 : 0;
  let out = output;
  let count = pendingBits;
  let bits = <u64> load<u8>(output);
  // Turns negative once a symbol has no code.
  let missing = 0;
  for (; sequences < end; sequences += 4) {
    if (out > outputLimit) return Status.TooLong;
    const sequence = load<u32>(sequences);
    for (const literalsEnd = text + literalCountOf(sequence); text < literalsEnd; text++) {
      const code = load<i32>(<usize> load<u8>(text) << 2, LITLEN_CODES);
      missing |= code - 1;
      bits |= bitsOf(code) << <u64> count;
      count += bitCountOf(code);
      if (count < 48) continue;
      store<u64>(out, bits);
      out += 6;
      bits >>>= 48;
      count -= 48;
    }
    store<u64>(out, bits);
    out += count >> 3;
    bits >>>= <u64> (count & 56);
    count &= 7;
    if (lengthFieldOf(sequence) == 0) continue;

    // At most 7 + 49 bits, but for a match with a tail.
    let lengthCode = load<i32>(lengthFieldOf(sequence) << 2, LENGTH_CODES);
    if (isDeflate64()) {
      const tail = tailAt(sequences + 4, end);
      if (tail != NO_TAIL) {
        const code = load<i32>(LITLEN_CODES + 4 * LAST_LENGTH_SYMBOL);
        missing |= code - 1;
        store<u64>(out, bits | (bitsOf(code) << <u64> count));
        count += bitCountOf(code);
        out += count >> 3;
        bits = <u64> load<u8>(out);
        count &= 7;
        lengthCode = ((lengthExcess(lengthFieldOf(sequence)) + tail) << 8) | WIDE_LENGTH_BITS;
        text += tail;
        sequences += 4;
      }
    }
    bits |= bitsOf(lengthCode) << <u64> count;
    count += bitCountOf(lengthCode);
    const extraBits = extraBitsOfDistance(distanceOf(sequence));
    const distanceCode = load<i32>(distanceSymbol(distanceOf(sequence)) << 2, DISTANCE_CODES);
    missing |= (lengthCode - 1) | (distanceCode - 1);
    bits |= <u64> withExtra(distanceCode, (distanceOf(sequence) - 1) & lowBits(extraBits)) << <u64> count;
    count += bitCountOf(distanceCode) + extraBits;
    store<u64>(out, bits);
    out += count >> 3;
    bits >>>= <u64> (count & 56);
    count &= 7;
    text += matchLengthOf(sequence) & matchStep;
  }
  store<u64>(out, bits);
  output = out;
  pendingBits = count;
  return missing < 0 ? Status.MissingCode : Status.Done;
}

export function writeEndOfBlock(): Status {
  return putCode(LITLEN_CODES, END_OF_BLOCK) ? Status.Done : Status.MissingCode;
}

function assignBodyCodes(): bool {
  clearVectors(LITLEN_CODES, 4 * LITLEN_SYMBOLS);
  clearVectors(DISTANCE_CODES, 4 * DISTANCE_SYMBOLS);
  if (!assignCodes(LENGTHS, block.litlenCount, LITLEN_CODES)) return false;
  let length = MIN_MATCH;
  for (let symbol = FIRST_LENGTH_SYMBOL; symbol < LAST_LENGTH_SYMBOL; symbol++) {
    const code = load<i32>(symbol << 2, LITLEN_CODES);
    const extraBits = lengthExtraBits(symbol);
    const step = code == 0 ? 0 : 1 << (bitCountOf(code) + 8);
    let spelled = code == 0 ? 0 : code + extraBits;
    for (const end = length + (1 << extraBits); length < end; length++, spelled += step) {
      store<i32>(length << 2, spelled, LENGTH_CODES);
    }
  }
  // Symbol 284 reaches 258, and in Deflate64 is its usual spelling.
  store<i32>(LENGTH_CODES + 4 * MAX_MATCH_AS_284, load<i32>(LENGTH_CODES + 4 * MAX_MATCH));
  if (!isDeflate64()) store<i32>(LENGTH_CODES + 4 * MAX_MATCH, load<i32>(LITLEN_CODES + 4 * LAST_LENGTH_SYMBOL));
  return assignCodes(LENGTHS + block.litlenCount, block.distanceCount, DISTANCE_CODES);
}

// @inline
function bitsOf(code: u32): u64 {
  return <u64> (code >>> 8);
}

// @inline
function bitCountOf(code: i32): i32 {
  return code & 255;
}

// @inline
function withExtra(code: u32, extra: u32): u32 {
  return (code >>> 8) | (extra << code);
}

function putCode(codes: usize, symbol: i32): bool {
  const code = load<u32>(codes + 4 * symbol);
  put(<u32> bitsOf(code), bitCountOf(code));
  return code != 0;
}

function put(value: u32, count: i32): void {
  store<u32>(output, <u32> load<u8>(output) | (value << pendingBits));
  output += (pendingBits + count) >> 3;
  pendingBits = (pendingBits + count) & 7;
}
