export { packBrotli } from "./brotli.ts";
export { packBzip2 } from "./bzip2_encoder.ts";
