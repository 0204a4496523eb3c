// The entry of the matching kernels. Threads share their memory, so they keep no data of their own in it.
// @flags --enable threads --importMemory --sharedMemory --maximumMemory 65536
export {
  extendCover,
  FIXED_WORK_BYTES,
  openCover,
  searchWork,
  WORK_BYTES_PER_BYTE,
  writeCover,
} from "./matching/cover.ts";
export { countSuffixes, placeBuckets, placeSuffixes, touched } from "./matching/suffix_index.ts";
