import { concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { MIB } from "../../lib/base/limits.ts";
import { Inflater } from "../../lib/deflate/inflate/inflater.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { explain, ZipArchive } from "../../mod.ts";
import {
  afterEmptyBlock,
  assertReferenceApplies,
  predictedPatch,
  smallPatch,
} from "../formats/native/prediction_support.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { BitWriter, type Token } from "../support/deflate_assembler.ts";
import { run, SHARED, temporaryFolder, testWith } from "../support/environment.ts";
import { roundTrip } from "../support/native.ts";
import { Random } from "../support/random.ts";
import { randomDeflate64Entry } from "./deflate64_samples.ts";

function inflate(stream: Uint8Array, isDeflate64: boolean): Uint8Array {
  const inflater = new Inflater(new MemorySource(stream), { isDeflate64 });
  const pieces = [];
  while (!inflater.isDone) pieces.push(inflater.next().plain);
  return concat(pieces);
}

async function entriesOf(zip: Uint8Array): Promise<Uint8Array[]> {
  await using archive = await ZipArchive.open(zip);
  const contents = [];
  for (const { name } of archive.entries()) contents.push(await archive.read(name));
  return contents;
}

Deno.test("the same bits are read by the dialect that is asked for", () => {
  const stream = new BitWriter().fixed([97, { length: 1000, distance: 1, isWide: true }], true).bytes();
  const ordinary = new BitWriter().fixed([97, { length: 258, distance: 1 }], true).bytes();
  assert.equal(inflate(stream, true).length, 1001);
  assert.equal(inflate(ordinary, false).length, 259);
  assert.throws(() => inflate(ordinary, true), { code: "truncated" });
});

Deno.test("a far distance needs Deflate64, and text that it can reach", () => {
  const start = new Uint8Array(40_000);
  const reaching = (distance: number) => new BitWriter().stored(start).fixed([{ length: 3, distance }], true).bytes();
  assert.equal(inflate(reaching(40_000), true).length, 40_003);
  assert.throws(() => inflate(reaching(40_000), false), { code: "corrupt" });
  assert.throws(() => inflate(reaching(40_001), true), { code: "corrupt" });
});

Deno.test("randomly assembled streams are read, and rebuilt bit for bit", async () => {
  for (let seed = 0; seed < 14; seed++) {
    const random = new Random(seed);
    const entry = randomDeflate64Entry(random, random.pick([0, 500, 100_000, 200_000]));
    const zip = buildZip([entry]);
    assertBytes((await entriesOf(zip))[0], entry.bytes);
    const recompressed = buildZip([{ name: entry.name, bytes: concat([entry.bytes, random.text(1)]) }]);
    const other = buildZip([{ ...entry, compressed: afterEmptyBlock(entry.compressed) }]);
    for (const before of [recompressed, other]) assert.equal((await predictedPatch(before, zip)).revision, 2);
    assert.equal((await predictedPatch(zip, recompressed)).revision, 2);
  }
});

Deno.test("a long stream is cut between blocks and inside one, beside entries of deflate", async () => {
  const text = new Random(1).bytes(65_536);
  const zipWith = (firstLength: number) => {
    const lengths = [firstLength, ...new Array<number>(70).fill(65_538)];
    const tokens = lengths.map((length): Token => ({ length, distance: 65_536, isWide: true }));
    const writer = new BitWriter().fixed([...text]).fixed(tokens.slice(0, 20)).fixed(tokens.slice(20), true);
    const bytes = inflate(writer.bytes(), true);
    assert.ok(bytes.length > 4 * MIB);
    const neighbour = new Random(firstLength).text(100);
    const entry = { name: "long", method: 9, bytes, compressed: writer.bytes() };
    return buildZip([{ name: "a", bytes: neighbour }, entry, { name: "b", bytes: neighbour }]);
  };
  const { patch } = await smallPatch(zipWith(300), zipWith(400), { jobs: 2 });
  assert.ok(patch.length < 1000, `the patch has ${patch.length} bytes`);
});

Deno.test("an unchanged entry is no lender, and a damaged one is carried as it is", async () => {
  const entry = randomDeflate64Entry(new Random(2), 100_000);
  const copy = { name: "copy", bytes: new Random(3).edit(entry.bytes, 1) };
  await smallPatch(buildZip([entry]), buildZip([entry, copy]));
  const damaged = buildZip([{ ...entry, compressed: entry.compressed.subarray(0, -5) }]);
  await roundTrip(buildZip([entry]), damaged);
  assert.match((await explain(buildZip([entry]), damaged)).entries[0].reason, /damaged/);
  await assert.rejects(entriesOf(damaged), { code: "truncated" });
});

testWith(["python3"], "the reference applier rebuilds Deflate64", async () => {
  const [old, fresh] = [90_000, 130_000].map((bytes) => buildZip([randomDeflate64Entry(new Random(4), bytes)]));
  const { before, after, patch } = await predictedPatch(old, fresh);
  await assertReferenceApplies(before, patch, after);
});

testWith(["7z"], "7-Zip reads the assembled streams alike, and its own give a small patch", async () => {
  using folder = temporaryFolder();
  const entry = randomDeflate64Entry(new Random(5), 300_000, 2);
  const path = folder.write("assembled.zip", buildZip([entry]));
  assertBytes((await run(["7z", "x", "-so", path])).stdout, entry.bytes);

  const text = new Random(6).text(300_000);
  const zips = [];
  for (const [index, bytes] of [text, new Random(7).edit(text, 1)].entries()) {
    await run(["7z", "a", "-tzip", "-mm=Deflate64", `${folder.path}/${index}.zip`, folder.write("text", bytes)]);
    zips.push(Deno.readFileSync(`${folder.path}/${index}.zip`));
    assertBytes((await entriesOf(zips[index]))[0], bytes);
  }
  const { patch, revision } = await smallPatch(zips[0], zips[1]);
  assert.equal(revision, 2);
  assert.ok(patch.length < zips[1].length / 12, `the patch has ${patch.length} of ${zips[1].length} bytes`);
});

testWith(["shared"], "other people's Deflate64 archives are read and rebuilt", async () => {
  const names = ["lorem-ipsum-deflate64", "COMPRESS-380-dd"].map((name) => `commons-compress/${name}`);
  for (const name of [...names, "zipdetails/winzip-ee-enhancedDeflate"]) {
    const zip = Deno.readFileSync(`${SHARED}public/${name}.zip`);
    assert.ok(concat(await entriesOf(zip)).length > 0);
    const emptied = buildZip([{ name: "empty", bytes: NO_BYTES }]);
    assert.equal((await predictedPatch(emptied, zip)).revision, 2, name);
  }
});
