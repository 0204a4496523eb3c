// The header of the block at hand. The parser and the planners fill it in, and the writer spells it out.
import { Status } from "../../wire/status.ts";
import { CODE_LENGTH_SYMBOLS, DISTANCE_SYMBOLS, LITLEN_SYMBOLS } from "./alphabet.ts";

export const STORED = 0;
export const FIXED = 1;
export const DYNAMIC = 2;
/** The widths of a header's fields, by their names in RFC 1951, 3.2.3 to 3.2.7. */
export const BFINAL_BITS = 1;
export const BTYPE_BITS = 2;
export const LEN_BITS = 16;
export const HLIT_BITS = 5;
export const HDIST_BITS = 5;
export const HCLEN_BITS = 4;
export const CODE_LENGTH_BITS = 3;
export const MAX_STORED_BYTES = 65535;
export const MIN_LITLEN_COUNT = 257;
export const MIN_CODE_LENGTH_COUNT = 4;

@unmanaged
export class Block {
  isFinal: bool;
  type: i32;
  /** The bits that a stored block skips to reach a byte boundary. */
  padding: i32;
  storedBytes: i32;
  litlenCount: i32;
  distanceCount: i32;
  codeLengthCount: i32;
  runCount: i32;
}

export const block = changetype<Block>(memory.data(offsetof<Block>()));

export const MAX_LENGTHS = LITLEN_SYMBOLS + DISTANCE_SYMBOLS;
/** A byte a symbol: the literal and length codes' lengths, then directly the distance codes'. A vector may overrun. */
export const LENGTHS = memory.data(MAX_LENGTHS + 16);
/** The lengths of the code that spells LENGTHS, by symbol. */
export const CODE_LENGTHS = memory.data(CODE_LENGTH_SYMBOLS);
/** That spelling, a byte a run as in a puff: a length, or one of the three bases below plus its extra bits. */
export const RUNS = memory.data(MAX_LENGTHS);
export const REPEAT_RUN = 16;
export const SHORT_ZERO_RUN = 20;
export const LONG_ZERO_RUN = 28;
export const RUN_KINDS = LONG_ZERO_RUN + 128;

const CODE_LENGTH_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

/** The address in CODE_LENGTHS of the `index`th length in stream order. */
export function codeLengthSlot(index: i32): usize {
  return CODE_LENGTHS + load<u8>(CODE_LENGTH_ORDER + index);
}

export function runSymbol(run: i32): i32 {
  return run < REPEAT_RUN ? run : run < SHORT_ZERO_RUN ? 16 : run < LONG_ZERO_RUN ? 17 : 18;
}

export function runBase(symbol: i32): i32 {
  return symbol <= 16 ? symbol : symbol == 17 ? SHORT_ZERO_RUN : LONG_ZERO_RUN;
}

export function runExtraBits(symbol: i32): i32 {
  return symbol < 16 ? 0 : symbol == 16 ? 2 : symbol == 17 ? 3 : 7;
}

/** How many lengths a run stands for. */
export function runSpan(run: i32): i32 {
  if (run < REPEAT_RUN) return 1;
  return run - runBase(runSymbol(run)) + (run < LONG_ZERO_RUN ? 3 : 11);
}

/** Fills LENGTHS from the block's type and RUNS. */
export function expandLengths(): Status {
  if (block.type == FIXED) {
    block.litlenCount = LITLEN_SYMBOLS;
    block.distanceCount = DISTANCE_SYMBOLS;
    for (let symbol = 0; symbol < MAX_LENGTHS; symbol++) store<u8>(LENGTHS + symbol, fixedLength(symbol));
    return Status.Done;
  }
  const total = block.litlenCount + block.distanceCount;
  let filled = 0;
  for (let index = 0; index < block.runCount; index++) {
    const run = <i32> load<u8>(RUNS + index);
    const end = filled + runSpan(run);
    const repeats = runSymbol(run) == 16;
    if (run >= RUN_KINDS || end > total || (repeats && filled == 0)) return Status.BadCodeLengths;
    const length = repeats ? <i32> load<u8>(LENGTHS + filled - 1) : run < REPEAT_RUN ? run : 0;
    do v128.store(LENGTHS + filled, i8x16.splat(<i8> length)); while ((filled += 16) < end);
    filled = end;
  }
  return filled == total ? Status.Done : Status.BadCodeLengths;
}

/** RFC 1951, 3.2.6, with the distance symbols numbered on from the others. */
export function fixedLength(symbol: i32): i32 {
  return symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : symbol < LITLEN_SYMBOLS ? 8 : 5;
}
