import { ascii, NO_BYTES } from "../../lib/base/bytes.ts";
import { deflate } from "../../lib/deflate/zlib/deflate.ts";
import { ZipArchive } from "../../lib/zip/archive.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { ARCHIVE_MODULE, assertContents, edit, namesTopDown, rawEntry, storedZip, succeed } from "./support.ts";

const text = new Random(2).text(1_500_000);
const small = text.subarray(0, 5000);
const CREATE = { create: true };

Deno.test("bytes, a file and a stream give the same archive, with zlib's bytes", async () => {
  using folder = temporaryFolder();
  for (const bytes of [NO_BYTES, small, text]) {
    for (const level of [0, 1, 9]) {
      const file = folder.write("content", bytes);
      const archives: Uint8Array[] = [];
      const path = `${folder.path}/a.zip`;
      for (const content of [bytes, file, ReadableStream.from([bytes.subarray(0, 77), bytes.subarray(77)])]) {
        await edit(path, (zip) => zip.add("a", content, { level, mode: 0o644 }), CREATE);
        assertBytes(rawEntry(path, "a").data, level ? deflate(bytes, { level, strategy: 0, wrapped: false }) : bytes);
        await assertContents(path, { a: bytes });
        archives.push(Deno.readFileSync(path));
        Deno.removeSync(path);
      }
      for (const archive of archives) assertBytes(archive, archives[0]);
    }
  }
});

Deno.test("workers start only for much text, and never change the bytes", async () => {
  using folder = temporaryFolder();
  const RealWorker = Worker;
  const many = Array.from({ length: 40 }, (_, at) => text.subarray(at, at * at * 300));
  let started = 0;
  globalThis.Worker = new Proxy(RealWorker, {
    construct: (target, args) => (started++, Reflect.construct(target, args)),
  });
  try {
    const build = async (name: string, jobs: number, contents: Uint8Array[]) => {
      const items = contents.map((content, index) => ({ name: `${index}`, content }));
      await edit(`${folder.path}/${name}`, (zip) => zip.addAll(items), { create: true, jobs });
      return Deno.readFileSync(`${folder.path}/${name}`);
    };
    await build("small.zip", 2, many.slice(0, 10));
    const inline = await build("inline.zip", 1, many);
    assert.equal(started, 0);
    assertBytes(await build("parallel.zip", 2, many), inline);
    assert.equal(started, 2);
    await assertContents(`${folder.path}/parallel.zip`, Object.fromEntries(many.entries()));
  } finally {
    globalThis.Worker = RealWorker;
  }
});

Deno.test("a process ends with an archive still open, and its edit does not count", async () => {
  using folder = temporaryFolder();
  const before = storedZip({ small });
  const path = folder.write("a.zip", before);
  const script = `import { ZipArchive } from "${ARCHIVE_MODULE}";
    const zip = await ZipArchive.open(Deno.args[0], { jobs: 2 });
    await zip.addAll(["a", "b"].map((name) => ({ name, content: new Uint8Array(500000) })));`;
  await succeed([Deno.execPath(), "eval", script, path]);
  await assertContents(path, { small });
  assertBytes(Deno.readFileSync(path), before);
});

Deno.test("a refused call leaves the archive open and the edit so far alone", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({ a: small }));
  await edit(path, async (zip) => {
    await zip.add("b", small);
    await assertFails(() => zip.addAll([{ name: "c", content: small }, { name: "a", content: small }]), "exists");
    await assertFails(() => zip.addAll([{ name: "c", content: small }, { name: "c", content: small }]), "exists");
    await assertFails(() => zip.add("c", `${folder.path}/missing`), "io", /missing/);
    await assertFails(() => zip.add("c", path), "invalid-argument", /itself/);
    await assertFails(() => zip.merge(path), "invalid-argument", /itself/);
    await assertFails(() => zip.merge(small), "corrupt");
    await assertFails(() => zip.merge(storedZip({ c: small }), { entries: ["d"] }), "not-found");
    for (
      const name of ["", "/a", "../a", "a/../../b", "..\\a", "C:/a", "a\0", "\ud800", "x".repeat(65536), "folder/"]
    ) {
      await assertFails(() => zip.add(name, small), "invalid-argument");
    }
    const content = ReadableStream.from([small]);
    await assertFails(() => zip.addAll(["c", "d"].map((name) => ({ name, content }))), "invalid-argument", /only once/);
    const aligns = [3, 65536, "16"].map((align) => ({ align }));
    for (const options of [...aligns, { level: 10 }, { mode: -1 }, { modified: new Date(NaN) }]) {
      await assertFails(() => zip.add("c", small, options), "invalid-argument");
    }
    assert.equal(await zip.delete("missing"), false);
  });
  await assertContents(path, { a: small, b: small });
});

