// What lies at the start of an edited archive: a jar's manifest, a mimetype, and never a hole.
import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import type { ZipArchive } from "../../lib/zip/archive.ts";
import { CENTRAL, CENTRAL_HEADER_BYTES, END_RECORD_BYTES } from "../../lib/zip/records.ts";
import { virtualEntry } from "../../lib/zip/virtual_entries.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { ROOT, temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import {
  assertContents,
  contains,
  type Contents,
  edit,
  namesTopDown,
  rawEntries,
  rawEntry,
  storedZip,
  succeed,
} from "./support.ts";

type Folder = ReturnType<typeof temporaryFolder>;
/** An archive, an edit of it, and what it then holds. */
type Case = [before: Uint8Array, steps: (zip: ZipArchive) => Promise<unknown>, after: Contents];

const noise = new Random(8).bytes(200_000);
const part = (length: number) => noise.subarray(0, length);
const REPLACE = { replace: true };
const MANIFEST = "META-INF/MANIFEST.MF";
const rest = { a: part(100), b: part(3000), c: part(70_000) };

/** Gives the edited archives' paths. */
async function editAll(folder: Folder, cases: Record<string, Case>): Promise<string[]> {
  const paths: string[] = [];
  for (const [name, [before, steps, after]] of Object.entries(cases)) {
    const path = folder.write(`${name}.zip`, before);
    await edit(path, steps);
    await assertContents(path, after);
    paths.push(path);
  }
  return paths;
}

/** Stored entries after a hole. The last of them is listed first, as if it had been replaced there. */
function withHoleAtStart(contents: Contents, holeBytes: number): Uint8Array {
  const bytes = concat([virtualEntry(holeBytes), storedZip(contents)]);
  const records = rawEntries(bytes).map(({ record, headerOffset }) => {
    const copy = record.slice();
    viewOf(copy).setUint32(CENTRAL.headerOffset, headerOffset, true);
    return copy;
  });
  const directory = concat([...records.slice(-1), ...records.slice(0, -1)]);
  const directoryOffset = bytes.length - END_RECORD_BYTES - directory.length;
  bytes.set(directory, directoryOffset);
  viewOf(bytes).setUint32(bytes.length - 6, directoryOffset, true);
  return bytes;
}

function manifestOf(lineCount: number): Uint8Array {
  const lines = Array.from({ length: lineCount }, (_, at) => `Key-${at}: ${part(20 * at + 20).slice(-20).toHex()}\n`);
  return ascii(`Manifest-Version: 1.0\nMain-Class: Main\n${lines.join("")}\n`);
}

const short = { [MANIFEST]: manifestOf(0) };
const long = { [MANIFEST]: manifestOf(300) };
const metaInf = { "META-INF/": NO_BYTES };
const deflatedZip = (contents: Contents) =>
  buildZip(Object.entries(contents).map(([name, bytes]) => ({ name, bytes })), { descriptors: true });
const jar = deflatedZip({ ...metaInf, ...short, ...rest });

const JARS: Record<string, Case> = {
  larger: [jar, (zip) => zip.add(MANIFEST, long[MANIFEST], REPLACE), { ...metaInf, ...long, ...rest }],
  smaller: [storedZip({ ...long, ...rest }), (zip) => zip.add(MANIFEST, short[MANIFEST], REPLACE), {
    ...short,
    ...rest,
  }],
  merged: [jar, (zip) => zip.merge(storedZip(long), REPLACE), { ...metaInf, ...long, ...rest }],
  added: [storedZip(rest), (zip) => zip.add(MANIFEST, long[MANIFEST]), { ...long, ...rest }],
  created: [storedZip({}), (zip) => zip.merge(storedZip({ ...rest, ...short })), { ...short, ...rest }],
  "folder deleted": [jar, (zip) => zip.delete("META-INF/"), { ...short, ...rest }],
  "place taken": [jar, async (zip) => {
    await zip.delete(MANIFEST);
    await zip.add("d", NO_BYTES);
    await zip.add(MANIFEST, short[MANIFEST]);
  }, { ...metaInf, ...short, ...rest, d: NO_BYTES }],
  "mimetype added": [jar, (zip) => zip.add("mimetype", rest.a), { ...metaInf, ...short, ...rest, mimetype: rest.a }],
  repaired: [withHoleAtStart({ ...rest, ...long }, 90), (zip) => zip.delete("b"), { ...long, a: rest.a, c: rest.c }],
};

