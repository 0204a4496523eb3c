// Other people's archives: read as Python reads them, edited without harm, and copied from.
import { ascii } from "../../lib/base/bytes.ts";
import { isBadData } from "../../lib/base/errors.ts";
import { ZipArchive } from "../../lib/zip/archive.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { publicFiles, run, temporaryFolder, testWith } from "../support/environment.ts";
import { edit, listWithPython, rawEntries } from "./support.ts";

const added = ascii("added ".repeat(50));
const UNREADABLE = "pkzip-encrypt-passphrase-aes256-cd.zip";
/** Python reads the archive in this one's comment. */
const READ_OTHERWISE_BY_PYTHON = "zip-in-archive-comment.zip";
const publicZips = () => publicFiles().filter((path) => /\.(zip|jar|apk|docx)$/i.test(path));
const readableZips = () => publicZips().filter((path) => !path.endsWith(UNREADABLE));

/** Adds an entry to a copy of each, and then deletes the first old one. */
async function* editedCopies(folder: ReturnType<typeof temporaryFolder>) {
  for (const [index, original] of readableZips().entries()) {
    const before = Deno.readFileSync(original);
    const path = folder.write(`${index}.zip`, before);
    const deleted = rawEntries(before)[0]?.name;
    await edit(path, (zip) => zip.add("added.txt", added));
    await edit(path, (zip) => zip.delete(deleted ?? "nothing"));
    yield { original, path, before, deleted };
  }
}

testWith(["shared", "python3"], "every public zip is listed and read as Python does it", async () => {
  const listings = await listWithPython(readableZips());
  let readCount = 0;
  for (const [path, listing] of Object.entries(listings)) {
    await using zip = await ZipArchive.open(Deno.readFileSync(path));
    if (!listing || path.endsWith(READ_OTHERWISE_BY_PYTHON)) continue;
    const expected = [...new Map(listing.map((entry) => [entry[0], entry])).values()];
    const entries = zip.entries();
    assert.deepEqual(entries.map(({ size, crc32 }) => [size, crc32]), expected.map((entry) => entry.slice(1, 3)), path);
    for (const [index, { name, method, isEncrypted }] of entries.entries()) {
      // Python takes UTF-8 without its flag for code page 437, and before 3.12 it knew no Unicode path field.
      if (/^[ -~]*$/.test(name)) assert.equal(name, expected[index][0], path);
      if (isEncrypted || ![0, 8, 9].includes(method)) await assertFails(() => zip.read(name), "unsupported");
      else if (expected[index][3]) readCount += Math.sign((await zip.read(name)).length);
    }
  }
  assert.ok(readCount > 100, `only ${readCount} entries were read`);
});

testWith(["shared"], "names in other encodings are decoded", async () => {
  const names = async (file: string) => {
    await using zip = await ZipArchive.open(Deno.readFileSync(publicZips().find((path) => path.endsWith(file))!));
    return zip.entries().map(({ name }) => name);
  };
  assert.ok((await names("unicode-path-extra-field.zip")).includes("七个房间.txt"));
  assert.ok((await names("utf8-winzip-test.zip")).includes("€_for_Dollar.txt"));
  assert.ok((await names("test-cp437.zip")).includes("üéâäàåçêëèïîìÄÅÉ"));
});

testWith(["shared"], "every public zip survives an add and a delete, or is refused untouched", async () => {
  using folder = temporaryFolder();
  for await (const { original, path, before, deleted } of editedCopies(folder)) {
    const kept = rawEntries(before).filter(({ name }) => name !== deleted);
    const after = rawEntries(Deno.readFileSync(path));
    const dataByName = (entries: typeof kept) => entries.map(({ name, data }) => ({ name, data }));
    assert.deepEqual(dataByName(after.slice(0, -1)), dataByName(kept), original);
    // Only what takes the place of the first entry may move.
    const startOffset = Math.min(...after.map(({ headerOffset }) => headerOffset));
    for (const [index, entry] of kept.entries()) {
      const hasMovedUp = after[index].headerOffset === startOffset || entry.name === "META-INF/MANIFEST.MF";
      if (!hasMovedUp) assert.deepEqual(after[index], entry, original);
    }
    await using zip = await ZipArchive.open(path);
    assertBytes(await zip.read("added.txt"), added, original);
  }
  const before = Deno.readFileSync(publicZips().find((path) => path.endsWith(UNREADABLE))!);
  const path = folder.write("refused.zip", before);
  await assert.rejects(
    edit(path, (zip) => zip.add("a", added)),
    (error) => isBadData(error) && /encrypted/.test(error.message),
  );
  assertBytes(Deno.readFileSync(path), before);
});

testWith(["shared", "python3", "unzip"], "Python and unzip read each edited public zip as well as before", async () => {
  using folder = temporaryFolder();
  const copies = await Array.fromAsync(editedCopies(folder));
  const listings = await listWithPython(copies.flatMap(({ original, path }) => [original, path]));
  const unzipStatus = async (path: string) => (await run(["unzip", "-tqq", "-P", "", path])).code;
  for (const { original, path } of copies) {
    if (original.endsWith(READ_OTHERWISE_BY_PYTHON)) continue;
    const before = listings[original];
    const status = await unzipStatus(path);
    if (before) {
      assert.deepEqual(
        listings[path]?.slice(0, -1),
        before.filter(([name]) => name !== before[0][0]),
        original,
      );
      assert.equal(listings[path]?.at(-1)?.[3], true, original);
    }
    // 1 is a warning, and an empty archive gets one.
    if (status > 0) assert.ok(await unzipStatus(original) >= Math.min(status, 2), `${original}: unzip gave ${status}`);
  }
});

testWith(["shared"], "every entry of every public zip is copied with its data and description", async () => {
  using folder = temporaryFolder();
  for (const [index, original] of readableZips().entries()) {
    const path = `${folder.path}/${index}.zip`;
    const bytes = Deno.readFileSync(original);
    await edit(path, (zip) => zip.merge(bytes), { create: true });
    await using source = await ZipArchive.open(bytes);
    await using copy = await ZipArchive.open(path);
    assert.deepEqual(copy.entries(), source.entries(), original);
    const dataByName = (zip: Uint8Array) => new Map(rawEntries(zip).map(({ name, data }) => [name, data]));
    assert.deepEqual(dataByName(Deno.readFileSync(path)), dataByName(bytes), original);
  }
});
