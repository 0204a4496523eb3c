import "../../workers/entry.ts";
import { deflateRawSync, deflateSync, gunzipSync, gzipSync } from "node:zlib";
import { apply, applyFile } from "../../lib/api/apply.ts";
import { diff, diffFiles, makePatch } from "../../lib/api/diff.ts";
import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import { writeEndsley } from "../../lib/formats/bsdiff/write_delta.ts";
import { type Header, totalLength, writeHeader } from "../../lib/formats/file_by_file/header.ts";
import { shareableBytes } from "../../lib/formats/file_by_file/recompressor.ts";
import { Scratch } from "../../lib/io/scratch.ts";
import { MemorySink } from "../../lib/io/sink.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { publicFiles, ROOT, temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { raw, stockZlib } from "../support/stock_zlib.ts";
import { changedPair, deflated, headerOf, roundTrip, stored } from "./file_by_file_support.ts";

const FORMAT = { format: "file-by-file" } as const;

/** A patch whose delta spells out the whole new blob. */
async function literalPatch(newBlob: Uint8Array, header: Partial<Header>): Promise<Uint8Array> {
  const sink = new MemorySink();
  await writeEndsley(new MemorySource(NO_BYTES), new MemorySource(newBlob), [], sink);
  const delta = sink.bytes();
  const sizes = { oldBlobBytes: 0, newBlobBytes: newBlob.length, deltaBytes: delta.length };
  return concat([writeHeader({ oldRanges: [], newRanges: [], ...sizes, ...header }), delta]);
}

for (const name of ["cases", "settings"]) {
  Deno.test(`archive-patcher's patch for the ${name} pair applies, and ours recompresses what it does`, async () => {
    const [oldZip, newZip, theirs] = ["old.zip", "new.zip", "file-by-file.patch"].map((file) =>
      Deno.readFileSync(`${ROOT}tests/fixtures/interop/${name}/${file}`)
    );
    assertBytes(await apply(oldZip, theirs), newZip);
    const ours = await headerOf((await roundTrip(oldZip, newZip)).patch);
    const lengths = ours.newRanges.map(({ length }) => length);
    for (const { length } of (await headerOf(theirs)).newRanges) assert.ok(length === 0 || lengths.includes(length));
  });
}

Deno.test("zip64, descriptors, a prefix, a signing block and an empty archive round-trip", async () => {
  const random = new Random(1);
  const text = random.text(30_000);
  const edited = random.edit(text, 3);
  for (
    const shape of [{ zip64: true }, { descriptors: true }, { prefix: text }, { beforeDirectory: random.bytes(99) }]
  ) {
    const [oldZip, newZip] = [text, edited].map((bytes) => buildZip([deflated("a", bytes)], shape));
    const { patch } = await roundTrip(oldZip, newZip);
    assert.equal((await headerOf(patch)).newRanges.length, 1);
    assert.ok(gzipSync(patch).length < 1000);
    await roundTrip(buildZip([]), newZip);
    await roundTrip(oldZip, buildZip([]));
  }
});

Deno.test("long and short entries give the same patch on workers, and apply through a temporary file", async () => {
  const random = new Random(2);
  const long = [random.text(2_300_000), new Uint8Array(18_000_000), random.bytes(300_000)];
  const texts = [...long, ...Array.from({ length: 200 }, () => random.text(1 + random.below(9000)))];
  const oldZip = buildZip(texts.map((bytes, index) => ({ name: `${index}`, bytes, level: 1 })));
  const newZip = buildZip(texts.map((bytes, index) => deflated(`${index}`, random.edit(bytes, 1), 1 + index % 9)));
  const { patch } = await roundTrip(oldZip, newZip, { jobs: 2 });
  assertBytes(await diff(oldZip, newZip, { ...FORMAT, jobs: 1, verify: false }), patch);
  using folder = temporaryFolder();
  await applyFile(folder.write("old", oldZip), folder.write("patch", patch), `${folder.path}/new`, { jobs: 1 });
  assertBytes(Deno.readFileSync(`${folder.path}/new`), newZip);
  assert.deepEqual(folder.names(), ["new", "old", "patch"]);
});