Deno.test("a jar's manifest is first, or second after its folder, whatever the edit", async () => {
  using folder = temporaryFolder();
  for (const path of await editAll(folder, JARS)) {
    const names = rawEntries(Deno.readFileSync(path)).map(({ name }) => name);
    const before = names.includes("META-INF/") ? rawEntry(path, "META-INF/") : undefined;
    assert.equal(names.indexOf(MANIFEST), before ? 1 : 0, path);
    assert.equal(before?.headerOffset ?? rawEntry(path, MANIFEST).headerOffset, 0, path);
    // The folder's empty deflate stream and its descriptor lie between them.
    if (before) assert.equal(rawEntry(path, MANIFEST).headerOffset, before.local.length + 16, path);
  }
});

/** A jar that is signed, and whose manifest and signature file are then written again. */
async function editedSignedJar(folder: Folder): Promise<string> {
  const path = folder.write("a.jar", jar);
  const store = ["-keystore", `${folder.path}/keys`, "-storepass", "testing"];
  await succeed(["keytool", "-genkeypair", ...store, "-alias", "test", "-keyalg", "EC", "-dname", "CN=test"]);
  await succeed(["jarsigner", ...store, path, "test"]);
  await edit(path, async (zip) => {
    for (const name of [MANIFEST, "META-INF/TEST.SF"]) {
      await zip.add(name, await zip.read(name), { ...REPLACE, level: 0 });
    }
  });
  return path;
}

testWith(
  ["java", "javac", "keytool", "jarsigner"],
  "JarInputStream finds every manifest, and a signature",
  async () => {
    using folder = temporaryFolder();
    const unsigned = await editAll(folder, JARS);
    const text = await succeed(["java", `${ROOT}tests/zip/ReadJar.java`, ...unsigned, await editedSignedJar(folder)]);
    assert.deepEqual(text.trim().split("\n"), [...unsigned.map(() => "Main 0"), "Main 3"]);
  },
);

Deno.test("a manifest that was never in front stays where it is, and so does one that an APK gets", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({ ...rest, ...short }));
  await edit(path, (zip) => zip.add("AndroidManifest.xml", rest.a));
  await edit(path, (zip) => zip.add(MANIFEST, short[MANIFEST], { ...REPLACE, level: 0 }));
  await edit(path, (zip) => zip.delete("AndroidManifest.xml"));
  assert.deepEqual(namesTopDown(Deno.readFileSync(path)).filter(Boolean), ["a", "b", "c", MANIFEST]);
});

Deno.test("a manifest that unknown bytes or a damaged entry leave no room for is refused", async () => {
  using folder = temporaryFolder();
  const damaged = storedZip({ ...short, a: rest.a });
  damaged[rawEntries(damaged)[1].headerOffset] = 0;
  const cases = [
    [storedZip(short, { beforeDirectory: ascii("foreign") }), "unsupported", /must be at the start/],
    [damaged, "corrupt", /a, which must be moved/],
  ] as const;
  for (const [before, code, message] of cases) {
    const path = folder.write("a.jar", before);
    await assertFails(() => edit(path, (zip) => zip.add(MANIFEST, long[MANIFEST], REPLACE)), code, message);
    assertBytes(Deno.readFileSync(path), before);
  }
});

const epub = { mimetype: ascii("application/epub+zip") };
const ofLength = (length: number) => ({ mimetype: ascii("x".repeat(length)) });
const book = { ...epub, ...rest };
const BOOKS: Record<string, Case> = {
  ...Object.fromEntries([1, 19, 20, 21, 60].map((length): [string, Case] => [`length ${length}`, [
    storedZip(book),
    (zip) => zip.add("mimetype", ofLength(length).mimetype, REPLACE),
    { ...book, ...ofLength(length) },
  ]])),
  options: [
    storedZip(rest),
    (zip) => zip.add("mimetype", epub.mimetype, { level: 9, align: 64, modified: new Date(1e12) }),
    book,
  ],
  streamed: [storedZip(rest), (zip) => zip.add("mimetype", ReadableStream.from([epub.mimetype])), book],
  merged: [storedZip({}), (zip) => zip.merge(deflatedZip({ ...rest, ...epub })), book],
  recompressed: [storedZip({}), (zip) => zip.merge(storedZip(book), { level: 9 }), book],
  inflated: [deflatedZip({ ...book, d: rest.a }), (zip) => zip.delete("d"), book],
  repaired: [withHoleAtStart({ d: rest.a, ...rest, ...epub }, 58), (zip) => zip.delete("d"), book],
};

