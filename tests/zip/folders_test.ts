// Adding folders whose names or inode numbers the runtime cannot give exactly.
import { ascii, NO_BYTES } from "../../lib/base/bytes.ts";
import { isSameFile } from "../../lib/io/same_file.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { assertContents, edit, storedZip, succeed } from "./support.ts";

const hello = ascii("hello");

/** Gives every file this inode number. */
function withInode(ino: number | null): Disposable {
  const { statSync } = Deno;
  const prototype = Deno.FsFile.prototype;
  const statOpenFile = prototype.statSync;
  Deno.statSync = (path) => ({ ...statSync(path), ino });
  prototype.statSync = function () {
    return { ...statOpenFile.call(this), ino };
  };
  return {
    [Symbol.dispose]() {
      Deno.statSync = statSync;
      prototype.statSync = statOpenFile;
    },
  };
}

for (const ino of [2 ** 60, 0, null]) {
  Deno.test(`files are told apart where every inode number reads ${ino}`, async () => {
    using folder = temporaryFolder();
    Deno.mkdirSync(`${folder.path}/sub`);
    folder.write("sub/file", hello);
    const source = storedZip({ copied: hello });
    const sourcePath = folder.write("source.zip", source);
    const path = folder.write("a.zip", storedZip({}));
    Deno.symlinkSync(path, `${folder.path}/link.zip`);
    using _inode = withInode(ino);
    await edit(path, async (zip) => {
      await zip.add("", folder.path);
      await zip.merge(sourcePath);
      await assertFails(() => zip.add("self", `${folder.path}/link.zip`), "invalid-argument", /itself/);
      await assertFails(() => zip.merge(`${folder.path}/sub/../a.zip`), "invalid-argument", /itself/);
      Deno.symlinkSync(folder.path, `${folder.path}/sub/loop`);
      await assertFails(() => zip.add("again", folder.path), "io", /links to a folder above/);
    });
    await assertContents(path, { "source.zip": source, "sub/": NO_BYTES, "sub/file": hello, copied: hello });
  });
}

Deno.test("an exact inode number finds a hard link, on its own device only", () => {
  const file = { path: "a", dev: 1, ino: 7 };
  assert.ok(isSameFile(file, { ...file, path: "b" }));
  assert.ok(!isSameFile(file, { ...file, dev: 2 }));
  assert.ok(!isSameFile(file, { ...file, ino: 8 }));
});

testWith(["python3"], "a name that is not UTF-8 is given as the cause, and never read as another file", async () => {
  using folder = temporaryFolder();
  const before = storedZip({ hello });
  const path = folder.write("a.zip", before);
  const addFolder = () => edit(path, (zip) => zip.add("", folder.path, { replace: true }));
  await succeed(["python3", "-c", String.raw`open(b"caf\xe9.txt", "w")`], { cwd: folder.path });
  await assertFails(addFolder, "io", /caf\ufffd\.txt: its name is not valid UTF-8/);
  folder.write("caf\ufffd.txt", hello);
  await assertFails(addFolder, "io", /caf\ufffd\.txt: its name is not valid UTF-8/);
  assertBytes(Deno.readFileSync(path), before);
});

Deno.test("a name may hold the replacement character, and a dangling link is given as the cause", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", storedZip({}));
  folder.write("\ufffd", hello);
  await edit(path, (zip) => zip.add("", folder.path));
  await assertContents(path, { "\ufffd": hello });
  Deno.symlinkSync("nowhere", `${folder.path}/link`);
  await assertFails(() => edit(path, (zip) => zip.add("x", folder.path)), "io", /link: it links to a file that does/);
});
