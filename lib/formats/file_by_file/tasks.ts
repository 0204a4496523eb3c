export { deflateSpan, inflateSpan } from "./span.ts";
