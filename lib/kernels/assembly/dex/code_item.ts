// Frozen: a method's code: "code_item" in the Dalvik executable format, and "Summary of bytecode set".
import { Kind } from "../../wire/dex.ts";
import { cursor, fail, isSound, pass, passBytes, passLeb } from "./cursor.ts";
import { index16, index32, indexLeb, offset32 } from "./references.ts";

const TRY_ITEM_BYTES = 8;
const NOP = 0x00;
const CONST_STRING_JUMBO = 0x1b;
/** invoke-polymorphic is the only instruction of this length. It ends with a second index. */
const POLYMORPHIC_UNITS = 4;

// A payload starts like a nop, but with one of these in place of the zero.
const PACKED_SWITCH_PAYLOAD = 0x0100;
const SPARSE_SWITCH_PAYLOAD = 0x0200;
const ARRAY_DATA_PAYLOAD = 0x0300;

/** By opcode: its length in 16-bit units, and above that the kind of item that its second unit indexes, if any. */
const FORMATS = memory.data(256);

function setFormat(first: i32, last: i32, units: i32, kind: Kind = 0): void {
  memory.fill(FORMATS + first, <u8> (kind << 4 | units), last - first + 1);
}

setFormat(0x00, 0xff, 1); // unused opcodes too
for (let move = 0x01; move <= 0x07; move += 3) {
  setFormat(move + 1, move + 1, 2); // move/from16
  setFormat(move + 2, move + 2, 3); // move/16
}
setFormat(0x13, 0x19, 2); // const/16, const/high16 and their wide forms
setFormat(0x14, 0x14, 3); // const
setFormat(0x17, 0x17, 3); // const-wide/32
setFormat(0x18, 0x18, 5); // const-wide
setFormat(0x1a, 0x1a, 2, Kind.String); // const-string
setFormat(0x1b, 0x1b, 3, Kind.String); // const-string/jumbo
setFormat(0x1c, 0x1c, 2, Kind.Type); // const-class
setFormat(0x1f, 0x20, 2, Kind.Type); // check-cast, instance-of
setFormat(0x22, 0x23, 2, Kind.Type); // new-instance, new-array
setFormat(0x24, 0x25, 3, Kind.Type); // filled-new-array
setFormat(0x26, 0x26, 3); // fill-array-data
setFormat(0x29, 0x29, 2); // goto/16
setFormat(0x2a, 0x2c, 3); // goto/32, switches
setFormat(0x2d, 0x3d, 2); // cmp, if
setFormat(0x44, 0x51, 2); // aget, aput
setFormat(0x52, 0x6d, 2, Kind.Field); // iget, iput, sget, sput
setFormat(0x6e, 0x72, 3, Kind.Method); // invoke
setFormat(0x74, 0x78, 3, Kind.Method); // invoke/range
setFormat(0x90, 0xaf, 2); // binop
setFormat(0xd0, 0xe2, 2); // binop/lit
setFormat(0xfa, 0xfb, POLYMORPHIC_UNITS, Kind.Method); // invoke-polymorphic
setFormat(0xfc, 0xfd, 3, Kind.CallSite); // invoke-custom
setFormat(0xfe, 0xfe, 2, Kind.MethodHandle); // const-method-handle
setFormat(0xff, 0xff, 2, Kind.Proto); // const-method-type

export function codeItem(): void {
  pass<u32>(); // registers_size, ins_size
  pass<u16>(); // outs_size
  const tryCount = pass<u16>();
  offset32(Kind.DebugInfo);
  const unitCount = pass<u32>();
  instructions(unitCount);
  if (tryCount == 0) return;
  passBytes(2 * (unitCount & 1) + TRY_ITEM_BYTES * tryCount);
  for (let left = passLeb(); left > 0 && isSound(); left--) catchHandler();
}

function instructions(unitCount: u32): void {
  let unitsLeft = <i64> unitCount;
  while (unitsLeft > 0 && isSound()) {
    const first = pass<u16>();
    const opcode = first & 0xff;
    const format = <i32> load<u8>(FORMATS + opcode);
    const units = format & 15;
    const kind = format >> 4;
    unitsLeft -= units;
    if (kind == 0) {
      store<u64>(cursor.target, load<u64>(cursor.source));
      cursor.source += 2 * units - 2;
      cursor.target += 2 * units - 2;
      if (opcode == NOP) unitsLeft -= payload(first);
    } else if (opcode == CONST_STRING_JUMBO) index32(kind);
    else {
      index16(kind);
      if (units > 2) pass<u16>();
      if (units == POLYMORPHIC_UNITS) index16(Kind.Proto);
    }
  }
  if (unitsLeft < 0) fail();
}

/** Gives how many units follow the first. */
function payload(first: u32): i64 {
  let headUnits: i64 = 1;
  let dataUnits: i64 = 0;
  if (first == PACKED_SWITCH_PAYLOAD) dataUnits = 2 + 2 * pass<u16>();
  else if (first == SPARSE_SWITCH_PAYLOAD) dataUnits = 4 * pass<u16>();
  else if (first == ARRAY_DATA_PAYLOAD) {
    const elementBytes = <i64> pass<u16>();
    dataUnits = elementBytes * pass<u32>() + 1 >> 1;
    headUnits = 3;
  } else return 0;
  passBytes(2 * dataUnits);
  return headUnits + dataUnits;
}

/** "encoded_catch_handler": its size is signed, and not positive if a catch-all follows. */
function catchHandler(): void {
  const start = cursor.source;
  const bits = passLeb();
  const spareBits = max(32 - 7 * <i32> (cursor.source - start), 0);
  const size = <i32> bits << spareBits >> spareBits;
  for (let left = <u32> abs(size); left > 0 && isSound(); left--) {
    indexLeb(Kind.Type);
    passLeb(); // addr
  }
  if (size <= 0) passLeb(); // catch_all_addr
}
