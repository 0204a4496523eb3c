// The records that Go's runtime keeps of each function: `_func` in runtime/runtime2.go, from Go 1.20 on.
import { followOffset, region, stopFor, text, wordAt } from "./region.ts";

const ENTRY = 0;
const NAME = 4;
/** The tables of stack depth, file and line. */
const FIRST_PC_TABLE = 16;
const PC_DATA_COUNT = 28;
const FUNC_DATA_COUNT = 43;
const HEAD_BYTES = 44;
/** Go has a handful. This keeps a record within the kernels' lookahead. */
const MAX_PC_DATA: u32 = 255;
const NO_FUNC_DATA: u32 = 0xffffffff;

export function rewriteGoFunctions(at: u32, stop: u32): u32 {
  for (const end = stopFor(stop, HEAD_BYTES); at < end;) {
    if (wordAt(at + PC_DATA_COUNT) > MAX_PC_DATA) return region.length;
    const pcDataEnd = at + HEAD_BYTES + 4 * wordAt(at + PC_DATA_COUNT);
    const funcDataEnd = pcDataEnd + 4 * <u32> load<u8>(text + at + FUNC_DATA_COUNT);
    if (funcDataEnd > region.length) return region.length;
    followOffset(at + ENTRY, region.base);
    followOffset(at + NAME, region.names);
    followOffsets(at + FIRST_PC_TABLE, at + PC_DATA_COUNT, region.pcTables, 0);
    followOffsets(at + HEAD_BYTES, pcDataEnd, region.pcTables, 0);
    followOffsets(pcDataEnd, funcDataEnd, region.funcData, NO_FUNC_DATA);
    at = (funcDataEnd + 7) & ~7;
  }
  return max(at, stop);
}

function followOffsets(start: u32, end: u32, base: u32, none: u32): void {
  for (let at = start; at < end; at += 4) if (wordAt(at) != none) followOffset(at, base);
}
