import "../../workers/entry.ts";
import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { divine, divineRanges } from "../../lib/deflate/zlib/divine.ts";
import { guessesFor } from "../../lib/deflate/zlib/divine_guess.ts";
import { ALL_SETTINGS, sampleText } from "../../lib/deflate/zlib/self_check.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { Pool } from "../../lib/pool/pool.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { Random } from "../support/random.ts";
import { raw, stockZlib } from "../support/stock_zlib.ts";

async function divineAll(streams: Uint8Array[], jobs: number, maxPlainBytes?: number) {
  let end = 0;
  const ranges = streams.map(({ length }) => ({ offset: (end += length) - length, length, maxPlainBytes }));
  using pool = new Pool(jobs);
  return await divineRanges(new MemorySource(concat(streams)), ranges, pool);
}

Deno.test("divine finds every setting, with no permissions", { permissions: "none" }, async () => {
  const text = sampleText();
  for (const settings of ALL_SETTINGS) {
    const stream = stockZlib(text, settings);
    const { level, strategy, wrapped } = settings;
    // zlib ignores the level for Huffman only, and the filtered strategy below level 4.
    const expected = {
      level: strategy === 2 ? 1 : level,
      strategy: strategy === 1 && level < 4 ? 0 : strategy,
      wrapped,
    };
    assert.deepEqual(await divine(stream), expected);
    assertBytes(stream, stockZlib(text, settings), "the input and its copy");
  }
});

Deno.test("divine gives the commonest of the settings that fit", async () => {
  for (const text of [NO_BYTES, ascii("hello"), new Random(1).bytes(40_000)]) {
    assert.deepEqual(await divine(stockZlib(text, raw(9))), raw(6));
  }
});

Deno.test("divine gives nothing for other encoders, and for bytes that are not exactly one stream", async () => {
  const random = new Random(2);
  const text = random.text(200_000);
  const stream = stockZlib(text, raw(6));
  const badChecksum = stockZlib(text, { ...raw(6), wrapped: true });
  badChecksum[badChecksum.length - 1] ^= 1;
  const cases = {
    empty: NO_BYTES,
    noise: random.bytes(1000),
    cut: stream.subarray(0, -1),
    followed: concat([stream, ascii("x")]),
    otherMemoryLevel: stockZlib(text, raw(6), { memLevel: 7 }),
    otherHash: stockZlib(text, raw(6), { legacyHash: false }),
    stored: stockZlib(text, raw(0)),
    badChecksum,
  };
  for (const [name, bytes] of Object.entries(cases)) assert.equal(await divine(bytes), undefined, name);
  await assertFails(() => divine("text" as unknown as Uint8Array), "invalid-argument");
});

Deno.test("a stream of level 0 gets no guesses", () => {
  const text = new Random(3).text(5000);
  assert.deepEqual(guessesFor(stockZlib(text, raw(0)), text, false), []);
});

Deno.test("a long stream is divined in steps, also where levels part only late", async () => {
  const random = new Random(4);
  const settings = { level: 9, strategy: 0, wrapped: true };
  const text = concat([random.bytes(1_200_000), new Uint8Array(3_000_000), sampleText()]);
  const stream = stockZlib(text, raw(9));
  const answers = await divineAll([stream, stream.subarray(0, -9)], 1);
  assert.deepEqual(answers, [{ settings: raw(9), plainBytes: text.length }, undefined]);
  assert.deepEqual(await divine(stockZlib(text.subarray(1_100_000), settings)), settings);
});

Deno.test("a stream with more text than allowed is given up", async () => {
  const streams = [1000, 1001, 5_000_000].map((length) => stockZlib(new Uint8Array(length), raw(6)));
  assert.deepEqual((await divineAll(streams, 1, 1000)).map((found) => found?.plainBytes), [1000, undefined, undefined]);
});

Deno.test("the setting that fitted the previous stream goes first", async () => {
  const answers = await divineAll([sampleText(), ascii("fits any level")].map((text) => stockZlib(text, raw(3))), 1);
  assert.deepEqual(answers.map((found) => found?.settings), [raw(3), raw(3)]);
});

Deno.test("the answers are in order, and the same on workers", async () => {
  const random = new Random(5);
  const texts = Array.from({ length: 60 }, () => random.text(random.below(1 << random.below(19))));
  const streams = texts.map((text) => stockZlib(text, raw(1 + random.below(9))));
  const answers = await divineAll(streams, 2);
  texts.forEach((text, index) => assertBytes(stockZlib(text, answers[index]!.settings), streams[index]));
  assert.deepEqual(await divineAll(streams, 1), answers);
});
