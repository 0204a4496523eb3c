// Pairs whose patches need what version 2 adds.
import { deflateSync } from "node:zlib";
import { concat } from "../../../lib/base/bytes.ts";
import { buildGzip, buildTar, buildZip, type ZipEntry } from "../../support/archives.ts";
import type { Random } from "../../support/random.ts";

export interface Pair {
  before: Uint8Array;
  after: Uint8Array;
}

/** Noise that the new file has twice, once with edits, on either side of old text. No model could guess it. */
export function repeatedNoise(random: Random, noiseBytes: number): Pair {
  const text = random.text(3000);
  const noise = random.bytes(noiseBytes);
  return { before: text, after: concat([noise, text, random.edit(noise, 3)]) };
}

/** An entry that is edited all over, and then copied. So the copy's tokens can be hinted only through the repeat. */
export function copiedEntry(random: Random, textBytes: number, between: ZipEntry[] = []): Pair {
  const text = random.text(textBytes);
  const edited = concat([random.bytes(3000), random.edit(text, Math.ceil(textBytes / 400))]);
  return {
    before: buildZip([{ name: "a", bytes: text, level: 1 }]),
    after: buildZip([{ name: "a", bytes: edited, level: 1 }, ...between, { name: "b", bytes: edited, level: 1 }]),
  };
}

/** An image whose new layer rewrites a file of the unchanged base layer. That file lies in `depth` streams there. */
export function rewrittenInLayer(random: Random, fileBytes: number, depth: number): Pair {
  const file = { name: "lib/app", bytes: random.bytes(fileBytes).map((byte) => byte & 0x3f) };
  let held: ZipEntry = file;
  for (let left = depth - 1; left > 0; left--) held = { name: `${left}.jar`, bytes: buildZip([held]) };
  const base = { name: "base", bytes: buildGzip(buildTar([{ name: "notes", bytes: random.text(2000) }, held])) };
  const top = { name: "top", bytes: buildGzip(buildTar([{ ...file, bytes: random.edit(file.bytes, 2) }])) };
  return { before: buildTar([base]), after: buildTar([base, top]) };
}

/** zlib streams among other bytes, as a PDF or a git pack has them. */
export function zlibStreams(texts: Uint8Array[], level = 6): Uint8Array {
  const encoder = new TextEncoder();
  return concat(texts.flatMap((text) => [encoder.encode("obj\nstream\n"), deflateSync(text, { level })]));
}
