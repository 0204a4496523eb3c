// The entry of the dex kernels. lib/code/dex/workspace.ts types these exports and lays out memory from HEAP_START.
export { adler32 } from "./common/adler32.ts";
export { labelLimit, openDictionary } from "./dex/dictionary.ts";
export { convertItems, sourceReached, startSection, targetReached } from "./dex/section.ts";
export { sha1Blocks } from "./dex/sha1.ts";
export { resetTables } from "./dex/tables.ts";
export { openTrace, traceEnd } from "./dex/trace.ts";

export const HEAP_START = __heap_base;
