import { crc32 } from "node:zlib";
import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { ZipArchive } from "../../lib/zip/archive.ts";
import { END_RECORD_BYTES } from "../../lib/zip/records.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { assertContents, edit, rawEntries, storedZip, succeed } from "./support.ts";

const text = new Random(1).text(3_000_000);
const small = text.subarray(0, 5000);

Deno.test("entries are read as bytes and as streams, from a file, bytes or a stream", async () => {
  using folder = temporaryFolder();
  const contents = { large: text, stored: text, empty: NO_BYTES };
  const entries = Object.entries(contents).map(([name, bytes]) => ({ name, bytes, method: name === "stored" ? 0 : 8 }));
  const bytes = buildZip(entries, { descriptors: true, zip64: true, prefix: small });
  for (const input of [folder.write("a.zip", bytes), bytes, ReadableStream.from([bytes])]) {
    await using zip = await ZipArchive.open(input);
    await assertContents(zip, contents);
    assertBytes(concat(await Array.fromAsync(zip.stream("large"))), text);
    assert.equal(zip.entry("stored")?.compressedSize, text.length);
    assert.equal(zip.entry("missing"), undefined);
    await assertFails(() => zip.read("missing"), "not-found", /has no entry missing/);
  }
});

Deno.test("a wrong CRC or size fails the read before the last chunk", async () => {
  for (const method of [0, 8]) {
    for (const [field, change, message] of [[16, 1, /CRC-32/], [24, 1, /instead of/], [24, -1, /longer/]] as const) {
      const bytes = buildZip([{ name: "a", bytes: text, method }]);
      const record = rawEntries(bytes)[0].record;
      const view = viewOf(bytes);
      const at = bytes.length - 22 - record.length + field;
      view.setUint32(at, view.getUint32(at, true) + change, true);
      await using zip = await ZipArchive.open(bytes);
      await assertFails(() => zip.read("a"), "corrupt", message);
      let received = 0;
      await assertFails(async () => {
        for await (const chunk of zip.stream("a")) received += chunk.length;
      }, "corrupt");
      assert.ok(received < text.length - 1);
    }
  }
});

Deno.test("what cannot be read says why", async () => {
  using folder = temporaryFolder();
  const bytes = buildZip([{ name: "secret", bytes: small, flags: 1 }, { name: "odd", bytes: small, method: 12 }]);
  await using zip = await ZipArchive.open(bytes);
  await assertFails(() => zip.read("secret"), "unsupported", /encrypted/);
  await assertFails(() => zip.stream("odd"), "unsupported", /bzip2/);
  await using limited = await ZipArchive.open(storedZip({ small }), { limits: { maxOutputBytes: 10 } });
  await assertFails(() => limited.read("small"), "limit");
  await assertFails(() => ZipArchive.open(folder.write("text", small)), "corrupt", /text: it is not a zip/);
  await assertFails(() => ZipArchive.open(`${folder.path}/text`, { create: true }), "corrupt");
  await assertFails(() => ZipArchive.open(`${folder.path}/missing`), "io");
  await assertFails(() => ZipArchive.open(folder.path), "io", /not a regular file/);
  assertBytes(Deno.readFileSync(`${folder.path}/text`), small);
});

Deno.test("an archive in an entry is not taken for the one around it", async () => {
  using folder = temporaryFolder();
  const inner = storedZip({ deep: small });
  const outers = [
    storedZip({ "in.jar": inner, z: small }),
    storedZip({ "in.jar": inner, z: small }, { prefix: ascii("#!/bin/sh\n"), descriptors: true }),
    buildZip([{ name: "in.jar", bytes: concat([inner, ascii("\n")]), level: 0 }, { name: "z", bytes: small }]),
  ];
  for (const outer of outers) {
    await assertFails(() => ZipArchive.open(outer, { limits: { maxEntries: 1 } }), "limit");
    const damaged = outer.with(outer.length - END_RECORD_BYTES - rawEntries(outer)[1].record.length, 0);
    for (const bytes of [outer.subarray(0, -200), damaged]) {
      const path = folder.write("a.zip", bytes);
      await assertFails(() => ZipArchive.open(bytes), "corrupt");
      await assertFails(() => edit(path, (zip) => zip.add("new", small)), "corrupt");
      assertBytes(Deno.readFileSync(path), bytes);
    }
  }
  for (const parts of [[outers[0], inner], [inner, small], [small, inner, small]]) {
    await assertContents(folder.write("a.zip", concat(parts)), { deep: small });
  }
});

