import * as fc from "npm:fast-check@5.0.1";
import { huff, puff } from "../../lib/api/building_blocks.ts";
import { ascii, concat, toHex } from "../../lib/base/bytes.ts";
import { isBadData } from "../../lib/base/errors.ts";
import { DEFAULT_LIMITS, MIB } from "../../lib/base/limits.ts";
import { formatSideFile, parseSideFile } from "../../lib/deflate/puff/extents_text.ts";
import { Huffer } from "../../lib/deflate/puff/huffer.ts";
import { checkLayout } from "../../lib/deflate/puff/layout.ts";
import { huffExtent, puffExtent } from "../../lib/deflate/puff/puff.ts";
import { PuffedFile } from "../../lib/deflate/puff/puffed_file.ts";
import { MemorySink } from "../../lib/io/sink.ts";
import { MemorySource, read, SliceSource } from "../../lib/io/source.ts";
import { buildGzip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { BitWriter, randomLegalStream } from "../support/deflate_assembler.ts";
import { publicFiles, testWith } from "../support/environment.ts";
import { deflateSomehow, interop, PUFFIN_CASES } from "../support/interop.ts";
import { Random } from "../support/random.ts";

const forSeeds = (numRuns: number, check: (random: Random) => Promise<void>) =>
  fc.assert(fc.asyncProperty(fc.integer(), (seed) => check(new Random(seed))), {
    seed: 1,
    numRuns,
    endOnFailure: true,
  });

async function roundTrip(file: Uint8Array, what?: string) {
  const puffed = await puff(file);
  assertBytes(await huff(puffed), file, what);
  return puffed;
}

Deno.test("puff gives the bytes and extents that Puffin gives", async () => {
  for (const { name, newName } of PUFFIN_CASES) {
    const { bytes, extents } = await roundTrip(interop(newName), name);
    assertBytes(bytes, interop(`${name}/new.puff`), name);
    assert.deepEqual(extents, parseSideFile(interop(`${name}/new.extents`), bytes.length));
  }
});

Deno.test("puff spells literals, both kinds of copy and the end of a block", async () => {
  const tokens = [97, 98, { length: 129, distance: 2 }, { length: 130, distance: 1 }];
  const { bytes } = await roundTrip(new BitWriter().fixed(tokens, true).pad(0b101).bytes());
  assert.equal(toHex(bytes), "0000a0" + "016162" + "fe0001" + "ff000000" + "ff81" + "05");
});

Deno.test("literal lists round-trip at each length where their spelling changes", async () => {
  for (const [count, overhead] of [[127, 1], [128, 3], [65663, 3], [65664, 4]]) {
    const { extents } = await roundTrip(new BitWriter().fixed(Array(count).fill(65), true).bytes());
    assert.equal(extents[0].puffLength, 3 + overhead + count + 2);
  }
});

Deno.test("a block with length 258 as symbol 284 stays unpuffed, and its neighbours do not", async () => {
  assert.deepEqual((await roundTrip(interop("length-258-as-284.deflate"))).extents, []);
  const writer = new BitWriter().fixed([1]).fixed([{ length: 258, distance: 1, as284: true }]).fixed([2], true);
  assert.equal((await roundTrip(writer.bytes())).extents.length, 2);
});

Deno.test("a file without streams is its own puff", async () => {
  for (const file of [new Uint8Array(), ascii("plain text")]) {
    assert.deepEqual(await roundTrip(file), { bytes: file, extents: [] });
  }
});

testWith(["shared"], "every public file round-trips through puff and huff", async () => {
  for (const path of publicFiles()) await roundTrip(Deno.readFileSync(path), path);
});

Deno.test("assembled streams round-trip", async () => {
  let extentCount = 0;
  await forSeeds(300, async (random) => {
    extentCount += (await roundTrip(randomLegalStream(random, { length258As284: true }).stream)).extents.length;
  });
  assert.ok(extentCount > 300);
});

Deno.test("other encoders' streams round-trip, whole or damaged", () =>
  forSeeds(60, async (random) => {
    const text = concat([random.text(random.below(40_000)), random.bytes(random.below(3000))]);
    const file = buildGzip(text, { compressed: deflateSomehow(random, text) });
    await roundTrip(file);
    await roundTrip(random.edit(file, 1));
  }));

Deno.test("a block too large to hold stays unpuffed, and the next one is found", async () => {
  // After its three header bits, a fixed block of eight-bit literals repeats one byte.
  const start = new BitWriter().fixed([65, 65, 65]).bytes();
  const whole = new BitWriter().fixed([65, 65, 65]).fixed([66], true);
  const file = concat([start.subarray(0, 1), new Uint8Array(9 * MIB).fill(start[1]), whole.bytes().subarray(1)]);
  assert.deepEqual((await roundTrip(file)).extents.map((extent) => extent.bitLength), [18]);
});

Deno.test("an extent may hold several blocks, stored ones too, unless padding is lost", () => {
  const puffAll = (storedPadding: number, finalPadding: number) => {
    const stream = new BitWriter().fixed([200, 200, 200, 200]).stored(ascii("raw"), false, storedPadding)
      .fixed([1], true).pad(finalPadding).bytes();
    return { stream, ...puffExtent(stream, 0, 8 * stream.length, MIB) };
  };
  const { stream, bytes, isExact } = puffAll(31, 0);
  assertBytes(huffExtent(bytes, 0, 8 * stream.length), stream);
  assert.deepEqual([isExact, puffAll(32, 0).isExact, puffAll(0, 1).isExact], [true, false, false]);
});

Deno.test("a puffed file can be read, and huffed, in any pieces", () =>
  forSeeds(60, async (random) => {
    const { stream } = randomLegalStream(random, { maxTokens: 12 });
    const { bytes, extents } = await puff(stream);
    const layout = checkLayout(extents, bytes.length, DEFAULT_LIMITS);
    const sink = new MemorySink();
    const puffOf = (at: number) =>
      new SliceSource(new MemorySource(bytes), extents[at].puffOffset, extents[at].puffLength);
    const file = new PuffedFile(new MemorySource(stream), layout, puffOf);
    const huffer = new Huffer(layout, sink);
    for (let offset = 0; offset < bytes.length;) {
      const piece = read(file, offset, Math.min(random.below(9), bytes.length - offset));
      assertBytes(piece, bytes.subarray(offset, offset += piece.length));
      await huffer.write(piece);
    }
    assertBytes(sink.bytes(), stream);
  }));

Deno.test("huff refuses extents that do not fit", async () => {
  const { bytes, extents: [first, second] } = await puff(interop("blocks/new.gz"));
  const changes = [{ bitOffset: -8 }, { bitLength: first.bitLength + 1 }, { puffOffset: 0 }, { puffLength: NaN }];
  for (const change of changes) {
    await assertFails(() => huff({ bytes, extents: [{ ...first, ...change }, second] }), "corrupt");
  }
  await assertFails(() => huff({ bytes, extents: [second, first] }), "corrupt");
  await assertFails(() => huff({ bytes: bytes.subarray(0, 100), extents: [first] }), "corrupt", /past the end/);
  await assertFails(() => huff({ bytes, extents: [null!] }), "invalid-argument");
});

Deno.test("huffing a damaged puff gives a typed error or a file of the stated size", () =>
  forSeeds(300, async (random) => {
    const { stream } = randomLegalStream(random, { maxTokens: 20 });
    const puffed = await puff(stream);
    puffed.bytes[random.below(puffed.bytes.length)] = random.below(256);
    await huff(puffed).then(
      (file) => assert.equal(file.length, stream.length),
      (error) => assert.ok(isBadData(error), error),
    );
  }));

Deno.test("the side file is read as editors save it, and refused when it is incomplete", async () => {
  const { bytes, extents } = await puff(interop("blocks/new.gz"));
  const size = bytes.length;
  const text = new TextDecoder().decode(formatSideFile(checkLayout(extents, size, DEFAULT_LIMITS)));
  const utf16 = new Uint8Array(Uint16Array.from(`\ufeff${text}`, (character) => character.charCodeAt(0)).buffer);
  for (const saved of [ascii(text), ascii(`\ufeff${text.replaceAll("\n", " \r\n\r\n")}`), utf16]) {
    assert.deepEqual(parseSideFile(saved, size), extents);
  }
  await assertFails(() => parseSideFile(ascii(text), size - 1), "corrupt", /is for a puffed file of/);
  await assertFails(() => parseSideFile(ascii(text.split("\n")[0]), size), "corrupt", /no puffs line/);
  await assertFails(() => parseSideFile(ascii(text.replace(":", ";")), size), "corrupt", /offset:length/);
});
