// x86-64: decodes the length of each instruction, and rewrites its 32-bit displacement. No length depends on one, so
// the same walk undoes it. Intel SDM volume 2, chapter 2 and appendix A.
import { Role, X86_MARGIN_BYTES } from "../../wire/machine.ts";
import { mark } from "./marks.ts";
import { addToField, anchor, follow, isTarget, region, stopFor, text, wordAt } from "./region.ts";

/** What follows an opcode, by the letter that stands for it below. A capital has a ModRM byte first. */
enum Form {
  /** m */
  ModRm = 0x6d,
  /** b, B */
  Byte = 0x62,
  ModRmByte = 0x42,
  /** z, Z: two or four bytes, by operand size. */
  Sized = 0x7a,
  ModRmSized = 0x5a,
  /** v: two, four or eight. */
  Wide = 0x76,
  /** w, e, o */
  Word = 0x77,
  Enter = 0x65,
  Address = 0x6f,
  /** t, T: ModRM, and if it selects TEST, as b and z. */
  TestByte = 0x74,
  TestSized = 0x54,
  /** c, j */
  Call = 0x63,
  Jump = 0x6a,
  /** p, x, y */
  Prefix = 0x70,
  Escape = 0x78,
  Vector = 0x79,
}

const ONE_BYTE_FORMS = `
mmmmbz..mmmmbz.xmmmmbz..mmmmbz..
mmmmbzp.mmmmbzp.mmmmbzp.mmmmbzp.
................................
..ymppppzZbB....bbbbbbbbbbbbbbbb
BZ.Bmmmmmmmmmmmm................
oooo....bz......bbbbbbbbvvvvvvvv
BBw.yyBZe.w..b..mmmm....mmmmmmmm
bbbbbbbbcj.b....p.pp..tT......mm`;
/** After 0F. */
const TWO_BYTE_FORMS = `
mmmm.........m.mmmmmmmmmmmmmmmmm
mmmmmmmmmmmmmmmm........mmmmmmmm
mmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmm
mmmmmmmmmmmmmmmmBBBBmmm.mmmmmmmm
jjjjjjjjjjjjjjjjmmmmmmmmmmmmmmmm
...mBmmm...mBmmmmmmmmmmmmmBmmmmm
mmBmBBBm........mmmmmmmmmmmmmmmm
mmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmm`;

const MAX_PREFIXES = 4;
const OPERAND_SIZE_PREFIX = 0x66;
const LEA = 0x8d;
const VEX2 = 0xc5;
const VEX3 = 0xc4;
const ESCAPE_38 = 0x38;
const ESCAPE_3A = 0x3a;
const WHOLE_WORD: u32 = 0xffffffff;

/** Each row of 32 letters follows a line break. */
// @inline
function formOf(forms: string, opcode: u32): i32 {
  return load<u16>(changetype<usize>(forms) + ((1 + opcode + (opcode >> 5)) << 1));
}

// @inline
function byteAt(at: u32): u32 {
  return load<u8>(text + at);
}

export function rewriteX86(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, X86_MARGIN_BYTES); at < end;) at = rewriteInstruction(at);
  return max(at, stop);
}

/** Skipping the plain instructions by tables and without branches was tried, and took a quarter longer. */
// @inline
function rewriteInstruction(at: u32): u32 {
  let operandBytes: u32 = 4;
  for (const end = at + MAX_PREFIXES; at < end && formOf(ONE_BYTE_FORMS, byteAt(at)) == Form.Prefix; at++) {
    if (byteAt(at) == OPERAND_SIZE_PREFIX) operandBytes = 2;
  }
  const first = byteAt(at);
  operandBytes = select<u32>(8, operandBytes, (first & 0xf8) == 0x48);
  at += <u32> ((first & 0xf0) == 0x40);
  const opcode = byteAt(at);
  at++;
  let form = formOf(ONE_BYTE_FORMS, opcode);
  if (form == Form.Escape) {
    const second = byteAt(at);
    form = second == ESCAPE_3A ? Form.ModRmByte : formOf(TWO_BYTE_FORMS, second);
    at += second == ESCAPE_38 || second == ESCAPE_3A ? 2 : 1;
  } else if (form == Form.Vector) {
    const opcodeMap = opcode == VEX2 ? 1 : byteAt(at) & 7;
    at += opcode == VEX2 ? 2 : opcode == VEX3 ? 3 : 4;
    form = opcodeMap == 1 ? formOf(TWO_BYTE_FORMS, byteAt(at - 1)) : opcodeMap == 3 ? Form.ModRmByte : Form.ModRm;
  }

  if (form == Form.ModRm) return rewriteOperands(at, 0, opcode == LEA);
  const sizedBytes = min<u32>(operandBytes, 4);
  switch (form) {
    case Form.Byte:
      return at + 1;
    case Form.Word:
      return at + 2;
    case Form.Enter:
      return at + 3;
    case Form.Address:
      return at + 8;
    case Form.Sized:
      return rewriteImmediate(at, sizedBytes);
    case Form.Wide:
      return rewriteImmediate(at, operandBytes);
    case Form.ModRmByte:
      return rewriteOperands(at, 1, false);
    case Form.ModRmSized:
      return rewriteOperands(at, sizedBytes, false);
    case Form.TestByte:
    case Form.TestSized:
      return rewriteOperands(at, (byteAt(at) & 0x30) != 0 ? 0 : form == Form.TestByte ? 1 : sizedBytes, false);
    case Form.Call:
      rewriteRelative(at, at + 4);
      return at + 4;
    case Form.Jump:
      addToField(at, WHOLE_WORD, follow(at, Role.Jump, region.address + at + 4 + wordAt(at), region.address + at));
      return at + 4;
    default:
      return at;
  }
}

/** From the ModRM byte to the end of the instruction, which it returns. */
// @inline
function rewriteOperands(at: u32, immediateBytes: u32, isLea: bool): u32 {
  const modRm = byteAt(at);
  const mod = modRm >> 6;
  const hasSib = mod != 3 && (modRm & 7) == 4;
  at += 1 + <u32> hasSib;
  if ((modRm & 0xc7) == 5) {
    const end = at + 4 + immediateBytes;
    if (isLea) mark(region.address + end + wordAt(at));
    rewriteRelative(at, end);
    at += 4;
  } else if (mod == 2 || (mod == 0 && hasSib && (byteAt(at - 1) & 7) == 5)) at = rewriteImmediate(at, 4);
  else at += <u32> (mod == 1);
  return rewriteImmediate(at, immediateBytes);
}

/** A displacement from the instruction's `end` becomes an address. */
function rewriteRelative(at: u32, end: u32): void {
  const next = region.address + end;
  addToField(at, WHOLE_WORD, anchor(next) + follow(at, Role.Call, next + wordAt(at), next));
}

/** Code that is linked to a fixed place has addresses among its constants. */
// @inline
function rewriteImmediate(at: u32, length: u32): u32 {
  if (length == 4 && isTarget(wordAt(at))) addToField(at, WHOLE_WORD, follow(at, Role.Pointer, wordAt(at), 0));
  return at + length;
}
