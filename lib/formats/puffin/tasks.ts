export { puffBatch } from "../../deflate/puff_batch.ts";
export { scanStreams } from "../../deflate/puff_scan.ts";
export { sampleBatch } from "./samples.ts";