Deno.test("long streams, short ones and the bytes between them come out in order beside a worker", async () => {
  const random = new Random(9);
  const long = concat(Array(80).fill(random.text(20_000)));
  const texts = Array.from({ length: 40 }, (_, index) => index % 8 ? random.text(random.below(3000)) : long);
  const gap = ascii("between");
  let offset = 0;
  const newRanges = texts.map(({ length }, index) => {
    offset += length + gap.length;
    return { offset: offset - length, length, settings: raw(1 + index % 3, 0) };
  });
  // Four of the five long streams can overlap another by 1.5 MiB, and the short ones all of their length.
  assert.equal(shareableBytes(newRanges), 4 * 1.5 * 2 ** 20 + totalLength(newRanges) - 5 * long.length);
  assert.equal(shareableBytes([newRanges[0]]), 0);
  const patch = await literalPatch(concat(texts.flatMap((text) => [gap, text])), { newRanges });
  const expected = concat(texts.flatMap((text, index) => [gap, stockZlib(text, newRanges[index].settings)]));
  for (const jobs of [1, 2]) assertBytes(await apply(NO_BYTES, patch, { jobs }), expected);
});

Deno.test("entries that are damaged, or lie about their size, are carried as they are", async () => {
  const random = new Random(3);
  for (const text of [random.text(5000), random.text(1_500_000)]) {
    const sound = deflated("a", text, 1);
    const edited = buildZip([deflated("a", random.edit(text, 2), 1)]);
    const flawed = [
      { ...sound, compressed: sound.compressed!.subarray(0, -20) },
      { ...sound, bytes: text.subarray(0, 100) },
      { ...sound, bytes: concat([text, text]) },
    ];
    for (const zip of flawed.map((entry) => buildZip([entry]))) {
      assert.deepEqual((await headerOf((await roundTrip(zip, edited, { jobs: 1 })).patch)).oldRanges, []);
      assert.equal((await roundTrip(edited, zip, { jobs: 1 })).plan[0].reason, "DEFLATE_UNSUITABLE");
    }
  }
});

Deno.test("entries that share their data are inflated once", async () => {
  const text = new Random(4).text(5000);
  const zip = buildZip([deflated("a", text), deflated("b", text)]).slice();
  const secondHeaderOffsetField = zip.length - 22 - "b".length - 4;
  viewOf(zip).setUint32(secondHeaderOffsetField, 0, true);
  assert.equal((await headerOf((await roundTrip(buildZip([]), zip)).patch)).newRanges.length, 1);
});

Deno.test("diff stops expanding at the limits, and still gives a correct patch", async () => {
  const { plan } = await roundTrip(...changedPair([9000, 2000]), { limits: { maxExpandedBytes: 5000 } });
  assert.deepEqual(plan.map(({ reason }) => reason), ["RESOURCE_CONSTRAINED", "COMPRESSED_BYTES_CHANGED"]);
});

Deno.test("an entry that would outgrow the Java applier is held back, and such a file is refused", async () => {
  const zip = buildZip([deflated("a", ascii("small")), stored("padding", new Uint8Array(2_200_000))]).slice();
  viewOf(zip).setUint32(zip.length - 22 - (46 + "padding".length) - (46 + "a".length) + 24, 2 ** 31 - 100, true);
  assert.equal((await roundTrip(buildZip([]), zip)).plan[0].reason, "RESOURCE_CONSTRAINED");
  using scratch = new Scratch(0);
  const huge = { size: 2 ** 31, readInto() {} };
  await assertFails(
    () => makePatch(new MemorySource(zip), huge, scratch, FORMAT),
    "unsupported",
    /new file.*cannot hold/,
  );
});

Deno.test("an input that is not a zip is refused by name", async () => {
  await assertFails(() => diff(ascii("text"), buildZip([]), FORMAT), "unsupported", /^the old file .*not a zip/);
  await assertFails(() => diff(buildZip([]), NO_BYTES, FORMAT), "unsupported", /^the new file .*not a zip/);
});

