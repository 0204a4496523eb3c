import "../../workers/entry.ts";
import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import { inflatePiece } from "../../lib/deflate/inflate/inflate.ts";
import { deflate, deflateStep, deflateStepAgainst, startDeflate } from "../../lib/deflate/zlib/deflate.ts";
import { deflateStream } from "../../lib/deflate/zlib/deflate_stream.ts";
import type { DeflateSettings } from "../../lib/deflate/zlib/parse_model.ts";
import { ALL_SETTINGS } from "../../lib/deflate/zlib/self_check.ts";
import { Pool } from "../../lib/pool/pool.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { run, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { raw, stockZlib } from "../support/stock_zlib.ts";

const BLOCK_TOKENS = 16383;
const FARTHEST = 32506;
/** Greedy with skipped positions, lazy at two depths, filtered, and no matching. */
const FAMILIES = [raw(1), raw(3), raw(4), raw(9), raw(6, 1), raw(6, 2)];

function assertAgrees(text: Uint8Array, settingsList: readonly DeflateSettings[]) {
  for (const settings of settingsList) {
    assertBytes(
      deflate(text, settings),
      stockZlib(text, settings),
      `${text.length} bytes, ${JSON.stringify(settings)}:`,
    );
  }
}

/** Words, noise, runs and far copies, so that blocks of all three types follow each other. */
function mixedText(random: Random, length: number): Uint8Array {
  const parts: Uint8Array[] = [];
  for (let total = 0; total < length; total += parts.at(-1)!.length) {
    const size = 1 + random.below(1 << (4 + random.below(13)));
    parts.push(
      random.pick([
        () => random.text(size),
        () => random.bytes(size),
        () => random.bytes(size).map((byte) => byte & 15),
        () => new Uint8Array(size).fill(random.below(256)),
        () => random.edit(parts.length > 0 ? random.pick(parts) : NO_BYTES, 3),
      ])(),
    );
  }
  return concat(parts).slice(0, length);
}

/** No three bytes come twice, so each byte is a token. */
function literalText(random: Random, length: number): Uint8Array {
  const text = new Uint8Array(length);
  const seen = new Set<number>();
  let trigram = 0;
  for (let at = 0; at < length; at++) {
    const prefix = (trigram << 8) & 0xffffff;
    do trigram = prefix | (32 + random.below(64)); while (seen.has(trigram));
    seen.add(trigram);
    text[at] = trigram & 255;
  }
  return text;
}

function shuffledText(random: Random, counts: number[]): Uint8Array {
  const bytes = counts.flatMap((count, byte) => Array.from({ length: count }, () => [random.below(2 ** 30), byte]));
  return Uint8Array.from(bytes.sort(([left], [right]) => left - right), ([, byte]) => byte);
}

Deno.test("deflate equals zlib under every setting", () => {
  const random = new Random(1);
  for (
    const text of [
      NO_BYTES,
      ascii("a"),
      ascii("aaaa"),
      random.text(300),
      random.text(20_000),
      mixedText(random, 140_000),
    ]
  ) {
    assertAgrees(text, ALL_SETTINGS);
  }
});

Deno.test("deflate equals zlib at sizes around the window", () => {
  const random = new Random(2);
  const text = random.text(100_000);
  for (const edge of [258, FARTHEST, 32768, 65274, 65536, 98042, 98304]) {
    for (const length of [edge - 1, edge, edge + 1]) assertAgrees(text.subarray(0, length), FAMILIES);
  }
});

Deno.test("deflate equals zlib where a block fills at the end of the text", () => {
  const literals = literalText(new Random(3), 2 * BLOCK_TOKENS + 2);
  for (const edge of [BLOCK_TOKENS, 2 * BLOCK_TOKENS]) {
    for (let length = edge - 2; length <= edge + 1; length++) {
      const text = literals.subarray(0, length);
      const match = text.subarray(-40, -20);
      for (const end of [[], [match], [match, ascii("~")]]) assertAgrees(concat([text, ...end]), FAMILIES);
    }
  }
});

Deno.test("deflate equals zlib where the window's last slide hides the farthest match", () => {
  const marker = ascii("MARKER");
  const hasFarthestMatch = (input: Uint8Array) =>
    inflatePiece({ input, history: NO_BYTES, firstBit: 0 }).sequences.some((bits) =>
      (bits & 0xffff) + 1 === FARTHEST && (bits >>> 16 & 511) === marker.length
    );
  const textWith = (offset: number, bytesAfter: number) => {
    const text = new Uint8Array(offset + bytesAfter);
    for (const start of [offset - FARTHEST, offset]) text.set(marker, start);
    text[offset - FARTHEST + marker.length] = 1;
    return text;
  };
  for (const slide of [65274, 65274 + 32768, 65274 + 3 * 32768]) {
    assert.ok(!hasFarthestMatch(stockZlib(textWith(slide, 261), raw(6))));
    assert.ok(hasFarthestMatch(stockZlib(textWith(slide, 262), raw(6))));
    for (const offset of [slide - 1, slide, slide + 1]) {
      for (const bytesAfter of [6, 100, 260, 261, 262, 263]) {
        assertAgrees(textWith(offset, bytesAfter), FAMILIES.slice(0, 4));
      }
    }
  }
});

