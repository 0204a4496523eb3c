// Our brotli decoder, against the runtime's encoder and decoder.
import { brotliCompressSync, brotliDecompressSync, constants, crc32 } from "node:zlib";
import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { isBadData } from "../../lib/base/errors.ts";
import { KIB, MIB } from "../../lib/base/limits.ts";
import { brotliDecoder } from "../../lib/formats/bsdiff/brotli_decoder.ts";
import { transformTable } from "../../lib/kernels/brotli_transforms.ts";
import { BROTLI_WORDS } from "../../lib/kernels/brotli_words.ts";
import { OMIT_FIRST, TRANSFORM_BYTES, TRANSFORM_COUNT } from "../../lib/kernels/wire/unpacking.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { BitWriter } from "../support/deflate_assembler.ts";
import { ROOT } from "../support/environment.ts";
import { Random } from "../support/random.ts";

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_PARAM_MODE } = constants;
const PROSE = Deno.readFileSync(`${ROOT}LICENSE`);
/** NDBITS, from words of 4 bytes on. */
const INDEX_BITS = [10, 10, 11, 11, 10, 10, 10, 10, 10, 9, 9, 8, 7, 7, 8, 7, 7, 6, 6, 5, 5];
/** The first length and the extra bits of each copy symbol, up to that of the longest word. */
const COPY_SYMBOLS = [...[2, 3, 4, 5, 6, 7, 8, 9].map((base) => [base, 0]), [10, 1], [12, 1], [14, 2], [18, 2], [
  22,
  3,
]];

function pack(bytes: Uint8Array, quality: number, windowBits = 22, mode = 0) {
  const params = { [BROTLI_PARAM_QUALITY]: quality, [BROTLI_PARAM_LGWIN]: windowBits, [BROTLI_PARAM_MODE]: mode };
  return new Uint8Array(brotliCompressSync(bytes, { params }));
}

async function unpack(...chunks: Uint8Array[]) {
  return concat(await Array.fromAsync(brotliDecoder.unpack(chunks, false), (chunk) => chunk.slice()));
}

/** The start of a stream with a 64 KiB window and one meta-block, up to its prefix codes. */
function openMetaBlock(length: number, contextMode = 0) {
  return new BitWriter().bits(0, 1).bits(1, 2).bits(0, 2).bits(length - 1, 16).bits(0, 3).bits(0, 6).bits(
    contextMode,
    2,
  );
}

function loneSymbol(writer: BitWriter, symbol: number, alphabetBits: number) {
  writer.bits(1, 2).bits(0, 2).bits(symbol, alphabetBits);
}

/** A meta-block of `outputBytes` whose commands all name the word `id` among those of `length` bytes. */
function wordStream(length: number, id: number, outputBytes: number) {
  const copySymbol = COPY_SYMBOLS.findLastIndex(([base]) => base <= length);
  const [copyBase, copyBits] = COPY_SYMBOLS[copySymbol];
  const extraBits = Math.floor(Math.log2(id + 4)) - 1;
  const writer = openMetaBlock(outputBytes).bits(0, 2);
  loneSymbol(writer, 0, 8);
  loneSymbol(writer, (copySymbol < 8 ? 128 : 184) + copySymbol, 10);
  loneSymbol(writer, 16 + 2 * (extraBits - 1) + ((id + 4) >> extraBits & 1), 6);
  return writer.bits(length - copyBase, copyBits).bits(id + 4, extraBits).bytes();
}

Deno.test("streams of every quality, mode and window decode", async () => {
  const random = new Random(1);
  const sparse = random.bytes(20_000).map((byte) => byte < 240 ? 0 : byte);
  const periodic = concat(Array.from({ length: 20 }, (_, at) => ascii("abcdefghijklmnopqrst".slice(at).repeat(150))));
  const text = random.text(15_000);
  const mixed = concat([PROSE, text, sparse, random.bytes(3000), periodic, random.edit(text, 100)]);
  for (let quality = 0; quality <= 11; quality++) {
    for (const input of [NO_BYTES, ascii("a"), random.bytes(2000), mixed]) {
      assertBytes(await unpack(pack(input, quality, quality % 2 ? 10 : 11 + quality, quality % 3)), input);
    }
  }
  assertBytes(await unpack(pack(mixed, 11, 24, 2)), mixed);
});

