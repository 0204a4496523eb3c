import { crc32 } from "../../io/checksums.ts";
import { deflate } from "./deflate.ts";
import type { DeflateSettings } from "./parse_model.ts";

const TEXT_BYTES = 48_000;

/** The CRC-32 of what zlib 1.2.13 makes of the sample text, in the order of `ALL_SETTINGS`. */
const FINGERPRINTS = `
  c59bc1d0 45240555 1500c3e3 0865d841 173b8598 5c88f5ce eeec3421 799fb6a3 546953e1
  c59bc1d0 45240555 1500c3e3 cfac3e7c a56ae3fc 2bf53826 1cf5e6c8 9bbbe37b c50acb30
  39dcc6d0 39dcc6d0 39dcc6d0 39dcc6d0 39dcc6d0 39dcc6d0 39dcc6d0 39dcc6d0 39dcc6d0
  8531ae29 2c527a04 a3cbf624 2e724713 e50993cd cedeefe4 97d41507 541f8b41 6cdcea24
  8531ae29 2c527a04 a3cbf624 00f73097 f3d632a0 57b33d95 dfe52173 2445a35b d4f01a4c
  15c6e97b 15c6e97b 15c6e97b 15c6e97b 15c6e97b 15c6e97b 15c6e97b 15c6e97b 15c6e97b
`.trim().split(/\s+/);

/** Raw before wrapped, then by strategy, then by level. */
export const ALL_SETTINGS: readonly DeflateSettings[] = [false, true].flatMap((wrapped) =>
  [0, 1, 2].flatMap((strategy) => [1, 2, 3, 4, 5, 6, 7, 8, 9].map((level) => ({ level, strategy, wrapped })))
);

/**
 * Checks that the built-in deflater gives stock zlib's bytes on this runtime, by compressing a built-in text under all
 * 54 settings and comparing with fingerprints taken from a real zlib. Returns the settings that differ: none, unless
 * the runtime or this copy of deltapuff is broken. Needs no permissions.
 *
 * @example
 * ```ts
 * import { findIncompatibleSettings } from "../../../mod.ts";
 *
 * if (findIncompatibleSettings().length > 0) throw new Error("download the whole file instead");
 * ```
 */
export function findIncompatibleSettings(): DeflateSettings[] {
  return settingsThatDiffer(deflate);
}

export function settingsThatDiffer(compress: typeof deflate): DeflateSettings[] {
  const text = sampleText();
  return ALL_SETTINGS.filter((settings, index) => crc32(compress(text, settings)) !== parseInt(FINGERPRINTS[index], 16))
    .map((settings) => ({ ...settings }));
}

/** Two letters make chains so long, and copies of every length make matches so varied, that no two levels agree. */
export function sampleText(): Uint8Array {
  const text = new Uint8Array(TEXT_BYTES);
  let seed = 1;
  const below = (bound: number) => (seed = seed * 48271 % 0x7fffffff) % bound; // Park and Miller's generator.
  for (let at = 0; at < TEXT_BYTES;) {
    const alphabet = below(4) === 0 ? 26 : 2;
    for (let left = 1 + below(24); left > 0; left--) text[at++] = 97 + below(alphabet);
    const length = below(1 << below(10));
    const from = below(at);
    for (let done = 0; done < length; done++) text[at++] = text[from + done];
  }
  return text;
}
