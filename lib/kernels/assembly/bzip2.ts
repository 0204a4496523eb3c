// The entry of the bzip2 decoder. lib/kernels/unpacker.ts types these exports.
export { openStream, step, WORK_BYTES } from "./unpacking/bzip2/decoder.ts";
export { bitOffset, outputEnd, outputStart, seekInput } from "./unpacking/common/ports.ts";

export const HEAP_START = __heap_base;