testWith(["shared"], "other people's zip files round-trip, or are refused as no zip", async () => {
  let previous = buildZip([]);
  let count = 0;
  for (const zip of publicFiles().map((path) => Deno.readFileSync(path))) {
    const options = { jobs: 1, limits: { maxExpandedBytes: 20_000_000 } };
    if (await roundTrip(previous, zip, options).catch((error) => assert.equal(error.code, "unsupported", error))) {
      previous = zip;
      count++;
    }
  }
  assert.ok(count > 30, `only ${count}`);
});

Deno.test("compress wraps the same patch in gzip", async () => {
  const pair = changedPair([40_000]);
  const { patch } = await roundTrip(...pair, { compress: true });
  assertBytes(gunzipSync(patch), (await roundTrip(...pair)).patch);
  assert.ok(patch.length < 500);
});

Deno.test("apply unwraps gzip, zlib and raw deflate from a stream, and checks the wrapper", async () => {
  const random = new Random(5);
  const oldZip = buildZip([]);
  const newZip = buildZip([stored("a", random.text(2_500_000))]);
  const { patch } = await roundTrip(oldZip, newZip);
  const members = [patch.subarray(0, 100), patch.subarray(100)];
  const checked = [gzipSync(patch), concat(members.map((part) => gzipSync(part))), deflateSync(patch)];
  for (const wrapped of [...checked, deflateRawSync(patch), deflateRawSync(patch, { level: 0 })]) {
    const chunks: Uint8Array[] = [];
    const parts: Uint8Array[] = [];
    for (let at = 0; at < wrapped.length;) chunks.push(wrapped.subarray(at, at += random.below(30_000)));
    await applyFile(
      oldZip,
      ReadableStream.from(chunks),
      new WritableStream({ write: (part) => void parts.push(part) }),
    );
    assertBytes(concat(parts), newZip);
    await assertFails(() => apply(oldZip, wrapped.subarray(0, -1)), "truncated");
    await assertFails(() => apply(oldZip, concat([wrapped, ascii("x")])), "corrupt", /followed by/);
  }
  for (const wrapped of checked) {
    await assertFails(() => apply(oldZip, wrapped.with(-1, wrapped.at(-1)! ^ 1)), "corrupt", /checksum/);
  }
  await assertFails(() => apply(oldZip, gzipSync(ascii("not a patch"))), "corrupt", /known format/);
});

Deno.test("apply makes wrapped, adjacent and empty ranges", async () => {
  const blob = new Random(6).text(3000);
  const wrapped = { ...raw(9), wrapped: true };
  const newRanges = [[0, 0], [0, 1000], [1000, 2000], [3000, 0]].map(([offset, length], index) => (
    { offset, length, settings: index % 2 ? wrapped : raw(1) }
  ));
  const streams = newRanges.map(({ offset, length, settings }) =>
    stockZlib(blob.subarray(offset, offset + length), settings)
  );
  assertBytes(await apply(NO_BYTES, await literalPatch(blob, { newRanges })), concat(streams));
  assertBytes(await apply(NO_BYTES, await literalPatch(NO_BYTES, { newRanges: [newRanges[0]] })), streams[0]);
});

Deno.test("an old file that does not inflate as the patch states is named as wrong, and a bomb is refused", async () => {
  const [oldZip, newZip] = changedPair([20_000]);
  const { patch } = await roundTrip(oldZip, newZip);
  for (
    const wrong of [
      NO_BYTES,
      concat([oldZip, ascii("x")]),
      oldZip.map((byte) => byte | 6),
      changedPair([20_001])[0],
    ]
  ) {
    await assertFails(() => apply(wrong, patch), "wrong-old");
  }
  const bomb = deflateRawSync(new Uint8Array(30_000_000));
  const oldRanges = [{ offset: 0, length: bomb.length }];
  const understated = await literalPatch(NO_BYTES, { oldRanges, oldBlobBytes: 1000 });
  await assertFails(() => apply(bomb, understated), "wrong-old", /another size/);
  const honest = await literalPatch(NO_BYTES, { oldRanges, oldBlobBytes: 30_000_000 });
  await assertFails(() => apply(bomb, honest, { limits: { maxExpansionRatio: 10 } }), "limit", /maxExpansionRatio/);
});

