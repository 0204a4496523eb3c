export { packBrotli } from "./brotli.ts";
export { packBzip2, packBzip2Blocks } from "./bzip2_encoder.ts";
