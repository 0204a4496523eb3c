import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { centralHeader, type EntryHeader, localHeader } from "../../lib/zip/write_records.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { countWithJava, edit, succeed } from "./support.ts";

const hello = ascii("hello");
const FORBID = { zip64: false };
/** Of 2^32 + 5 zeros, and of 2^32 - 100. */
const ZEROS = [{ size: 2 ** 32 + 5, crc32: 0xb1c2a1a3 }, { size: 2 ** 32 - 100, crc32: 0x71758c86 }];

/** The first entry is zeros that take no room on the disk. Only its sizes are wide, if anything is. */
function writeSparse(path: string, { size, crc32 }: { size: number; crc32: number }) {
  const header: EntryHeader = {
    nameBytes: ascii("zeros"),
    versionMadeBy: 45,
    versionNeeded: 10,
    flags: 0,
    method: 0,
    dosTime: 0x210000,
    internalAttributes: 0,
    externalAttributes: 0,
    localExtra: NO_BYTES,
    centralExtra: NO_BYTES,
    comment: NO_BYTES,
  };
  const sizes = { size, compressedSize: size, crc32 };
  const local = localHeader(header, sizes, 1, 0);
  const directory = centralHeader(header, sizes, 0);
  const offset = local.length + size;
  const end = new ByteWriter();
  if (size > 2 ** 32) {
    end.u32(0x06064b50).u64(44).u16(45).u16(45).u64(0).u64(1).u64(1).u64(directory.length).u64(offset);
    end.u32(0x07064b50).u32(0).u64(offset + directory.length).u32(1);
  }
  end.u32(0x06054b50).u32(0).u16(1).u16(1).u32(directory.length).u32(Math.min(offset, 0xffffffff)).u16(0);
  using file = Deno.openSync(path, { write: true, createNew: true });
  file.writeSync(local);
  file.seekSync(offset, Deno.SeekMode.Start);
  file.writeSync(concat([directory, end.view()]));
}

let fullArchive: Uint8Array | undefined;

/** Writes an archive of 65,535 entries, the most without zip64. It is built once. */
async function writeFull(path: string): Promise<Uint8Array> {
  if (fullArchive) Deno.writeFileSync(path, fullArchive);
  else {
    const items = Array.from({ length: 65535 }, (_, index) => ({ name: `${index}`, content: hello }));
    const { end } = await edit(path, (zip) => zip.addAll(items, { level: 0 }), { create: true, ...FORBID });
    assert.equal(end.length, 22);
  }
  return fullArchive ??= Deno.readFileSync(path);
}

const addTwo = (path: string) => edit(path, (zip) => zip.addAll(["x", "y"].map((name) => ({ name, content: hello }))));

Deno.test("an archive goes to zip64 past 65,535 entries and back, unless that is forbidden", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/a.zip`;
  const before = await writeFull(path);
  await assertFails(() => edit(path, (zip) => zip.add("more", hello), FORBID), "unsupported", /65,535 entries/);
  assertBytes(Deno.readFileSync(path), before);
  assert.equal((await addTwo(path)).end.length, 98);
  await assertFails(() => edit(path, (zip) => zip.delete("x"), FORBID), "unsupported", /65,535 entries/);
  const shrunk = await edit(path, async (zip) => {
    assert.equal(zip.entries().length, 65537);
    for (const name of ["x", "y", "7"]) await zip.delete(name);
  });
  assert.equal(shrunk.end.length, 22);
});

testWith(["unzip", "python3", "java", "javac"], "other readers take our archive of 65,537 entries", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/a.zip`;
  await writeFull(path);
  await addTwo(path);
  await succeed(["unzip", "-tq", path]);
  const script = "import sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); print(len(z.namelist()), z.read('y'))";
  assert.equal(await succeed(["python3", "-c", script, path]), "65537 b'hello'\n");
  assert.deepEqual(await countWithJava([path]), [65537]);
});

async function growPast4Gib(path: string, zeros: typeof ZEROS[number]) {
  writeSparse(path, zeros);
  const { size } = Deno.statSync(path);
  const items = ["a", "b", "c"].map((name) => ({ name, content: new Uint8Array(500) }));
  await assertFails(() => edit(path, (zip) => zip.addAll(items, { level: 0 }), FORBID), "unsupported", /4 GiB/);
  assert.equal(Deno.statSync(path).size, size);
  assert.equal((await edit(path, (zip) => zip.addAll(items, { level: 0 }))).end.length, 98);
  await edit(path, (zip) => zip.add("b", hello, { replace: true, align: 4 }));
}

Deno.test("entries beyond 4 GiB are added, replaced and read, and zip64 goes when they do", async () => {
  using folder = temporaryFolder();
  for (const zeros of ZEROS) {
    const path = `${folder.path}/${zeros.size}.zip`;
    await growPast4Gib(path, zeros);
    const { end } = await edit(path, async (zip) => {
      assert.deepEqual(zip.entries().map(({ size }) => size), [zeros.size, 500, 5, 500]);
      assertBytes(await zip.read("b"), hello);
      for (const name of ["a", "b", "c"]) await zip.delete(name);
    });
    assert.equal(end.length, zeros.size > 2 ** 32 ? 98 : 22);
  }
});

testWith(["unzip", "python3"], "other readers find our entries beyond 4 GiB", async () => {
  using folder = temporaryFolder();
  for (const zeros of ZEROS) {
    const path = `${folder.path}/${zeros.size}.zip`;
    await growPast4Gib(path, zeros);
    await succeed(["unzip", "-tq", path, "a", "b", "c"]);
    const script = "import sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); print(z.read('b'), z.open('zeros').read(1))";
    assert.equal(await succeed(["python3", "-c", script, path]), "b'hello' b'\\x00'\n");
  }
});
