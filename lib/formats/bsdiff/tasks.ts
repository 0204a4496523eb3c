export { packBrotli } from "./brotli.ts";
