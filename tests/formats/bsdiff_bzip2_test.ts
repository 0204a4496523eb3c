import { apply } from "../../lib/api/apply.ts";
import { bsdiff } from "../../lib/api/building_blocks.ts";
import { ascii, concat, toHex } from "../../lib/base/bytes.ts";
import { unpackBzip2 } from "../../lib/formats/bsdiff/bzip2_decoder.ts";
import { packBzip2 } from "../../lib/formats/bsdiff/bzip2_encoder.ts";
import { sortRotations } from "../../lib/formats/bsdiff/rotations.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { assert, assertBytes } from "../support/assert.ts";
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

Deno.test("the npm decoder reads what the bzip2 writer writes", async () => {
  for (const input of SMALL_INPUTS) {
    assertBytes(concat(await Array.fromAsync(unpackBzip2(new MemorySource(packBzip2(input))))), input);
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
