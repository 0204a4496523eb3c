// For the diff, which pairs new items with old ones: what each opened item refers to, and a hash of the rest of it.
import { LABEL_BYTES } from "../../wire/dex.ts";
import { cursor } from "./cursor.ts";
import { hashBytes } from "./dictionary.ts";

/** An item's record is its label, its shape, its opened length and the number of its references, then their labels. */
const HEAD_BYTES = 16;

@unmanaged
export class Trace {
  /** The record being written, or zero if nothing is traced. */
  record: usize;
  next: usize;
  shape: u32;
  /** The opened bytes from here on are not in `shape` yet. */
  unhashed: usize;
}

const trace = changetype<Trace>(memory.data(offsetof<Trace>()));

/** `area` needs 16 bytes for each byte of input. Zero turns tracing off. */
export function openTrace(area: usize): void {
  trace.record = area;
}

export function traceEnd(): usize {
  return trace.record;
}

// @inline
export function isTracing(): bool {
  return trace.record != 0;
}

export function startRecord(): void {
  trace.next = trace.record + HEAD_BYTES;
  trace.shape = 0;
  trace.unhashed = cursor.target;
}

/** For a label that is about to be written. */
export function traceLabel(label: u32): void {
  trace.shape = hashBytes(trace.shape, trace.unhashed, cursor.target);
  trace.unhashed = cursor.target + LABEL_BYTES;
  traceImplied(label);
}

/** For a reference that the opened form spells otherwise. */
export function traceImplied(label: u32): void {
  store<u32>(trace.next, label);
  trace.next += 4;
}

export function endRecord(label: u32, openedBytes: u32): void {
  store<u32>(trace.record, label);
  store<u32>(trace.record, hashBytes(trace.shape, trace.unhashed, cursor.target), 4);
  store<u32>(trace.record, openedBytes, 8);
  store<u32>(trace.record, <u32> (trace.next - trace.record - HEAD_BYTES) >> 2, 12);
  trace.record = trace.next;
}
