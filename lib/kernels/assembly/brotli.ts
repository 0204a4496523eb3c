// The entry of the brotli decoder. lib/kernels/unpacker.ts types these exports.
export { openStream, step, WORK_BYTES } from "./unpacking/brotli/decoder.ts";
export { useDictionary } from "./unpacking/brotli/dictionary.ts";
export { bitOffset, outputEnd, outputStart, seekInput } from "./unpacking/common/ports.ts";

export const HEAP_START = __heap_base;
