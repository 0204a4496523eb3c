// An independent stock zlib. The runtime's own is a fork that gives other bytes.
import { deflate, deflateRaw } from "npm:pako@3.0.3";
import type { DeflateSettings } from "../../lib/deflate/zlib/parse_model.ts";

type PakoOptions = Parameters<typeof deflate>[1];

export function raw(level: number, strategy = 0): DeflateSettings {
  return { level, strategy, wrapped: false };
}

export function stockZlib(
  text: Uint8Array,
  { level, strategy, wrapped }: DeflateSettings,
  more: PakoOptions = {},
): Uint8Array {
  return (wrapped ? deflate : deflateRaw)(text, { level, strategy, legacyHash: true, ...more } as PakoOptions);
}
