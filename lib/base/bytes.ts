/** A half-open run of bytes, or of bits where its name says so. */
export interface Range {
  /** Where the run starts. */
  offset: number;
  /** How long it is. */
  length: number;
}

export const NO_BYTES: Uint8Array = Object.freeze(new Uint8Array(0)) as Uint8Array;

export function endOf(range: Range): number {
  return range.offset + range.length;
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** Up to this length a loop is quicker than making a view, and leaves nothing to collect. */
const MAX_LOOPED_BYTES = 48;

export function copyBytes(from: Uint8Array, offset: number, length: number, target: Uint8Array, at: number): void {
  if (length > MAX_LOOPED_BYTES) return target.set(from.subarray(offset, offset + length), at);
  for (let index = 0; index < length; index++) target[at + index] = from[offset + index];
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The bytes behind any typed array, not a copy. */
export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  if (left.length !== right.length) return false;
  const leftView = viewOf(left);
  const rightView = viewOf(right);
  let at = 0;
  for (; at + 4 <= left.length; at += 4) if (leftView.getInt32(at, true) !== rightView.getInt32(at, true)) return false;
  for (; at < left.length; at++) if (left[at] !== right[at]) return false;
  return true;
}

export function startsWith(bytes: Uint8Array, prefix: Uint8Array): boolean {
  return equalBytes(bytes.subarray(0, prefix.length), prefix);
}

export function ascii(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Frees an array's whole buffer now. V8 lets tens of megabytes of dead buffers pile up in each thread before it
 * collects them, which would be most of apply's memory.
 */
export function release(array: ArrayBufferView): void {
  if (array.byteLength > 0 && array.buffer instanceof ArrayBuffer) releaseBuffer(array.buffer);
}

export function releaseBuffer(buffer: ArrayBuffer): void {
  // Node 20 cannot, and leaves the buffer to the collector.
  if (buffer.byteLength > 0) buffer.transfer?.(0);
}

/** The last index in `0..count` whose key is at most `value`, or -1. Keys ascend. */
export function lastAtOrBefore(count: number, value: number, keyAt: (index: number) => number): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyAt(middle) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
