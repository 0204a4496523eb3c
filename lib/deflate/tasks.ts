import { deflate } from "./deflate.ts";
import type { DeflateSettings } from "./parse_model.ts";

export { deflateStep } from "./deflate.ts";
export { divineShortStreams, tryStep } from "./divine_guess.ts";
export { inflateBatch, inflatePiece } from "./inflate.ts";

/** Compresses small texts, each on its own. */
export function deflateBatch(texts: { text: Uint8Array; settings: DeflateSettings }[]): Uint8Array[] {
  return texts.map(({ text, settings }) => deflate(text, settings));
}
