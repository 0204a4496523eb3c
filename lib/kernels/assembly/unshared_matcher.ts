// The matching kernels for a runtime whose memory cannot be shared.
// @flags --importMemory
export * from "./matcher.ts";
