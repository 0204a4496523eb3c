// The entry of the matching kernels. Threads share their memory, so they keep no data of their own in it.
export { extendCover, FIXED_WORK_BYTES, openCover, WORK_BYTES_PER_BYTE, writeCover } from "./cover.ts";
export { countSuffixes, placeBuckets, placeSuffixes, touched } from "./suffix_index.ts";