testWith(["mkfifo", "cp"], "an archive is read and merged from a named pipe", async () => {
  using folder = temporaryFolder();
  const pipe = `${folder.path}/pipe`;
  const fill = () => succeed(["cp", folder.write("source.zip", storedZip({ small })), pipe]);
  await succeed(["mkfifo", pipe]);
  await Promise.all([fill(), assertContents(pipe, { small })]);
  await Promise.all([fill(), edit(`${folder.path}/a.zip`, (zip) => zip.merge(pipe), { create: true })]);
  await assertContents(`${folder.path}/a.zip`, { small });
  await assertFails(() => ZipArchive.open(pipe), "io", /not a regular file/);
});

testWith(["zip", "touch"], "Info-ZIP's times before 1970 and after 2038 are read", async () => {
  using folder = temporaryFolder();
  const times = ["1969-06-01T01:02:03Z", "2050-06-01T01:02:03Z"];
  for (const time of times) await succeed(["touch", "-d", time, time], { cwd: folder.path });
  await succeed(["zip", "-q", "a.zip", ...times], { cwd: folder.path });
  await using zip = await ZipArchive.open(`${folder.path}/a.zip`);
  assert.deepEqual(zip.entries().map(({ modified }) => modified), times.map((time) => new Date(time)));
});

Deno.test("of several entries with one name the last counts, and deleting takes them all", async () => {
  using folder = temporaryFolder();
  const entries = [["a", "first"], ["b", "other"], ["a", "last"]].map(([name, text]) => ({ name, bytes: ascii(text) }));
  const path = folder.write("a.zip", buildZip(entries));
  await assertContents(path, { a: ascii("last"), b: ascii("other") });
  await edit(path, (zip) => zip.delete("a"));
  await assertContents(path, { b: ascii("other") });
});

Deno.test("a Unicode path field names the entry, unless it was made for another name", async () => {
  for (const [madeFor, expected] of [["plain", "ünï"], ["other", "plain"]]) {
    const unicode = ascii("ünï");
    const zip = storedZip({ plain: small });
    const block = new ByteWriter().u16(0x7075).u16(5 + unicode.length).u8(1).u32(crc32(madeFor)).bytes(unicode).view();
    const bytes = concat([zip.subarray(0, -22), block, zip.subarray(-22)]);
    const view = viewOf(bytes);
    view.setUint16(zip.length - 22 - 51 + 30, block.length, true);
    view.setUint32(bytes.length - 10, 51 + block.length, true);
    await using opened = await ZipArchive.open(bytes);
    await assertContents(opened, { [expected]: small });
  }
});

Deno.test("a stream stops when its entry is replaced or the archive closed", async () => {
  using folder = temporaryFolder();
  await using zip = await ZipArchive.open(folder.write("a.zip", storedZip({ a: text, b: text })));
  const first = zip.stream("a").getReader();
  const second = zip.stream("b").getReader();
  await first.read();
  await second.read();
  await zip.add("a", new Uint8Array(text.length), { replace: true, level: 0 });
  await assertFails(() => first.read(), "not-found", /deleted while/);
  await zip.close();
  await assertFails(() => second.read(), "invalid-argument", /closed/);
});

Deno.test("a read-only archive refuses edits, and closing it tells where its parts lie", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({ a: small }, { comment: ascii("hi") }));
  Deno.chmodSync(path, 0o444);
  await using zip = await ZipArchive.open(path, { readOnly: true });
  await assertFails(() => zip.delete("a"), "invalid-argument", /reading only/);
  await assertFails(() => zip.add("b", small), "invalid-argument", /reading only/);
  assert.deepEqual(await zip.close(), {
    written: [],
    payload: { offset: 0, length: 5031 },
    directory: { offset: 5031, length: 47 },
    end: { offset: 5078, length: 24 },
    droppedSigningBlock: false,
  });
});