Deno.test("a header that lies is refused", async () => {
  const blob = ascii("0123456789");
  const range = (offset: number, length: number, settings = raw(6)) => ({ offset, length, settings });
  const lies: [Partial<Header>, Parameters<typeof assertFails>[1], RegExp][] = [
    [{ oldRanges: [range(0, 5), range(4, 5)] }, "corrupt", /overlap/],
    [{ newRanges: [range(5, 1), range(0, 1)] }, "corrupt", /out of order/],
    [{ newRanges: [range(5, 0), range(5, 0)] }, "corrupt", /repeats an empty range/],
    [{ newRanges: [range(5, 6)] }, "corrupt", /outside/],
    [{ newRanges: [range(0, 1, raw(0))] }, "corrupt", /level 0/],
    [{ newRanges: [range(0, 1, raw(6, 3))] }, "corrupt", /strategy 3/],
    [{ oldRanges: [range(0, 1)] }, "wrong-old", /too short/],
    [{ oldBlobBytes: 2 ** 40 }, "wrong-old", /another size/],
    [{ oldBlobBytes: 2 ** 63 }, "corrupt", /impossible/],
    [{ newBlobBytes: 2 ** 40 }, "corrupt", /too short/],
    [{ newBlobBytes: 2 ** 40, deltaBytes: 2 ** 41 }, "limit", /maxOutputBytes/],
    [{ newBlobBytes: 2 ** 40, deltaBytes: 2 ** 41, newRanges: [range(0, 2 ** 40)] }, "limit", /maxExpandedBytes/],
    [{ newBlobBytes: 9 }, "corrupt", /states 9/],
    [{ deltaBytes: 1000 }, "corrupt", /not as long/],
  ];
  for (const [header, code, message] of lies) {
    await assertFails(async () => apply(NO_BYTES, await literalPatch(blob, header)), code, message);
  }
  const patch = await literalPatch(blob, { newRanges: [range(0, 1)] });
  const [oldCount, windowId, deltaCount, deltaFormat] = [20, 44, 51, 52];
  await assertFails(() => apply(NO_BYTES, patch.with(oldCount, 127)), "limit", /maxEntries/);
  await assertFails(() => apply(NO_BYTES, patch, { limits: { maxHeaderBytes: 40 } }), "limit", /maxHeaderBytes/);
  await assertFails(() => apply(NO_BYTES, patch.with(windowId, 1)), "unsupported", /window 1/);
  await assertFails(() => apply(NO_BYTES, patch.with(deltaCount, 2)), "corrupt", /2 deltas/);
  await assertFails(() => apply(NO_BYTES, patch.with(deltaFormat, 1)), "unsupported", /format 1/);
  await assertFails(() => apply(NO_BYTES, concat([patch, blob])), "corrupt", /followed by/);
});

Deno.test("a cut patch is refused, and a changed one gives the right file or a typed error", async () => {
  const [oldZip, newZip] = changedPair([150, 200]);
  const { patch } = await roundTrip(oldZip, newZip);
  const random = new Random(7);
  const expectSha256 = new Uint8Array(await crypto.subtle.digest("SHA-256", newZip.slice())).toHex();
  const codes = ["corrupt", "truncated", "unsupported", "limit", "wrong-old", "wrong-result"];
  for (let at = 0; at < patch.length; at += at < 200 ? 1 : 7) {
    await assertFails(() => apply(oldZip, patch.subarray(0, at)), "truncated");
    await apply(oldZip, patch.with(at, patch[at] ^ (1 << random.below(8))), { expectSha256 }).then(
      (rebuilt) => assertBytes(rebuilt, newZip),
      (error) => assert.ok(codes.includes(error.code), error),
    );
  }
});

Deno.test("an abort stops diff and leaves no file", async () => {
  using folder = temporaryFolder();
  const controller = new AbortController();
  const [oldZip, newZip] = changedPair([300_000, 300_001]);
  const options = { ...FORMAT, signal: controller.signal, onProgress: () => controller.abort(new Error("stop")) };
  await assert.rejects(diffFiles(oldZip, newZip, `${folder.path}/patch`, options), /stop/);
  assert.deepEqual(folder.names(), []);
});