Deno.test("a mimetype is first, stored and without an extra field, whatever the edit", async () => {
  using folder = temporaryFolder();
  const paths = await editAll(folder, BOOKS);
  for (const [index, [, , after]] of Object.values(BOOKS).entries()) {
    const [{ name, dataOffset, data, record }] = rawEntries(Deno.readFileSync(paths[index]));
    assert.deepEqual([name, dataOffset, record.length], ["mimetype", 38, CENTRAL_HEADER_BYTES + 8], paths[index]);
    assertBytes(data, after.mimetype);
  }
});

Deno.test("a book that is made of a folder has its mimetype first, and no hole", async () => {
  using folder = temporaryFolder();
  for (const [name, bytes] of Object.entries(book)) folder.write(name, bytes);
  const path = `${folder.path}/a.epub`;
  await edit(path, (zip) => zip.add("", folder.path), { create: true });
  assert.deepEqual(namesTopDown(Deno.readFileSync(path)), ["mimetype", "a", "b", "c"]);
});

const large = { b: part(150_000), c: noise };
/** So that there is a hole for 7-Zip to list. */
const deleteTwo = (zip: ZipArchive) => Promise.all([zip.delete("first"), zip.delete("gap")]);
const withFirst = (length: number, { c, ...others }: Contents) => ({
  first: part(length),
  ...others,
  gap: part(99),
  c,
});
const HOLES: Record<string, Case> = {
  absorbed: [storedZip(withFirst(0, rest)), deleteTwo, rest],
  "absorbed whole": [deflatedZip(withFirst(65_000, large)), deleteTwo, large],
  filled: [storedZip(withFirst(100_000, { ...large, a: rest.a })), deleteTwo, { ...large, a: rest.a }],
  slid: [storedZip(withFirst(100_000, large)), deleteTwo, large],
  zip64: [storedZip(withFirst(10, rest), { zip64: true }), deleteTwo, rest],
  replaced: [storedZip(rest), (zip) => zip.add("a", noise, REPLACE), { ...rest, a: noise }],
  repaired: [withHoleAtStart({ ...rest, d: rest.a }, 500), (zip) => zip.delete("d"), rest],
};

Deno.test("no edit leaves a hole at the start", async () => {
  using folder = temporaryFolder();
  for (const path of await editAll(folder, HOLES)) {
    assert.ok(rawEntries(Deno.readFileSync(path)).some(({ headerOffset }) => headerOffset === 0), path);
  }
});

Deno.test("a small hole at the start costs a header, not the next entry's data", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({ first: rest.a, ...large }));
  const { dataOffset } = rawEntry(path, "b");
  const { written } = await edit(path, (zip) => zip.delete("first"));
  assert.deepEqual(written[0], { offset: 0, length: dataOffset });
});

Deno.test("a hole before unknown bytes that no entry fits is wiped", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({ a: ascii("secret") }, { beforeDirectory: ascii("foreign") }));
  await edit(path, (zip) => Promise.all([zip.delete("a"), zip.add("b", rest.b)]));
  await assertContents(path, { b: rest.b });
  assertBytes(Deno.readFileSync(path).subarray(0, 37), new Uint8Array(37));
  assert.ok(contains(Deno.readFileSync(path), "foreign"));
});

testWith(["7z"], "7-Zip lists just the entries of every edited archive, and has no warning", async () => {
  using folder = temporaryFolder();
  for (const cases of [HOLES, JARS, BOOKS]) {
    for (const path of await editAll(folder, cases)) {
      const names = rawEntries(Deno.readFileSync(path)).map(({ name }) => `Path = ${name.replace(/\/$/, "")}`);
      const listed = (await succeed(["7z", "l", "-slt", "-ba", path])).match(/^Path =.*$/gm);
      assert.deepEqual(listed?.sort(), names.sort(), path);
      assert.doesNotMatch(await succeed(["7z", "t", path]), /^(warning|error)/im);
    }
  }
});

testWith(["python3", "unzip"], "Python and unzip pass every edited archive", async () => {
  using folder = temporaryFolder();
  for (const cases of [HOLES, JARS, BOOKS]) {
    const paths = await editAll(folder, cases);
    for (const path of paths) await succeed(["unzip", "-tq", path]);
    const script = "import sys, zipfile; print({zipfile.ZipFile(path).testzip() for path in sys.argv[1:]})";
    assert.equal(await succeed(["python3", "-c", script, ...paths]), "{None}\n");
  }
});