Deno.test("a long stream decodes from chunks of any size", async () => {
  const random = new Random(2);
  const input = concat([random.bytes(MIB), new Uint8Array(MIB), random.bytes(MIB).map((byte) => byte & 31)]);
  const packed = pack(input, 2, 18);
  const chunks: Uint8Array[] = [];
  for (let at = 0; at < packed.length;) chunks.push(packed.subarray(at, at += random.below(2 ** random.below(20))));
  assertBytes(await unpack(...chunks), input);
  await assertFails(() => unpack(packed.subarray(0, -1)), "truncated");
  await assertFails(() => unpack(packed, NO_BYTES, Uint8Array.of(0)), "corrupt", /after the end/);
});

Deno.test("the dictionary is that of RFC 7932, and every transform gives what the runtime's decoder gives", async () => {
  const words = Uint8Array.fromBase64(BROTLI_WORDS);
  assert.deepEqual([words.length, crc32(words)], [122_784, 0x5136cb04]);
  const random = new Random(3);
  const table = transformTable();
  for (let transform = 0; transform < TRANSFORM_COUNT; transform++) {
    const [kind, prefixBytes, suffixBytes] = table.subarray(transform * TRANSFORM_BYTES);
    const omitted = kind < OMIT_FIRST ? 0 : (kind - OMIT_FIRST) % 9 + 1;
    for (let length = Math.max(4, omitted + 1); length <= 24; length += 1 + random.below(4)) {
      const count = 2 ** INDEX_BITS[length - 4];
      const id = transform * count + random.below(count);
      const packed = wordStream(length, id, prefixBytes + length - omitted + suffixBytes);
      assertBytes(await unpack(packed), brotliDecompressSync(packed), `word ${id} of ${length} bytes`);
    }
  }
  for (const [length, id] of [[4, TRANSFORM_COUNT << 10], [3, 0], [25, 0]]) {
    await assertFails(() => unpack(wordStream(length, id, length)), "corrupt");
  }
});

Deno.test("each context mode chooses the codes that the runtime's decoder chooses", async () => {
  const random = new Random(4);
  for (let round = 0; round < 40; round++) {
    // Each of 64 codes has two literals of its own, and a context has the code of its number.
    const writer = openMetaBlock(2114, round % 4).bits(1, 1).bits(5, 3).bits(31, 5).bits(0, 1);
    // The map's code: only length 6 has a code, of no bits.
    writer.bits(0, 2).bits(0, 2 * 7).bits(0b0111, 4).bits(0, 2 * 10);
    for (let context = 0; context < 64; context++) writer.code(context, 6);
    writer.bits(0, 1).bits(0, 1);
    for (let code = 0; code < 64; code++) {
      const literal = random.below(256);
      writer.bits(1, 2).bits(1, 2).bits(literal, 8).bits(literal ^ 1 + random.below(255), 8);
    }
    loneSymbol(writer, 448 + 5 * 8, 10);
    loneSymbol(writer, 0, 6);
    writer.bits(0, 12);
    for (let literal = 0; literal < 2114; literal++) writer.bits(random.below(2), 1);
    assertBytes(await unpack(writer.bytes()), brotliDecompressSync(writer.bytes()));
  }
});

Deno.test("metadata is skipped", async () => {
  const header = new BitWriter().bits(0, 1).bits(0, 1).bits(3, 2).bits(0, 1).bits(3, 2).bits(900 * KIB - 1, 24).bytes();
  const stored = new BitWriter().bits(0, 3).bits(1, 16).bits(1, 1).bytes();
  const packed = concat([header, new Uint8Array(900 * KIB), stored, ascii("ok"), Uint8Array.of(3)]);
  assertBytes(await unpack(packed), ascii("ok"));
  assertBytes(brotliDecompressSync(packed), ascii("ok"));
});

Deno.test("a cut or damaged stream gives a typed error, or what the runtime's decoder gives", async () => {
  const packed = pack(PROSE.subarray(0, 900), 11);
  for (let length = 0; length < packed.length; length++) {
    await assertFails(() => unpack(packed.subarray(0, length)), "truncated");
  }
  for (let bit = 0; bit < 8 * packed.length; bit += 3) {
    const damaged = packed.with(bit >> 3, packed[bit >> 3] ^ 1 << bit % 8);
    await unpack(damaged).then(
      (output) => assertBytes(output, brotliDecompressSync(damaged)),
      (error) => assert.ok(isBadData(error), error),
    );
  }
});
