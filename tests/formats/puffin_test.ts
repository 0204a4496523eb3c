import "../../workers/entry.ts";
import * as fc from "npm:fast-check@5.0.1";
import { apply } from "../../lib/api/apply.ts";
import { bsdiff, puff } from "../../lib/api/building_blocks.ts";
import { diff, makePatch } from "../../lib/api/diff.ts";
import type { DiffOptions } from "../../lib/api/options.ts";
import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { isBadData } from "../../lib/base/errors.ts";
import { DEFAULT_LIMITS, GIB, MIB } from "../../lib/base/limits.ts";
import type { PuffLayout } from "../../lib/deflate/puff/layout.ts";
import { type EntryAccount, STRUCTURE } from "../../lib/formats/common/format.ts";
import { describePatch } from "../../lib/formats/puffin/describe.ts";
import { puffinHeader, readPuffinHeader } from "../../lib/formats/puffin/header.ts";
import { PuffCache } from "../../lib/formats/puffin/puff_cache.ts";
import { Scratch } from "../../lib/io/scratch.ts";
import { MemorySource, read, type Source } from "../../lib/io/source.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";
import { buildGzip, buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { BitWriter, randomLegalStream } from "../support/deflate_assembler.ts";
import { publicFiles, testWith } from "../support/environment.ts";
import { assertEveryTruncationFails, deflateSomehow, interop, PUFFIN_CASES } from "../support/interop.ts";
import { Random } from "../support/random.ts";

const readerOf = (patch: Uint8Array) => new StreamReader([patch], "the patch");
const SMALL_OLD = buildGzip(new Random(1).text(400));
const SMALL_NEW = buildGzip(new Random(1).text(430));

async function roundTrip(before: Uint8Array, after: Uint8Array, options: DiffOptions = {}) {
  const patch = await diff(before, after, { format: "puffin", verify: false, effort: "fast", ...options });
  assertBytes(await apply(before, patch), after);
  const reader = readerOf(patch);
  const header = await readPuffinHeader(reader, DEFAULT_LIMITS);
  const extentCounts = [header.oldLayout.extents.length, header.newLayout.extents.length];
  return { patch, ...header, extentCounts, delta: patch.subarray(reader.offset) };
}

Deno.test("Puffin's patches apply, and ours for the same pairs are together no larger", async () => {
  let ours = 0;
  let theirs = 0;
  for (const { name, oldName, newName } of PUFFIN_CASES) {
    const patch = interop(`${name}/puffin.patch`);
    const before = interop(oldName);
    const after = interop(newName);
    assertBytes(await apply(before, patch), after, name);
    const { oldBytes, newBytes, delta } = await describePatch(readerOf(patch), DEFAULT_LIMITS);
    assert.deepEqual([oldBytes, newBytes, delta], [before.length, after.length, "BSDF2"]);
    ours += (await roundTrip(before, after, { effort: "default" })).patch.length;
    theirs += patch.length;
  }
  assert.ok(ours <= theirs, `${ours} bytes against ${theirs}`);
});

Deno.test("empty files and length 258 as symbol 284 round-trip", async () => {
  const files = [NO_BYTES, interop("length-258-as-284.deflate"), SMALL_OLD];
  for (const before of files) for (const after of files) await roundTrip(before, after);
});

testWith(["shared"], "every public file round-trips from the one before it", async () => {
  let before = NO_BYTES;
  for (const path of publicFiles()) await roundTrip(before, before = Deno.readFileSync(path));
});

Deno.test("archives of assembled, encoded and damaged streams round-trip", () =>
  fc.assert(
    fc.asyncProperty(fc.integer(), async (seed) => {
      const random = new Random(seed);
      const text = random.text(random.below(8000));
      const assembled = () => {
        const { stream, plain } = randomLegalStream(random, { length258As284: true });
        return { name: "assembled", bytes: plain, compressed: stream };
      };
      const kept = assembled();
      const [before, after] = [text, random.edit(text, 3)].map((bytes) =>
        buildZip([assembled(), kept, { name: "text", bytes, compressed: deflateSomehow(random, bytes) }])
      );
      await roundTrip(before, random.edit(after, random.below(2)));
    }),
    { seed: 1, numRuns: 60, endOnFailure: true },
  ));

Deno.test("equal blocks stay unpuffed, unless a changed block draws on them", async () => {
  const random = new Random(2);
  const [first, second] = ["a", "b"].map((name) => ({ name, bytes: random.text(6000) }));
  const before = buildZip([first, second]);
  assert.deepEqual((await roundTrip(before, before)).extentCounts, [0, 0]);
  const edited = { name: "c", bytes: concat([second.bytes, ascii("more")]) };
  assert.deepEqual((await roundTrip(before, buildZip([first, edited]))).extentCounts, [1, 1]);
  const { patch, extentCounts } = await roundTrip(before, buildZip([first, second, edited]));
  assert.deepEqual(extentCounts, [1, 2]);
  assert.ok(patch.length < 600, `${patch.length} bytes`);
});

Deno.test("an equal block at another bit is puffed", async () => {
  const literals = [...new Random(3).bytes(3000)];
  const before = new BitWriter().fixed(literals, true).bytes();
  const after = new BitWriter().fixed([]).fixed(literals, true).bytes();
  const { patch, extentCounts } = await roundTrip(before, after);
  assert.deepEqual(extentCounts, [1, 1]);
  assert.ok(patch.length < 200, `${patch.length} bytes`);
});

Deno.test("a block that old Puffin clients misread is left out of a patch, but not of a puff", async () => {
  const litlenLengths = Array(258).fill(0);
  const distanceLengths = [...Array.from({ length: 15 }, (_, at) => at + 1), 15];
  [litlenLengths[97], litlenLengths[256], litlenLengths[257]] = [2, 1, 2];
  const stream = new BitWriter().dynamic([97, { length: 3, distance: 1 }], { litlenLengths, distanceLengths }, true)
    .bytes();
  assert.deepEqual((await roundTrip(NO_BYTES, stream)).extentCounts, [0, 0]);
  assert.equal((await puff(stream)).extents.length, 1);
});

Deno.test("the patch does not depend on the number of jobs", async () => {
  const random = new Random(4);
  const entries = Array.from({ length: 30 }, (_, at) => ({ name: `${at}`, bytes: random.text(60_000) }));
  const edited = entries.map((entry, at) => at % 3 ? entry : { ...entry, bytes: random.edit(entry.bytes, 2) });
  const [inline, pooled] = await Array.fromAsync(
    [1, 2],
    (jobs) => roundTrip(buildZip(entries), buildZip(edited), { jobs }),
  );
  assertBytes(pooled.patch, inline.patch);
});

Deno.test("the accounts put the weight on the entry that changed", async () => {
  const random = new Random(5);
  const [kept, before, after] = ["a", "b", "b"].map((name) => ({ name, bytes: random.text(9000) }));
  for (const format of ["puffin", "bsdiff"] as const) {
    using scratch = new Scratch(MIB);
    const accounts: EntryAccount[] = [];
    const [oldFile, newFile] = [before, after].map((entry) => new MemorySource(buildZip([entry, kept])));
    await makePatch(oldFile, newFile, scratch, { format }, accounts);
    assert.deepEqual(accounts.map(({ name, status }) => [name, status]), [["b", "changed"], ["a", "unchanged"], [
      STRUCTURE,
      "changed",
    ]]);
    assert.ok(accounts[0].weight > 2000 && accounts[1].weight < 20);
  }
});

Deno.test("a cache that thrashes soon stops puffing again", async () => {
  const file = interop("blocks/new.gz");
  const { bytes, extents } = await puff(file);
  const memory = new MemorySource(file);
  for (const [capacityBytes, expectedReads] of [[MIB, 2], [0, 3]]) {
    using scratch = new Scratch(MIB);
    let reads = 0;
    const counted: Source = {
      size: file.length,
      readInto: (target, offset) => memory.readInto(target, (reads++, offset)),
    };
    const cache = new PuffCache(counted, extents, capacityBytes, scratch);
    for (let turn = 0; turn < 50; turn++) {
      const { puffOffset, puffLength } = extents[turn % 2];
      assertBytes(read(cache.puffOf(turn % 2), 0, puffLength), bytes.subarray(puffOffset, puffOffset + puffLength));
    }
    assert.equal(reads, expectedReads);
  }
});

Deno.test("a cache puts nothing aside for a reader in order, and puffs nothing thrice for any", async () => {
  const random = new Random(8);
  const file = buildZip(Array.from({ length: 60 }, (_, at) => ({ name: `${at}`, bytes: random.text(200 + 90 * at) })));
  const { bytes, extents } = await puff(file);
  const memory = new MemorySource(file);
  const puffCounts = new Map<number, number>();
  const counted: Source = {
    size: file.length,
    readInto(target, offset) {
      puffCounts.set(offset, (puffCounts.get(offset) ?? 0) + 1);
      memory.readInto(target, offset);
    },
  };
  using noSpace = new Scratch(0, () => assert.fail("a puff was put aside"));
  using scratch = new Scratch(MIB);
  const jumps = Array.from({ length: 3000 }, () => random.below(extents.length));
  for (const [space, indexes, mostPuffs] of [[noSpace, [...extents.keys()], 1], [scratch, jumps, 2]] as const) {
    const cache = new PuffCache(counted, extents, 10_000, space);
    puffCounts.clear();
    for (const index of indexes) {
      const { puffOffset, puffLength } = extents[index];
      assertBytes(read(cache.puffOf(index), 0, puffLength), bytes.subarray(puffOffset, puffOffset + puffLength));
    }
    assert.equal(Math.max(...puffCounts.values()), mostPuffs);
  }
});

Deno.test("the wrong old file is named as that", async () => {
  const { patch } = await roundTrip(SMALL_OLD, SMALL_NEW);
  await assertFails(() => apply(SMALL_NEW, patch), "wrong-old", /has \d+ bytes/);
  await assertFails(() => apply(new Uint8Array(SMALL_OLD.length), patch), "wrong-old", /not the one/);
});

Deno.test("a truncated patch gives a typed error", async () => {
  const { patch } = await roundTrip(SMALL_OLD, SMALL_NEW);
  await assertEveryTruncationFails(SMALL_OLD, patch);
});

Deno.test("a stale tail after a bsdiff delta is ignored, whatever its length and the codec before it", async () => {
  const { patch, delta } = await roundTrip(SMALL_OLD, SMALL_NEW);
  const header = patch.subarray(0, -delta.length);
  const [puffedOld, puffedNew] = await Promise.all([puff(SMALL_OLD), puff(SMALL_NEW)]);
  const inBzip2 = concat([header, await bsdiff(puffedOld.bytes, puffedNew.bytes, { layout: "bsdiff40" })]);
  const withoutExtras = (await roundTrip(SMALL_OLD, SMALL_OLD)).patch;
  const tails = [Uint8Array.of(0), interop("cases/puffin.patch").subarray(patch.length), new Random(7).bytes(3 * MIB)];
  for (const [valid, after] of [[patch, SMALL_NEW], [inBzip2, SMALL_NEW], [withoutExtras, SMALL_OLD]]) {
    for (const tail of tails) assertBytes(await apply(SMALL_OLD, concat([valid, tail])), after);
  }
});

Deno.test("a patch with any one byte damaged gives a typed error or a result of the right size", async () => {
  const { patch } = await roundTrip(SMALL_OLD, SMALL_NEW);
  const random = new Random(6);
  for (let at = 0; at < patch.length; at++) {
    await apply(SMALL_OLD, patch.with(at, patch[at] ^ 1 << random.below(8))).then(
      (result) => assert.equal(result.length, SMALL_NEW.length),
      (error) => assert.ok(isBadData(error) || error.code === "wrong-old", error),
    );
  }
});

Deno.test("hostile headers are refused", async () => {
  const { patch, oldLayout, newLayout, delta } = await roundTrip(SMALL_OLD, SMALL_NEW);
  const [extent] = newLayout.extents;
  const refuses = async (change: Partial<PuffLayout>, code: "corrupt" | "limit" | "unsupported", message: RegExp) => {
    const hostile = concat([puffinHeader(oldLayout, { ...newLayout, ...change }), delta]);
    await assertFails(() => apply(SMALL_OLD, hostile), code, message);
  };
  await refuses({ extents: [extent, extent] }, "corrupt", /overlaps/);
  await refuses({ extents: [{ ...extent, bitOffset: GIB }] }, "corrupt", /does not fit/);
  await refuses({ extents: [{ ...extent, puffLength: GIB }] }, "corrupt", /does not fit/);
  await refuses({ extents: [{ ...extent, bitLength: GIB, puffLength: GIB }] }, "limit", /one extent needs/);
  await refuses({ extents: [{ ...extent, bitLength: 8 * GIB }] }, "unsupported", /255 MiB/);
  await refuses({ puffedBytes: 20 }, "corrupt", /past the end/);
  await refuses({ puffedBytes: 1024 * GIB }, "limit", /maxOutputBytes/);
  await refuses({ puffedBytes: GIB }, "corrupt", /its header states/);
  await assertFails(() => apply(SMALL_OLD, patch, { limits: { maxEntries: 0 } }), "limit", /extents/);
  await assertFails(
    () => apply(SMALL_OLD, concat([ascii("PUF1"), new Uint8Array(99).fill(255)])),
    "limit",
    /maxHeaderBytes/,
  );
});
