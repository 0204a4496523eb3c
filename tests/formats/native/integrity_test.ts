import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { concat, NO_BYTES, viewOf } from "../../../lib/base/bytes.ts";
import { GIB, MIB } from "../../../lib/base/limits.ts";
import { inflateBatchTask, inflatePieceTask, type ParsedText } from "../../../lib/deflate/inflate/inflate.ts";
import { encodeControls } from "../../../lib/formats/native/coders/common/controls.ts";
import { expand } from "../../../lib/formats/native/diff/expand.ts";
import { Tag } from "../../../lib/formats/native/wire/items.ts";
import { RecordId } from "../../../lib/formats/native/wire/records.ts";
import { Revision } from "../../../lib/formats/native/wire/revision.ts";
import { Action } from "../../../lib/formats/native/wire/windows.ts";
import { ByteWriter } from "../../../lib/io/byte_writer.ts";
import { MemorySink } from "../../../lib/io/sink.ts";
import { MemorySource } from "../../../lib/io/source.ts";
import { openJob, openScratch } from "../../../lib/pool/job.ts";
import type { Task } from "../../../lib/pool/task.ts";
import { apply, applyFile, diff, diffFiles, type ErrorCode } from "../../../mod.ts";
import { identityOf, putTogether } from "../../fuzz/native_patch.ts";
import { buildGzip, buildZip } from "../../support/archives.ts";
import { assert, assertBytes, assertFails } from "../../support/assert.ts";
import { temporaryFolder } from "../../support/environment.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { watchTask } from "../../support/watch.ts";

const random = new Random(1);
const TEXT = random.text(6000);
const [OLD, NEW] = [TEXT, random.edit(TEXT, 4)].map((text) =>
  buildGzip(buildZip([{ name: "a", bytes: text }, { name: "b", bytes: TEXT }]))
);
const PATCH = await diff(OLD, NEW);
const DAMAGE: ErrorCode[] = ["corrupt", "truncated"];

const sha256 = (bytes: Uint8Array) => new Uint8Array(createHash("sha256").update(bytes).digest());

/** A patch for OLD whose checksums are right, whatever its records say. */
function forge(newBytes: number, layerCount: number, records: [RecordId, Uint8Array][]) {
  return putTogether({
    header: { revision: 1, old: identityOf(OLD), new: { ...identityOf(NEW), size: newBytes }, layerCount },
    records: [[RecordId.Recipe, NO_BYTES] as const, ...records].map(([id, payload]) => ({ id, payload })),
  });
}

function windowOf(...controls: number[]): [RecordId, Uint8Array] {
  const coded = encodeControls(Float64Array.from(controls));
  return [
    RecordId.CodedWindow,
    new ByteWriter().varint(controls.length / 3).varint(32).varint(0).u8(10).varint(coded.length).bytes(coded).view(),
  ];
}

const stored = (...bytes: number[]): [RecordId, Uint8Array] => [RecordId.StoredWindow, Uint8Array.from(bytes)];

Deno.test("the wrong old file is named with both hashes before any output", async () => {
  const wrong = OLD.with(100, ~OLD[100]);
  const written: Uint8Array[] = [];
  const output = new WritableStream({ write: (chunk) => void written.push(chunk) });
  const { message } = await assertFails(() => applyFile(wrong, PATCH, output), "wrong-old");
  assert.ok(message.includes(sha256(OLD).toHex()) && message.includes(sha256(wrong).toHex()));
  assert.equal(written.length, 0);
  await assertFails(() => apply(NEW, PATCH), "already-new");
});

Deno.test("every truncation, flipped bit and trailing byte is called damage", async () => {
  for (let at = 0; at < PATCH.length; at++) {
    await assertFails(() => apply(OLD, PATCH.subarray(0, at)), DAMAGE);
    for (let bit = 0; bit < 8; bit++) await assertFails(() => apply(OLD, PATCH.with(at, PATCH[at] ^ 1 << bit)), DAMAGE);
  }
  await assertFails(() => apply(OLD, concat([PATCH, Uint8Array.of(0)])), "corrupt", /follow the end/);
});

