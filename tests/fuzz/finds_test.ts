// Inputs that once gave a wrong outcome, or cost far more than their size.
import { crc32 } from "node:zlib";
import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import { GIB, MIB } from "../../lib/base/limits.ts";
import { ModelRun, tableBits } from "../../lib/formats/native/coders/common/model_run.ts";
import { WINDOW_BY_EFFORT } from "../../lib/formats/native/coders/mixed/encode.ts";
import { Tag } from "../../lib/formats/native/wire/items.ts";
import { RecordId } from "../../lib/formats/native/wire/records.ts";
import { Action, MAX_BUCKET_BITS } from "../../lib/formats/native/wire/windows.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { JOURNAL_SUFFIX } from "../../lib/io/stamp.ts";
import { apply, ZipArchive } from "../../mod.ts";
import { buildGzip, buildPng } from "../support/archives.ts";
import { assertBytes, assertFails } from "../support/assert.ts";
import { ROOT, temporaryFolder } from "../support/environment.ts";
import { roundTrip } from "../support/native.ts";
import { Random } from "../support/random.ts";
import { codedWindow, identityOf, type LooseRecord, putTogether } from "./native_patch.ts";

const RESULT = ascii("result");
const NO_RECIPE = { id: RecordId.Recipe, payload: NO_BYTES };

/** Applies a patch that states RESULT's hash and this size. */
async function applyForged(size: number, layerCount: number, records: LooseRecord[], oldBytes = NO_BYTES) {
  const header = { revision: 1, old: identityOf(oldBytes), new: { ...identityOf(RESULT), size }, layerCount };
  return await apply(oldBytes, await putTogether({ header, records }), { jobs: 1 });
}

function literals(length: number, bucketBits = 10): LooseRecord {
  return codedWindow(Float64Array.of(Action.Literal, length, 0), [32, 0, bucketBits], NO_BYTES);
}

function item(tag: Tag, frame: ByteWriter): Uint8Array {
  return new ByteWriter().u8(tag).varint(frame.length).bytes(frame.view()).view();
}

Deno.test("a native patch that overstates its result's size is refused", async () => {
  const records = [NO_RECIPE, { id: RecordId.StoredWindow, payload: RESULT }];
  assertBytes(await applyForged(RESULT.length, 0, records), RESULT);
  await assertFails(() => applyForged(RESULT.length + 1, 0, records), "corrupt", /fewer bytes than it states/);
});

Deno.test("a window that the stated size has no room for is refused before it is decoded", async () => {
  // Any later check would call this window too large.
  const records = [NO_RECIPE, literals(GIB)];
  await assertFails(() => applyForged(9, 0, records), "corrupt", /more bytes than it states/);
  await assertFails(() => applyForged(9, 1, records), "limit", /maxExpansionRatio/);
});

Deno.test("a window may have as many literals as max effort gives it, and no more", async () => {
  const { work } = WINDOW_BY_EFFORT.max;
  await assertFails(() => applyForged(work, 0, [NO_RECIPE, literals(work)]), "wrong-result");
  await assertFails(() => applyForged(9, 1, [NO_RECIPE, literals(2 * MIB + 1)]), "corrupt", /too large/);
});

Deno.test("a flood of tiny windows with large tables is refused", async () => {
  const records = [NO_RECIPE, ...new Array(1000).fill(literals(1, MAX_BUCKET_BITS))];
  await assertFails(() => applyForged(1000, 0, records), "corrupt", /tiny windows/);
});

Deno.test("empty PNG chunks cannot pile up past the stated size behind an open batch", async () => {
  const emptyStream = item(Tag.Stream, new ByteWriter().u8(0).varint(0));
  const chunks = item(Tag.PngChunks, new ByteWriter().bytes(ascii("IDAT")).varint(0).varint(1_000_000).varint(0));
  const batchOfTwo = { id: RecordId.Corrections, payload: Uint8Array.of(0, 8) };
  const records = [NO_RECIPE, { id: RecordId.StoredWindow, payload: concat([emptyStream, chunks]) }, batchOfTwo];
  await assertFails(() => applyForged(9, 1, records), "corrupt", /more bytes than it states/);
});

Deno.test("a recipe that finds a stream at every byte is refused before it has listed them", async () => {
  const streamCount = 1000;
  const count = 4 * streamCount + 2;
  const run = new ModelRun(count, tableBits(16 * count, 14));
  const { codeNumber } = run.arena.kernels;
  codeNumber(0, streamCount);
  // The kind, gap, compressed size and plain size of each, and then no lenders.
  for (let left = streamCount; left > 0; left--) [0, 0, 1, 0].forEach((value, index) => codeNumber(1 + index, value));
  codeNumber(0, 0);
  const coded = run.finish();
  const payload = new ByteWriter().varint(count).varint(coded.length).bytes(coded).view();
  const records = [{ id: RecordId.Recipe, payload }];
  await assertFails(() => applyForged(9, 0, records, new Uint8Array(streamCount)), "corrupt", /lacks a stream/);
});

Deno.test("the densest real streams and chunks stay within those bounds", async () => {
  const random = new Random(1);
  const text = random.text(20_000);
  const members = (first: number) => Array.from({ length: 100 }, (_, at) => buildGzip(Uint8Array.of(first + at)));
  const [before, after] = [text, random.edit(text, 3)].map((pixels, side) =>
    buildGzip(concat([...members(100 * side), buildPng(pixels, { chunkBytes: 1 })]))
  );
  await roundTrip(before, after, { effort: "max" });
});

Deno.test("a journal cannot make its archive larger than the two of them", async () => {
  using folder = temporaryFolder();
  const [archive, journal] = ["", JOURNAL_SUFFIX].map((suffix) =>
    Deno.readFileSync(`${ROOT}tests/zip/fixtures/version-1.zip${suffix}`)
  );
  const sizeOffset = 24;
  const crcOffset = 32;
  viewOf(journal).setUint32(sizeOffset, GIB, true);
  viewOf(journal).setUint32(crcOffset, crc32(journal.subarray(0, crcOffset)), true);
  const path = folder.write("a.zip", archive);
  folder.write(`a.zip${JOURNAL_SUFFIX}`, journal);
  await assertFails(() => ZipArchive.open(path, { readOnly: true }), "corrupt", /journal .* is damaged/);
  assertBytes(Deno.readFileSync(path), archive);
});