Deno.test("deflate equals zlib where literal codes would pass 15 bits", () => {
  const random = new Random(4);
  const counts = [1, 2];
  // With the end of the block, these are Fibonacci's numbers, whose Huffman tree is as deep as they are many.
  while (counts.length < 18) counts.push(counts.at(-1)! + counts.at(-2)!);
  for (const symbols of [15, 16, 17, 18]) assertAgrees(shuffledText(random, counts.slice(0, symbols)), FAMILIES);
});

Deno.test("deflate equals zlib where code-length codes would pass 7 bits", () => {
  // A complete code in which the numbers of symbols of each length grow about as Fibonacci's do.
  const symbolsByLength = [[4, 3], [6, 36], [7, 21], [8, 5], [9, 8], [11, 55], [12, 91], [13, 14]];
  // The end of the block takes one of the longest codes. Equal lengths are kept apart, or they would be sent as runs.
  const lengths = symbolsByLength.flatMap(([length, count]) =>
    Array.from({ length: length === 13 ? count - 1 : count }, (_, index) => [(index + 0.5) / count, length])
  ).sort(([left], [right]) => left - right);
  assertAgrees(shuffledText(new Random(5), lengths.map(([, length]) => 2 ** (13 - length))), FAMILIES);
});

Deno.test("deflate chooses stored, fixed and dynamic blocks as zlib does", () => {
  const random = new Random(6);
  const types = new Set<number>();
  for (let length = 0; length < 200; length += 3) {
    for (const text of [random.bytes(length), random.bytes(length).map((byte) => byte & 31), random.text(length)]) {
      assertAgrees(text, [raw(1), raw(6)]);
      types.add(deflate(text, raw(6))[0] >> 1 & 3);
    }
  }
  assert.deepEqual([...types].sort(), [0, 1, 2]);
  assertAgrees(random.bytes(70_000), FAMILIES);
});

Deno.test("deflateStep gives the same bytes wherever chunks end", () => {
  const random = new Random(7);
  for (const settings of ALL_SETTINGS) {
    const text = mixedText(random, random.below(250_000));
    const outputs: Uint8Array[] = [];
    let state = startDeflate(settings);
    let isLast = false;
    for (let offset = 0; !isLast;) {
      const chunk = text.subarray(offset, offset += random.below(random.pick([2, 300, 40_000, 100_000])));
      isLast = offset >= text.length && random.below(2) === 0;
      const result = deflateStep({ state, chunk, isLast });
      outputs.push(result.output);
      state = result.state;
    }
    assertBytes(concat(outputs), stockZlib(text, settings), `${JSON.stringify(settings)}:`);
  }
});

Deno.test("deflateStream equals zlib where one block spans several steps", async () => {
  const random = new Random(8);
  const chunks = [random.text(50_000), new Uint8Array(5_000_000), random.text(50_000)];
  using pool = new Pool(1);
  const outputs = await Array.fromAsync(deflateStream(pool, chunks, raw(6)));
  assertBytes(concat(outputs), stockZlib(concat(chunks), raw(6)));
});

Deno.test("deflateStepAgainst follows the right guess only", () => {
  const chunk = new Random(9).text(100_000);
  const expected = stockZlib(chunk, raw(4));
  const guess = (level: number) =>
    deflateStepAgainst({ state: startDeflate(raw(level)), chunk, isLast: true }, expected);
  assertBytes(guess(4)!.output, expected);
  for (const level of [1, 3, 5, 9]) assert.equal(guess(level), undefined);
});

Deno.test("deflate refuses settings that zlib does not have", async () => {
  for (const settings of [raw(0), raw(10), raw(1.5), raw(6, 3)]) {
    await assertFails(() => deflate(NO_BYTES, settings), "invalid-argument");
  }
});

const PYTHON_DEFLATER = `
import sys, zlib
text = sys.stdin.buffer.read()
for window_bits in (-15, 15):
    for strategy in range(3):
        for level in range(1, 10):
            deflater = zlib.compressobj(level, zlib.DEFLATED, window_bits, 8, strategy)
            stream = deflater.compress(text) + deflater.flush()
            sys.stdout.buffer.write(len(stream).to_bytes(4, "big") + stream)
`;

testWith(["python3"], "deflate equals Python's zlib under every setting", async (t) => {
  const { text: version } = await run(["python3", "-c", "import zlib; print(zlib.ZLIB_RUNTIME_VERSION)"]);
  await t.step({
    name: `zlib ${version.trim()}`,
    // Some systems put zlib-ng in zlib's place, which compresses differently.
    ignore: version.includes("zlib-ng"),
    async fn() {
      const text = mixedText(new Random(10), 300_000);
      const { stdout } = await run(["python3", "-c", PYTHON_DEFLATER], { stdin: text });
      let offset = 0;
      for (const settings of ALL_SETTINGS) {
        const expected = stdout.subarray(offset + 4, offset += 4 + viewOf(stdout).getUint32(offset));
        assertBytes(deflate(text, settings), expected, `${JSON.stringify(settings)}:`);
      }
    },
  });
});