Deno.test("an unknown version, record or item asks for a newer release", async () => {
  const later = PATCH.with(4, 200);
  const headerBytes = (await forge(NEW.length, 0, [])).length - 7;
  viewOf(later).setUint32(headerBytes - 4, crc32(later.subarray(0, headerBytes - 4)), true);
  for (const patch of [later, await forge(9, 0, [[99, NO_BYTES]]), await forge(9, 1, [stored(99, 0)])]) {
    await assertFails(() => apply(OLD, patch), "unsupported", /needs a newer deltapuff/);
  }
});

Deno.test("a result with the wrong hash does not replace its target", async () => {
  using folder = temporaryFolder();
  const path = folder.write("file", OLD);
  const forged = await forge(3, 0, [stored(1, 2, 3)]);
  await assertFails(() => applyFile(path, forged, path), "wrong-result");
  await assertFails(() => applyFile(path, PATCH, path, { expectSha256: "0".repeat(64) }), "wrong-result");
  assertBytes(Deno.readFileSync(path), OLD);
  await applyFile(path, PATCH, path, { expectSha256: sha256(NEW).toHex().toUpperCase() });
  assertBytes(Deno.readFileSync(path), NEW);
  assert.deepEqual(folder.names(), ["file"]);
});

Deno.test("patches that claim too much are refused", async () => {
  const hugeStream = new ByteWriter().u8(0).varint(2 ** 40).view();
  const cases: [Uint8Array, ErrorCode, RegExp][] = [
    [await forge(2 ** 50, 0, []), "limit", /maxOutputBytes/],
    [await forge(9, 200, []), "limit", /maxDepth/],
    [await forge(GIB, 0, [windowOf(Action.Literal, GIB, 0)]), "corrupt", /too large/],
    [await forge(GIB, 0, [windowOf(Action.Copy, GIB, 0)]), "corrupt", /outside the old file/],
    [await forge(9, 0, [windowOf(Action.Edit, 5, -1)]), "corrupt", /outside the old file/],
    [await forge(9, 0, [windowOf(Action.Copy, 10, 0)]), "corrupt", /more bytes than it states/],
    [
      await forge(9, 0, [[RecordId.CodedWindow, new ByteWriter().varint(2 ** 40).u8(0).u8(0).u8(10).view()]]),
      "corrupt",
      /invalid/,
    ],
    [await forge(9, 0, [stored()]), "corrupt", /empty/],
    [await forge(9, 1, [stored(Tag.Raw, 1, 0)]), "corrupt", /empty/],
    [await forge(9, 1, [stored(Tag.Raw, 0xff, 0xff, 0xff, 0x7f)]), "corrupt", /too long a frame/],
    [await forge(9, 1, [stored(Tag.ZipDirectory, 2, 0, 0)]), "corrupt", /without its start/],
    [
      await forge(9, 1, [stored(Tag.Stream, hugeStream.length, ...hugeStream), [
        RecordId.Corrections,
        Uint8Array.of(0, 0),
      ]]),
      "corrupt",
      /does not fit/,
    ],
    [await forge(1, 0, [stored(1), [RecordId.Corrections, Uint8Array.of(0, 0)]]), "corrupt", /nothing uses/],
    [
      concat([
        (await forge(9, 0, [])).subarray(0, -5),
        new ByteWriter().u8(RecordId.StoredWindow).varint(2 ** 40).view(),
      ]),
      "corrupt",
      /CRC-32/,
    ],
  ];
  await assertFails(() => apply(OLD, PATCH, { limits: { maxHeaderBytes: 10 } }), "limit", /maxHeaderBytes/);
  for (const [patch, code, message] of cases) await assertFails(() => apply(OLD, patch), code, message);
});

Deno.test("a patch is applied as it trickles in, and output starts before it ends", async () => {
  const noise = random.bytes(4 * MIB);
  const patch = await diff(NO_BYTES, noise);
  const sink = new MemorySink();
  let sent = 0;
  let sentAtFirstOutput = 0;
  const trickle = new ReadableStream({
    pull(controller) {
      const end = sent + random.pick([1, 7, 50_000]);
      controller.enqueue(patch.subarray(sent, end));
      if ((sent = end) >= patch.length) controller.close();
    },
  });
  const write = (chunk: Uint8Array) => {
    sentAtFirstOutput ||= sent;
    return sink.write(chunk);
  };
  await applyFile(NO_BYTES, trickle, new WritableStream({ write }));
  assertBytes(sink.bytes(), noise);
  assert.ok(sentAtFirstOutput < patch.length / 2);
});

