// Legal Deflate64 streams, with the distances, lengths and spellings that deflate lacks.
import { BitWriter, randomTable, type Token } from "../support/deflate_assembler.ts";
import type { Random } from "../support/random.ts";

const WINDOW_BYTES = 65536;
const MAX_LENGTH = 65538;

export interface Deflate64Entry {
  name: string;
  method: 9;
  bytes: Uint8Array;
  compressed: Uint8Array;
}

/** A zip entry whose text is at least `minBytes` long. */
export function randomDeflate64Entry(random: Random, minBytes: number, maxTokens = 60): Deflate64Entry {
  const writer = new BitWriter();
  const plain: number[] = [];
  for (let isFinal = false; !isFinal;) {
    const kind = random.pick(["stored", "fixed", "dynamic", "dynamic"]);
    const bytes = random.bytes(kind === "stored" ? random.below(maxTokens) : 0);
    plain.push(...bytes);
    const tokens: Token[] = [];
    for (let left = kind === "stored" ? 0 : random.below(maxTokens); left > 0 && plain.length <= minBytes; left--) {
      tokens.push(addToken(random, plain));
    }
    isFinal = plain.length >= minBytes;
    if (kind === "stored") writer.stored(bytes, isFinal);
    else if (kind === "fixed") writer.fixed(tokens, isFinal);
    else writer.dynamic(tokens, randomTable(random, tokens, true), isFinal);
  }
  return { name: "entry", method: 9, bytes: Uint8Array.from(plain), compressed: writer.pad().bytes() };
}

/** Appends the token's text to `plain`. */
function addToken(random: Random, plain: number[]): Token {
  if (plain.length === 0 || random.below(2) === 0) {
    plain.push(random.below(256));
    return plain.at(-1)!;
  }
  const reach = Math.min(plain.length, WINDOW_BYTES);
  const distance = random.pick([1, reach, 1 + random.below(reach), Math.max(1, reach - random.below(300))]);
  const rareLength = random.pick([MAX_LENGTH, 3 + random.below(MAX_LENGTH - 2)]);
  const usualLength = random.pick([3, 3 + random.below(256), 256 + random.below(6), 3 + random.below(2000)]);
  const length = random.below(20) === 0 ? rareLength : usualLength;
  for (let copied = 0; copied < length; copied++) plain.push(plain[plain.length - distance]);
  return { length, distance, as284: true, isWide: length > 258 || random.below(4) === 0 };
}
