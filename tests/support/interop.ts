// The reference programs' output in tests/fixtures/interop, and what the tests of their formats share.
import { deflateRawSync } from "node:zlib";
import { deflateSync } from "npm:fflate@0.8.4";
import { deflateRaw } from "npm:pako@3.0.3";
import { apply } from "../../lib/api/apply.ts";
import { assertFails } from "./assert.ts";
import { ROOT } from "./environment.ts";
import type { Random } from "./random.ts";

export const INTEROP = `${ROOT}tests/fixtures/interop/`;

/** Each folder that holds Puffin's output, with the extension of its pair. */
export const PUFFIN_CASES = Object.entries({
  "blocks": "gz",
  "cases": "zip",
  "flushed": "deflate",
  "long-literals": "deflate",
  "members": "gz",
  "mixed-blocks": "deflate",
  "settings": "zip",
  "wrapped": "zlib",
}).map(([name, extension]) => ({ name, oldName: `${name}/old.${extension}`, newName: `${name}/new.${extension}` }));

export function interop(name: string): Uint8Array {
  return Deno.readFileSync(INTEROP + name);
}

/** Raw deflate from one of three unrelated encoders, with any of its settings. */
export function deflateSomehow(random: Random, text: Uint8Array): Uint8Array {
  const level = random.below(10) as 0;
  const memLevel = 1 + random.below(9);
  const strategy = random.below(5) as 0;
  return random.pick<() => Uint8Array>([
    () => deflateRawSync(text, { level, memLevel, strategy }),
    () => deflateRaw(text, { level, memLevel, strategy }),
    () => deflateSync(text, { level }),
  ])();
}

export async function assertEveryTruncationFails(oldBytes: Uint8Array, patch: Uint8Array): Promise<void> {
  for (let length = 0; length < patch.length; length++) {
    await assertFails(() => apply(oldBytes, patch.subarray(0, length)), ["truncated", "corrupt"]);
  }
}
