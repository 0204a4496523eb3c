import { KIB } from "../base/limits.ts";
import { openArena } from "../kernels/codecs.ts";

/** Small enough to stay in the processor's cache between the copy in and the copy out. */
const STRIP_BYTES = 64 * KIB;

/** Adds `other` to `target`, byte by byte and modulo 256. Their lengths are equal. */
export function addBytes(target: Uint8Array, other: Uint8Array): void {
  combine("addBytes", target, other);
}

/** Subtracts `other` from `target`, byte by byte and modulo 256. Their lengths are equal. */
export function subtractBytes(target: Uint8Array, other: Uint8Array): void {
  combine("subtractBytes", target, other);
}

function combine(kernel: "addBytes" | "subtractBytes", target: Uint8Array, other: Uint8Array): void {
  for (let offset = 0; offset < target.length; offset += STRIP_BYTES) {
    const arena = openArena();
    const strip = target.subarray(offset, offset + STRIP_BYTES);
    const start = arena.put(strip);
    arena.kernels[kernel](start, arena.put(other.subarray(offset, offset + STRIP_BYTES)), strip.length);
    strip.set(arena.view(start, start + strip.length));
  }
}