Deno.test("a stream that does not give bytes is refused", async () => {
  using folder = temporaryFolder();
  const words = ReadableStream.from([Uint16Array.of(1000)]) as unknown as ReadableStream<Uint8Array>;
  await assertFails(() => edit(`${folder.path}/a.zip`, (zip) => zip.add("a", words), CREATE), "invalid-argument");
  assert.deepEqual(folder.names(), []);
});

Deno.test("calls run in order without being awaited, and an entry can be replaced by its own stream", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({ a: text, z: small }));
  await edit(path, (zip) =>
    Promise.all([
      zip.add("a", zip.stream("a"), { replace: true }),
      zip.add("b", small),
      zip.delete("b"),
      zip.add("b", ascii("second")),
    ]));
  await assertContents(path, { a: text, z: small, b: ascii("second") });
  await using zip = await ZipArchive.open(path);
  assert.deepEqual(zip.entries().map(({ name, method }) => [name, method]), [["a", 8], ["z", 0], ["b", 8]]);
});

Deno.test("a folder is added in order, with its modes, fixed times, and without the archive in it", async () => {
  using folder = temporaryFolder();
  Deno.mkdirSync(`${folder.path}/bin`);
  Deno.chmodSync(`${folder.path}/bin`, 0o750);
  Deno.chmodSync(folder.write("bin/run", small), 0o755);
  Deno.chmodSync(folder.write("ä.txt", small), 0o600);
  await using zip = await ZipArchive.open(`${folder.path}/a.zip`, CREATE);
  await zip.add("link", ascii("bin/run"), { mode: 0o120777 });
  await zip.add("", folder.path);
  const modes = zip.entries().map(({ name, mode }) => `${name} ${mode?.toString(8)}`);
  assert.deepEqual(modes, ["link 120777", "bin/ 40750", "bin/run 100755", "ä.txt 100600"]);
  for (const { modified } of zip.entries()) assert.equal(modified.toISOString(), "1980-01-01T00:00:00.000Z");
  Deno.symlinkSync(folder.path, `${folder.path}/bin/loop`);
  await assertFails(() => zip.add("again", folder.path), "io", /links to a folder above/);
});

Deno.test("times are recorded when asked for", async () => {
  using folder = temporaryFolder();
  const file = folder.write("file", small);
  const time = new Date("2021-03-04T05:06:07Z");
  Deno.utimeSync(file, time, time);
  await using zip = await ZipArchive.open(`${folder.path}/a.zip`, CREATE);
  await zip.add("source", file, { modified: "source" });
  await zip.add("late", small, { modified: new Date("2099-12-31T23:59:59Z") });
  assert.deepEqual(zip.entries().map(({ modified }) => modified), [time, new Date("2099-12-31T23:59:58Z")]);
});

Deno.test("merge copies compressed bytes as they are, and renames, aligns or recompresses on request", async () => {
  using folder = temporaryFolder();
  const entries = [{ name: "a", bytes: small }, { name: "b", bytes: text }, { name: "d/", bytes: NO_BYTES, method: 0 }];
  const source = folder.write("source.zip", buildZip(entries, { descriptors: true, zip64: true }));
  const path = `${folder.path}/a.zip`;
  await edit(path, async (zip) => {
    await zip.add("d/", NO_BYTES);
    assert.equal(await zip.merge(source), 2);
    await assertFails(() => zip.merge(source), "exists");
    const selected = [{ name: "a", as: "é", align: 4096 }, { name: "b", as: "stored", level: 0 }];
    await zip.merge(Deno.readFileSync(source), { entries: selected });
    await zip.merge(source, { entries: ["b"], level: 1, replace: true });
  }, CREATE);
  await assertContents(path, { "d/": NO_BYTES, a: small, b: text, é: small, stored: text });
  for (const name of ["a", "é"]) assertBytes(rawEntry(path, name).data, rawEntry(source, "a").data);
  assert.equal(rawEntry(path, "é").dataOffset % 4096, 0);
  assertBytes(rawEntry(path, "stored").data, text);
  assertBytes(rawEntry(path, "b").data, deflate(text, { level: 1, strategy: 0, wrapped: false }));
  assert.equal(namesTopDown(Deno.readFileSync(path)).filter(Boolean).length, 5);
});

Deno.test("stored entries of an APK are aligned unasked, and those of other archives are not", async () => {
  using folder = temporaryFolder();
  const apk = folder.write("a.apk", storedZip({ "AndroidManifest.xml": small }));
  const epub = `${folder.path}/a.epub`;
  await edit(apk, (zip) => zip.addAll(["a", "bc", "lib.so"].map((name) => ({ name, content: small })), { level: 0 }));
  for (const [name, align] of [["a", 4], ["bc", 4], ["lib.so", 16384]] as const) {
    assert.equal(rawEntry(apk, name).dataOffset % align, 0);
  }
  await edit(epub, (zip) => zip.add("mimetype", small, { level: 0 }), CREATE);
  assert.equal(rawEntry(epub, "mimetype").dataOffset, 38);
});
