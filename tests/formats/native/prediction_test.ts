import * as fc from "npm:fast-check@5.0.1";
import { deflateSync as fflate } from "npm:fflate@0.8.4";
import { deflateRaw as pako } from "npm:pako@3.0.3";
import { constants, deflateRawSync, gunzipSync } from "node:zlib";
import { concat, NO_BYTES } from "../../../lib/base/bytes.ts";
import { MIB } from "../../../lib/base/limits.ts";
import { explain } from "../../../mod.ts";
import { buildGzip } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { BitWriter, randomLegalStream, type Token } from "../../support/deflate_assembler.ts";
import { run, testWith } from "../../support/environment.ts";
import { afterEmptyBlock, onlyStream, predictedPatch, smallPatch } from "./prediction_support.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { raw, stockZlib } from "../../support/stock_zlib.ts";

const random = new Random(1);
const BEFORE = random.text(400_000);
const AFTER = random.edit(BEFORE, 3);

/** Rebuilds the new stream from the old one, and makes sure that the patch has it as text and corrections. */
async function rebuild(before: Uint8Array, after: Uint8Array, plainBytes: number) {
  assert.equal((await onlyStream(after)).plainBytes, plainBytes);
  await predictedPatch(before, after);
}

Deno.test("randomly assembled legal streams are rebuilt bit for bit", async () => {
  await fc.assert(
    fc.asyncProperty(fc.integer(), async (seed) => {
      const random = new Random(seed);
      const { stream, plain } = randomLegalStream(random, { length258As284: true, maxBlocks: 8, maxTokens: 400 });
      const file = buildGzip(plain, { compressed: stream });
      const parses = [deflateRawSync(plain), stream].map(afterEmptyBlock);
      for (const before of [plain, ...parses.map((compressed) => buildGzip(plain, { compressed }))]) {
        await rebuild(before, file, plain.length);
      }
    }),
    { seed: 1, numRuns: 40 },
  );
});

const LIBRARY_ENCODERS: ((text: Uint8Array, random: Random) => Uint8Array)[] = [
  (text, random) =>
    pako(text, {
      level: random.below(10),
      memLevel: 1 + random.below(9),
      strategy: random.pick([0, 1, 2, 3, 4] as const),
      windowBits: 9 + random.below(7),
      legacyHash: true,
    }),
  (text, random) => pako(text, { level: 1 + random.below(9) }),
  (text, random) => fflate(text, { level: random.pick([0, 1, 2, 3, 4, 5, 6, 7, 8, 9] as const) }),
  (text, random) => deflateRawSync(text, { level: random.below(10), strategy: random.below(5) }),
  (text, random) => {
    const cut = random.below(text.length + 1);
    const finishFlush = random.pick([constants.Z_SYNC_FLUSH, constants.Z_FULL_FLUSH]);
    return concat([deflateRawSync(text.subarray(0, cut), { finishFlush }), deflateRawSync(text.subarray(cut))]);
  },
];

Deno.test("streams of any library encoder are rebuilt from those of any other", async () => {
  await fc.assert(
    fc.asyncProperty(fc.integer(), fc.constantFrom(0, 3, 300, 20_000, 90_000), async (seed, length) => {
      const random = new Random(seed);
      const text = concat([
        random.text(length),
        random.bytes(random.below(length / 2)),
        new Uint8Array(random.below(length)),
      ]);
      const edited = random.edit(text, random.below(6));
      const [old, fresh] = [text, edited].map((plain) => random.pick(LIBRARY_ENCODERS)(plain, random));
      const before = buildGzip(text, { compressed: afterEmptyBlock(old) });
      const after = buildGzip(edited, { compressed: fresh });
      await rebuild(before, after, edited.length);
    }),
    { seed: 2, numRuns: 40 },
  );
});

Deno.test("known encoders are named, and their parse costs next to nothing", async () => {
  const text = BEFORE.subarray(0, 150_000);
  const streams = {
    "zlib level 1": stockZlib(text, raw(1)),
    "zlib level 4": stockZlib(text, raw(4)),
    "zlib level 6, filtered": stockZlib(text, raw(6, 1)),
    "Huffman only": stockZlib(text, raw(6, 2)),
    "Chromium zlib level 4": pako(text, { level: 4 }),
  };
  for (const [name, compressed] of Object.entries(streams)) {
    const { encoder, correctionBytes } = await onlyStream(buildGzip(text, { compressed }));
    assert.equal(encoder, name);
    assert.ok(correctionBytes < 30, `${name} needs ${correctionBytes} bytes`);
  }
});

Deno.test("a change of encoder costs next to nothing when the new one is known", async () => {
  const before = buildGzip(BEFORE, { compressed: fflate(BEFORE) });
  const after = buildGzip(AFTER, { compressed: pako(AFTER, { level: 9 }) });
  assert.ok((await roundTrip(before, after)).length < 250);
});

Deno.test("the old parse carries an encoder that no model fits", async () => {
  const [before, after] = [BEFORE, AFTER].map((text) =>
    buildGzip(text, { compressed: pako(text, { windowBits: 12 }) })
  );
  const alone = await onlyStream(after);
  const [entry] = (await explain(before, after)).entries;
  assert.ok(
    entry.correctionBytes! < alone.correctionBytes / 4,
    `${entry.correctionBytes} against ${alone.correctionBytes}`,
  );
});

Deno.test("a block of many megabytes is cut in the middle, on both sides", async () => {
  const oneBlock = (text: Uint8Array, repeats: number) => {
    const tokens: Token[] = [...text, ...new Array(repeats).fill({ length: 258, distance: 1000 })];
    return new BitWriter().fixed(tokens, true).bytes();
  };
  // Once by the size of the input, and then by that of the text.
  const text = random.text(700_000);
  const before = oneBlock(text, 20_000);
  const after = oneBlock(random.edit(text, 2), 20_001);
  assert.ok((await onlyStream(after)).plainBytes > 5 * MIB);
  assert.ok((await roundTrip(before, after, { jobs: 2 })).length < 1000);
});

const TOOLS: [name: string, command: string[], family: RegExp, maxPatchBytes: number][] = [
  ["GNU gzip", ["gzip", "-9"], /^GNU gzip/, 250],
  ["gzip --rsyncable", ["gzip", "--rsyncable"], /zlib|gzip/, 1200],
  ["pigz", ["pigz", "-p2"], /^pigz/, 300],
  ["libdeflate at its optimal level", ["libdeflate-gzip", "-12"], /^like/, 9000],
  ["7-Zip", ["7z", "a", "-tgzip", "-mx5", "-si", "-so", "-an"], /^like/, 5000],
  ["zopfli", ["pigz", "-11", "-I1"], /^like/, 9000],
];

for (const [name, command, family, maxPatchBytes] of TOOLS) {
  testWith([command[0]], `a stream from ${name} gives a small patch`, async () => {
    const [before, after] = await Promise.all(
      [BEFORE, AFTER].map(async (stdin) => (await run(command, { stdin })).stdout),
    );
    assertBytes(gunzipSync(after), AFTER);
    assert.match((await onlyStream(after)).encoder, family);
    const { length } = (await smallPatch(before, after)).patch;
    assert.ok(length <= maxPatchBytes, `the patch has ${length} bytes`);
    await smallPatch(NO_BYTES, after);
  });
}
