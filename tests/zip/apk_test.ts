// The methods and alignment that Android asks for.
import { ZipArchive } from "../../lib/zip/archive.ts";
import { buildZip } from "../support/archives.ts";
import { assert } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { assertContents, edit, rawEntry, storedZip, succeed } from "./support.ts";

const text = new Random(7).text(5001);
const MANIFEST = "AndroidManifest.xml";
const TABLE = "resources.arsc";
const LIBRARY = "lib/x86/liba.so";
const CREATE = { create: true };
const STORE = { level: 0 };

function zipOf(methods: Record<string, number>): Uint8Array {
  return buildZip(Object.entries(methods).map(([name, method]) => ({ name, method, bytes: text })));
}

function items(...names: string[]) {
  return names.map((name) => ({ name, content: text }));
}

async function methodsOf(path: string): Promise<Record<string, number>> {
  await using zip = await ZipArchive.open(path, { readOnly: true });
  return Object.fromEntries(zip.entries().map(({ name, method }) => [name, method]));
}

const METHODS = { [MANIFEST]: 8, [TABLE]: 0, [LIBRARY]: 0, "classes.dex": 8, "res/a.png": 0 };
const NAMES = Object.keys(METHODS);
const ALL_DEFLATED = Object.fromEntries(NAMES.map((name) => [name, 8]));

const REPLACEMENTS: Record<string, (zip: ZipArchive, level?: number) => Promise<unknown>> = {
  adding: (zip, level) => zip.addAll(items(...NAMES), { replace: true, level }),
  merging: (zip, level) => zip.merge(zipOf(ALL_DEFLATED), { replace: true, level }),
  "deleting first": async (zip, level) => {
    for (const name of NAMES) await zip.delete(name);
    for (const name of NAMES.toReversed()) await zip.add(name, text, { level });
  },
};

for (const [way, replace] of Object.entries(REPLACEMENTS)) {
  Deno.test(`an APK's entries that are replaced by ${way} keep their methods, unless a level is given`, async () => {
    using folder = temporaryFolder();
    const path = folder.write("a.apk", zipOf(METHODS));
    await edit(path, replace);
    assert.deepEqual(await methodsOf(path), METHODS);
    assert.equal(rawEntry(path, LIBRARY).dataOffset % 16384, 0);
    await assertContents(path, Object.fromEntries(NAMES.map((name) => [name, text])));
    await edit(path, (zip) => replace(zip, 1));
    assert.deepEqual(await methodsOf(path), ALL_DEFLATED);
  });
}

Deno.test("a resource table is stored however it arrives, and a library if the others are", async () => {
  using folder = temporaryFolder();
  const other = "lib/x86/libb.so";
  const cases: [Record<string, number>, (zip: ZipArchive) => Promise<unknown>, Record<string, number>][] = [
    [{}, (zip) => zip.add(TABLE, text), { [TABLE]: 0 }],
    [{ [MANIFEST]: 8, [TABLE]: 8 }, (zip) => zip.add(TABLE, text, { replace: true }), { [TABLE]: 0 }],
    [{ [MANIFEST]: 8 }, (zip) => zip.merge(zipOf({ x: 8 }), { entries: [{ name: "x", as: TABLE }] }), { [TABLE]: 0 }],
    [{ [MANIFEST]: 8, [LIBRARY]: 0 }, (zip) => zip.addAll(items(other, "x")), { [other]: 0, x: 8 }],
    [{ [MANIFEST]: 8, [LIBRARY]: 8 }, (zip) => zip.add(other, text), { [other]: 8 }],
    [{ [LIBRARY]: 0 }, (zip) => zip.add(LIBRARY, text, { replace: true }), { [LIBRARY]: 8 }],
  ];
  for (const [before, steps, changed] of cases) {
    const path = folder.write("a.apk", zipOf(before));
    await edit(path, steps);
    assert.deepEqual(await methodsOf(path), { ...before, ...changed });
  }
});

const EARLY = ["a", "bc", LIBRARY, TABLE];
const early = Object.fromEntries(EARLY.map((name) => [name, text]));
const unaligned = storedZip({ ...early, [MANIFEST]: text });

/** Each is a series of edits of a new file, in which the manifest comes last or never. */
const BUILDS: Record<string, ((zip: ZipArchive) => Promise<unknown>)[]> = {
  merged: [(zip) => zip.merge(unaligned)],
  selected: [(zip) => zip.merge(unaligned, { entries: EARLY })],
  together: [(zip) => zip.addAll(items(...EARLY, MANIFEST), STORE)],
  "call by call": [async (zip) => {
    for (const name of [...EARLY, MANIFEST]) await zip.add(name, text, STORE);
  }],
  "edit by edit": [(zip) => zip.merge(storedZip(early)), (zip) => zip.add(MANIFEST, text)],
  "first deleted": [
    (zip) => zip.addAll([{ name: "first", content: new Uint8Array(100_000) }, ...items(...EARLY, MANIFEST)], STORE),
    (zip) => zip.delete("first"),
  ],
};

async function build(folder: string, name: string): Promise<string> {
  const path = `${folder}/${name}.apk`;
  for (const steps of BUILDS[name]) await edit(path, steps, CREATE);
  return path;
}

Deno.test("stored entries are aligned whenever the manifest comes", async () => {
  using folder = temporaryFolder();
  for (const way of Object.keys(BUILDS)) {
    const path = await build(folder.path, way);
    await assertContents(path, way === "selected" ? early : { ...early, [MANIFEST]: text });
    for (const name of EARLY) assert.equal(rawEntry(path, name).dataOffset % (name === LIBRARY ? 16384 : 4), 0, way);
  }
});

testWith(["zipalign"], "zipalign -c passes an APK whenever its manifest came", async () => {
  using folder = temporaryFolder();
  for (const way of Object.keys(BUILDS)) await succeed(["zipalign", "-c", "-p", "4", await build(folder.path, way)]);
});

Deno.test("a copy keeps the alignment that it states, and a given one is never overridden", async () => {
  using folder = temporaryFolder();
  const source = `${folder.path}/source.zip`;
  const path = `${folder.path}/a.apk`;
  await edit(source, (zip) => zip.add("model", text, { level: 0, align: 4096 }), CREATE);
  await edit(path, async (zip) => {
    await zip.add("a", text, { level: 0, align: 1 });
    await zip.merge(source);
    await zip.add(MANIFEST, text);
  }, CREATE);
  assert.equal(rawEntry(path, "a").dataOffset, 31);
  assert.equal(rawEntry(path, "model").dataOffset % 4096, 0);
});
