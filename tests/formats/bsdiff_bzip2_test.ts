import { apply } from "../../lib/api/apply.ts";
import { bsdiff } from "../../lib/api/building_blocks.ts";
import { ascii, concat, toHex } from "../../lib/base/bytes.ts";
import { isBadData } from "../../lib/base/errors.ts";
import { bzip2Decoder } from "../../lib/formats/bsdiff/bzip2_decoder.ts";
import { packBzip2 } from "../support/bzip2.ts";
import { sortRotations } from "../../lib/formats/bsdiff/rotations.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { run, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";

const random = new Random(1);
/** Runs of each length at which their spelling changes, periodic text, and counts that ask for too deep a tree. */
const SMALL_INPUTS = [
  ...[0, 1, 3, 4, 5, 255, 256, 259, 510, 70_000].map((length) => new Uint8Array(length)),
  ascii("ab".repeat(500)),
  ascii("aaaabbbb".repeat(99)),
  random.bytes(3000),
  random.text(30_000),
  Uint8Array.from({ length: 300_000 }, () => Math.clz32(random.below(2 ** 32))),
];

Deno.test("rotations are sorted as a plain sort sorts them", () => {
  for (let round = 0; round < 200; round++) {
    const alphabet = 1 + random.below(3);
    const text = random.bytes(1 + random.below(40)).map((byte) => byte % alphabet);
    const rotation = (start: number) => toHex(concat([text.subarray(start), text.subarray(0, start)]));
    assert.deepEqual(Array.from(sortRotations(text), rotation), Array.from(text.keys(), rotation).sort());
  }
});

async function unpack(packed: Uint8Array) {
  return concat(await Array.fromAsync(bzip2Decoder.unpack([packed], false), (chunk) => chunk.slice()));
}

Deno.test("the bzip2 decoder reads what the writer writes", async () => {
  for (const input of SMALL_INPUTS) assertBytes(await unpack(packBzip2(input)), input);
});

Deno.test("a bzip2 stream that is cut, damaged or followed by bytes never gives other bytes", async () => {
  const input = concat([new Random(2).text(300), new Uint8Array(700)]);
  const packed = packBzip2(input);
  for (let length = 0; length < packed.length; length++) {
    await assertFails(() => unpack(packed.subarray(0, length)), "truncated");
  }
  for (let bit = 0; bit < 8 * packed.length; bit++) {
    await unpack(packed.with(bit >> 3, packed[bit >> 3] ^ 1 << bit % 8)).then(
      (output) => assertBytes(output, input),
      (error) => assert.ok(isBadData(error), error),
    );
  }
  await assertFails(() => unpack(concat([packed, Uint8Array.of(0)])), "corrupt", /after the end/);
});

testWith(["bzip2"], "the decoder reads what bzip2 writes, in blocks of the least and the largest size", async () => {
  const random = new Random(3);
  const large = concat([random.bytes(950_000), new Uint8Array(3_000_000), random.text(150_000)]);
  for (const [level, inputs] of [["-1", [...SMALL_INPUTS, large]], ["-9", [large]]] as const) {
    for (const input of inputs) {
      assertBytes(await unpack((await run(["bzip2", level], { stdin: input })).stdout), input);
    }
  }
});

testWith(["bzip2"], "bzip2 reads it too, over several blocks, and does not pack much better", async () => {
  const large = concat([random.bytes(899_970), new Uint8Array(2000), random.text(50_000)]);
  for (const input of [...SMALL_INPUTS, large]) {
    const packed = packBzip2(input);
    const { code, stdout } = await run(["bzip2", "-d"], { stdin: packed });
    assert.equal(code, 0);
    assertBytes(stdout, input);
    assert.ok(packed.length <= 1.02 * (await run(["bzip2"], { stdin: input })).stdout.length + 16);
  }
});

Deno.test("a section is bzip2 only where that pays, and such a patch applies", async () => {
  const text = random.text(150_000);
  for (
    const [after, effort, codecs] of [[text, "max", "020201"], [text, "fast", "020202"], [
      text.subarray(0, 900),
      "max",
      "020202",
    ]] as const
  ) {
    const patch = await bsdiff(new Uint8Array(), after, { effort, verify: false });
    assert.equal(toHex(patch.subarray(5, 8)), codecs);
    assertBytes(await apply(new Uint8Array(), patch), after);
  }
});