Deno.test("old content past apply's memory goes to a temporary file that does not outlive it", async () => {
  using folder = temporaryFolder();
  const text = random.text(MIB);
  const before = concat(Array.from({ length: 18 }, (_, at) => text.with(at, 0)));
  const [oldPath, newPath] = [before, random.edit(before, 5)].map((plain, at) =>
    folder.write(`${at}.gz`, buildGzip(plain, { level: 1 }))
  );
  await diffFiles(oldPath, newPath, `${folder.path}/patch`, { memory: 128 * MIB, effort: "fast", verify: false });
  const missing = { tempDir: `${folder.path}/missing` };
  await assertFails(
    () => applyFile(oldPath, `${folder.path}/patch`, `${folder.path}/out`, missing),
    "io",
    /temporary file/,
  );
  await applyFile(oldPath, `${folder.path}/patch`, `${folder.path}/out`);
  assertBytes(Deno.readFileSync(`${folder.path}/out`), Deno.readFileSync(newPath));
  assert.deepEqual(folder.names(), ["0.gz", "1.gz", "out", "patch"]);
});

/** How many bytes opening the file for a diff inflates. */
async function inflatedBytesOf(file: Uint8Array) {
  using scratch = openScratch(GIB);
  using job = openJob({}, { scratch, memoryBytes: GIB, jobs: 1, inputBytes: 0 });
  let total = 0;
  for (const task of [inflatePieceTask, inflateBatchTask] as Task<never, ParsedText>[]) {
    watchTask(job.pool, task, ({ plain }) => total += plain.length);
  }
  await expand(new MemorySource(NO_BYTES), new MemorySource(file), {
    listsMembers: false,
    inflatesAll: false,
    revision: new Revision(),
  }, job);
  return total;
}

Deno.test("diff stops expanding a bomb, and overlapping entries, and is still exact", async () => {
  const zeros = new Uint8Array(20 * MIB);
  const inner = buildGzip(zeros);
  const bomb = (count: number) => buildGzip(concat(new Array(count).fill(inner)));
  await roundTrip(NO_BYTES, bomb(500), { effort: "fast" });
  const inflatedBytes = await inflatedBytesOf(bomb(500));
  assert.ok(inflatedBytes > MIB && inflatedBytes < 100 * MIB, `${inflatedBytes} bytes of 10 GiB were inflated`);

  const zip = buildZip([{ name: "a", bytes: zeros }]);
  const record = zip.subarray(-22 - 47, -22);
  const end = zip.slice(-22);
  new DataView(end.buffer).setUint32(12, 47 * 5000, true);
  const overlapping = concat([zip.subarray(0, -22 - 47), ...new Array(5000).fill(record), end]);
  assert.ok((await roundTrip(zip, overlapping, { effort: "fast" })).length < 5000);
  assert.equal(await inflatedBytesOf(overlapping), zeros.length);
});

Deno.test("diff on archives nested without end stops at the depth limit", async () => {
  let nested = TEXT;
  for (let depth = 0; depth < 60; depth++) nested = buildZip([{ name: "again.zip", bytes: nested }]);
  const patch = await roundTrip(NO_BYTES, nested);
  await assertFails(() => apply(NO_BYTES, patch, { limits: { maxDepth: 7 } }), "limit", /is 8/);
});

Deno.test(
  "a disk image that is nearly all zeros is opened, with no temporary file",
  { permissions: { read: true } },
  async () => {
    const random = new Random(9);
    const text = random.text(50_000);
    // Three times what this budget lets a file's texts take in memory.
    const image = (file: Uint8Array) => {
      const disk = new Uint8Array(48 * MIB);
      disk.set(file, 20 * MIB);
      return buildGzip(disk);
    };
    const [before, after] = [image(text), image(random.edit(text, 2))];
    assert.ok(after.length < 48 * MIB / 500);
    const patch = await roundTrip(before, after, { memory: 64 * MIB });
    assert.ok(patch.length < 1500, `${patch.length} bytes`);
  },
);
