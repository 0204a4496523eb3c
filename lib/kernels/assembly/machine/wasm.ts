// WebAssembly: function indexes, and the addresses of static data among constants and memory offsets (Core
// Specification, 5.4 and 5.5.13). A number keeps its width, so one that outgrows it is mispredicted.
import { Mode, Role, WASM_MARGIN_BYTES } from "../../wire/machine.ts";
import { follow, isTarget, mode, region, stopFor, text } from "./region.ts";

/** What follows an opcode, by the letter that stands for it below. */
enum Form {
  /** n, N: one number, or two. What follows a prefix's number is read as opcodes, which soon fall into step. */
  Number = 0x6e,
  TwoNumbers = 0x4e,
  /** f, F */
  Float32 = 0x66,
  Float64 = 0x46,
  /** c: a function's index. */
  Call = 0x63,
  /** k */
  Constant = 0x6b,
  /** m: an alignment and an offset. */
  Memory = 0x6d,
  /** t: a count, and one more label than that. */
  BranchTable = 0x74,
}

const FORMS = `
..nnn.nnnn..nnt.cNcNnn..n...N..N
nnnnnnn.mmmmmmmmmmmmmmmmmmmmmmmn
nknfF...........................
................................
................................
................................
................n.c..nn.........
...........................nnnn.`;

const MAX_NUMBER_BYTES: u32 = 10;
const MAX_WORD_BYTES: u32 = 5;

let functionEnd: u32 = 0;
/** Of a branch table or a function's locals, which have no bound that an item could keep to. */
let numbersToSkip: u32 = 0;

export function openWasm(): void {
  functionEnd = 0;
  numbersToSkip = 0;
}

export function rewriteWasm(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, WASM_MARGIN_BYTES); at < end;) {
    if (at == functionEnd) at = openFunction(at);
    else if (numbersToSkip > 0) {
      numbersToSkip--;
      at = endOfNumber(at);
    } else at = rewriteInstruction(at);
    at = min(at, functionEnd);
  }
  return max(at, stop);
}

/** A body is its size, and its locals as pairs of a count and a type. */
function openFunction(at: u32): u32 {
  const start = endOfNumber(at);
  functionEnd = start + min(numberAt(at), region.length - start);
  numbersToSkip = 2 * numberAt(start);
  return endOfNumber(start);
}

// @inline
function rewriteInstruction(start: u32): u32 {
  const opcode = <u32> load<u8>(text + start);
  const at = start + 1;
  // Each row of 32 letters follows a line break.
  switch (<i32> load<u16>(changetype<usize>(FORMS) + ((1 + opcode + (opcode >> 5)) << 1))) {
    case Form.Number:
      return endOfNumber(at);
    case Form.TwoNumbers:
      return endOfNumber(endOfNumber(at));
    case Form.Float32:
      return at + 4;
    case Form.Float64:
      return at + 8;
    case Form.Call:
      return rewriteNumber(at, region.base);
    case Form.Constant:
      return rewriteIfAddress(at);
    case Form.Memory:
      return rewriteIfAddress(endOfNumber(at));
    case Form.BranchTable:
      numbersToSkip = numberAt(at) + 1;
      return endOfNumber(at);
    default:
      return at;
  }
}

// @inline
function endOfNumber(at: u32): u32 {
  const last = at + MAX_NUMBER_BYTES - 1;
  while (at < last && load<u8>(text + at) >= 128) at++;
  return at + 1;
}

/** The low 32 bits of a LEB128 number, taken as unsigned. */
// @inline
function numberAt(at: u32): u32 {
  let value: u32 = 0;
  for (let index: u32 = 0; index < MAX_WORD_BYTES; index++) {
    const byte = <u32> load<u8>(text + at + index);
    value |= (byte & 127) << (7 * index);
    if (byte < 128) break;
  }
  return value;
}

// @inline
function rewriteIfAddress(at: u32): u32 {
  return isTarget(numberAt(at)) ? rewriteNumber(at, 0) : endOfNumber(at);
}

function rewriteNumber(at: u32, base: u32): u32 {
  const end = endOfNumber(at);
  const shift = follow(at, Role.Pointer, base + numberAt(at), 0);
  if (shift == 0 && mode != Mode.List) return end;
  for (let value: u32 = mode == Mode.List ? 0 : numberAt(at) + shift; at < end; at++) {
    store<u8>(text + at, (<u32> load<u8>(text + at) & 128) | (value & 127));
    value >>= 7;
  }
  return end;
}
