// The entry of the kernels that rewrite the references in machine code.
import { RegionKind } from "../wire/machine.ts";
import { rewriteArm64 } from "./machine/arm64.ts";
import { openData, rewriteData } from "./machine/data.ts";
import { openFrames, rewriteFrames } from "./machine/frames.ts";
import { rewriteGoFunctions } from "./machine/go_functions.ts";
import { type Region, region, setRegion, setText } from "./machine/region.ts";
import { openTable, rewriteTable } from "./machine/table.ts";
import { openWasm, rewriteWasm } from "./machine/wasm.ts";
import { rewriteX86 } from "./machine/x86.ts";

export { setMap } from "./machine/address_map.ts";
export { setMarks } from "./machine/marks.ts";
export { listEnd, setList } from "./machine/region.ts";

export const HEAP_START: usize = __heap_base;

export function openRegion(opened: Region, mode: i32): void {
  setRegion(opened, mode);
  openData();
  openFrames();
  openTable();
  openWasm();
}

/**
 * Rewrites the items that start in `at..stop`, and returns where the next one starts, which may be far past `stop`.
 * Position 0 of the region would be at `text`. Its bytes must be there up to LOOKAHEAD_BYTES past `stop`, or to its end.
 */
export function rewrite(text: usize, at: u32, stop: u32): u32 {
  setText(text);
  switch (region.kind) {
    case RegionKind.X86:
      return rewriteX86(at, stop);
    case RegionKind.Arm64:
      return rewriteArm64(at, stop);
    case RegionKind.Frames:
      return rewriteFrames(at, stop);
    case RegionKind.Table:
      return rewriteTable(at, stop);
    case RegionKind.Data:
      return rewriteData(at, stop);
    case RegionKind.GoFunctions:
      return rewriteGoFunctions(at, stop);
    case RegionKind.Wasm:
      return rewriteWasm(at, stop);
    default:
      return stop;
  }
}
