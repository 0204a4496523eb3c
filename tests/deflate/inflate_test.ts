import { deflateRawSync, inflateRawSync } from "node:zlib";
import { concat } from "../../lib/base/bytes.ts";
import { inflateBatch, MAX_PIECE_BYTES } from "../../lib/deflate/inflate/inflate.ts";
import { Inflater } from "../../lib/deflate/inflate/inflater.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { BitWriter, randomLegalStream, type Token } from "../support/deflate_assembler.ts";
import { deflateSomehow } from "../support/interop.ts";
import { Random } from "../support/random.ts";

function inflate(stream: Uint8Array, inputBytes?: number) {
  const inflater = new Inflater(new MemorySource(stream));
  const pieces: Uint8Array[] = [];
  while (!inflater.isDone) pieces.push(inflater.next(inputBytes).plain);
  return { plain: concat(pieces), pieces, byteLength: inflater.byteLength };
}

Deno.test("zlib agrees with the assembler on streams with complete tables", () => {
  for (let seed = 0; seed < 200; seed++) {
    const { stream, plain } = randomLegalStream(new Random(seed), { incompleteTables: false, length258As284: true });
    assertBytes(inflateRawSync(stream), plain, `seed ${seed}`);
  }
});

Deno.test("assembled streams inflate, whatever the size of the pieces and whatever follows", () => {
  for (let seed = 0; seed < 200; seed++) {
    const random = new Random(seed);
    const { stream, plain } = randomLegalStream(random, { length258As284: true });
    const inflated = inflate(concat([stream, random.bytes(20)]), random.pick([undefined, 400 + random.below(200)]));
    assertBytes(inflated.plain, plain, `seed ${seed}`);
    assert.equal(inflated.byteLength, stream.length);
  }
});

Deno.test("other encoders' streams inflate", () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = new Random(seed);
    const text = concat([random.text(random.below(80_000)), random.bytes(random.below(5000))]);
    assertBytes(inflate(deflateSomehow(random, text)).plain, text, `seed ${seed}`);
  }
});

Deno.test("one block of megabytes comes in bounded pieces", () => {
  const tokens: Token[] = [1, 2, 3, ...Array(20_000).fill({ length: 258, distance: 3 })];
  const stream = new BitWriter().fixed(tokens, true).bytes();
  const { plain, pieces } = inflate(stream);
  assertBytes(plain, inflateRawSync(stream));
  assert.ok(pieces.length > 1 && pieces.every((piece) => piece.length <= MAX_PIECE_BYTES));
});

Deno.test("each defect of a stream is named", async () => {
  const oversubscribed = { litlenLengths: Array(257).fill(1), distanceLengths: [0] };
  const defects: [BitWriter, RegExp][] = [
    [new BitWriter().bits(0b111, 3), /reserved type/],
    [new BitWriter().bits(1, 8).bits(5, 16).bits(5, 16), /complement/],
    [new BitWriter().dynamicHeader(oversubscribed), /code lengths/],
    [new BitWriter().dynamicHeader({ ...oversubscribed, runs: [[16, 0], [18, 127], [18, 106]] }), /code lengths/],
    [new BitWriter().fixed([286], true), /no symbol/],
    [new BitWriter().fixed([1, { length: 3, distance: 2 }], true), /before the start/],
  ];
  for (const [writer, message] of defects) {
    // The fast loop runs only where more input follows.
    for (const spareBytes of [4, 64]) {
      await assertFails(() => inflate(concat([writer.bytes(), new Uint8Array(spareBytes)])), "corrupt", message);
    }
  }
});

Deno.test("matches that overlap themselves inflate, around each size of a vector", () => {
  const random = new Random(1);
  const tokens: Token[] = [];
  for (let distance = 1; distance <= 34; distance++) {
    for (const length of [3, 15, 16, 17, 32, 33, 226, 227, 258]) {
      tokens.push(...random.bytes(distance), { length, distance });
    }
  }
  const stream = new BitWriter().fixed(tokens, true).bytes();
  assertBytes(inflate(stream).plain, inflateRawSync(stream));
});

Deno.test("every truncation of a stream is reported as that", async () => {
  for (let seed = 0; seed < 6; seed++) {
    const { stream } = randomLegalStream(new Random(seed), { maxTokens: 30 });
    for (let length = 0; length < stream.length; length++) {
      await assertFails(() => inflate(stream.subarray(0, length)), "truncated");
    }
  }
});

Deno.test("a batch leaves out the streams that do not have their stated sizes", () => {
  const random = new Random(1);
  const texts = [300, 500, 0, 700].map((length) => random.text(length));
  const streams = texts.map((text) => deflateRawSync(text));
  const compressedSizes = streams.map((stream) => stream.length);
  const { plain, isValid } = inflateBatch({ input: concat(streams), compressedSizes, plainSizes: [300, 499, 0, 700] });
  assert.deepEqual(isValid, [true, false, true, true]);
  assertBytes(plain, concat([texts[0], texts[3]]));
});
