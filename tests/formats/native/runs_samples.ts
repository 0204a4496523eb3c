import { concat } from "../../../lib/base/bytes.ts";
import { buildGzip } from "../../support/archives.ts";
import type { Random } from "../../support/random.ts";
import { raw, stockZlib } from "../../support/stock_zlib.ts";

/** Lines that recur, as in generated code, so that the text is long enough for runs and still has few tokens. */
function recurringText(random: Random, length: number): Uint8Array {
  const source = random.text(20_000);
  const lines = [];
  for (let left = length; left > 0; left -= lines.at(-1)!.length) {
    const start = 50 * random.below(random.below(390) + 1);
    lines.push(random.below(20) === 0 ? random.bytes(3) : source.subarray(start, start + 4 + random.below(120)));
  }
  return concat(lines);
}

/** A gzip pair whose first part has small edits, a moved, a doubled and a deleted stretch, and whose rest is unchanged. */
export function editedPair(random: Random, level: number, editCount: number) {
  const text = recurringText(random, 300_000);
  const cuts = [[0, 30_000], [50_000, 70_000], [30_000, 50_000], [70_000, 90_000], [89_700, 110_000], [
    110_600,
    150_000,
  ]];
  const head = random.edit(concat(cuts.map(([start, end]) => text.subarray(start, end))), editCount);
  const [before, after] = [text, concat([head, text.subarray(150_000)])].map((plain) =>
    buildGzip(plain, { compressed: stockZlib(plain, raw(level)) })
  );
  return { before, after };
}
