import { crc32 } from "node:zlib";
import { ascii, viewOf } from "../../lib/base/bytes.ts";
import { JOURNAL_SUFFIX } from "../../lib/io/stamp.ts";
import { ZipArchive } from "../../lib/zip/archive.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { ROOT, run, temporaryFolder } from "../support/environment.ts";
import { ARCHIVE_MODULE, assertContents, edit, storedZip } from "./support.ts";

const contents = { a: ascii("one"), b: ascii("two") };
const before = storedZip(contents);
/** Left by release 1.0 in the middle of an edit. Every later release must restore it: never make these files again. */
const fixture = (name: string) => Deno.readFileSync(`${ROOT}tests/zip/fixtures/${name}`);
const halfEdited = fixture("version-1.zip");
const journal = fixture(`version-1.zip${JOURNAL_SUFFIX}`);

function interrupted(journalBytes: Uint8Array | undefined, archiveBytes: Uint8Array = halfEdited) {
  const folder = temporaryFolder();
  if (journalBytes) folder.write(`a.zip${JOURNAL_SUFFIX}`, journalBytes);
  return { ...folder, archive: folder.write("a.zip", archiveBytes) };
}

Deno.test("a journal of version 1 restores its archive, for a reader as for a writer", async () => {
  for (const readOnly of [true, false]) {
    using folder = interrupted(journal);
    await (await ZipArchive.open(folder.archive, { readOnly })).close();
    assertBytes(Deno.readFileSync(folder.archive), fixture("version-1-restored.zip"));
    assert.deepEqual(folder.names(), ["a.zip"]);
  }
});

Deno.test("a half-edited archive without its very journal is refused untouched", async () => {
  const flipped = (offset: number) => journal.map((byte, at) => at === offset ? byte ^ 2 : byte);
  const later = flipped(8);
  viewOf(later).setUint32(32, crc32(later.subarray(0, 32)), true);
  const otherEdit = halfEdited.map((byte, at) => at === 8 ? byte ^ 1 : byte);
  const cases: [Uint8Array | undefined, RegExp, Uint8Array?][] = [
    [undefined, /is missing/],
    [journal, /another edit/, otherEdit],
    [later, /needs a newer deltapuff/],
    ...[0, 8, 25, 38, 45, 100, journal.length - 1].map((at): [Uint8Array, RegExp] => [flipped(at), /is damaged/]),
    ...[10, 36, journal.length - 1].map((end): [Uint8Array, RegExp] => [journal.subarray(0, end), /is damaged/]),
  ];
  for (const [journalBytes, cause, archiveBytes = halfEdited] of cases) {
    using folder = interrupted(journalBytes, archiveBytes);
    for (const readOnly of [true, false]) {
      await assertFails(() => ZipArchive.open(folder.archive, { readOnly }), ["corrupt", "unsupported"], cause);
    }
    assertBytes(Deno.readFileSync(folder.archive), archiveBytes);
    assert.equal(folder.names().length, journalBytes ? 2 : 1);
  }
  await assertFails(() => ZipArchive.open(halfEdited), "corrupt", /half edited/);
});

Deno.test("a journal is not played into another archive that was put in its place", async () => {
  using folder = interrupted(journal, before);
  await edit(folder.archive, (zip) => zip.delete("a"));
  await assertContents(folder.archive, { b: contents.b });
  assert.deepEqual(folder.names(), ["a.zip"]);
});

Deno.test("a reader that may not write says that the archive is half edited", async () => {
  using folder = interrupted(journal);
  const script = `import { ZipArchive } from "${ARCHIVE_MODULE}";
    await ZipArchive.open(Deno.args[0], { readOnly: true }).catch((error) => console.log(error.code, error.message));`;
  const { text } = await run([Deno.execPath(), "run", "--allow-read", "-", folder.archive], { stdin: ascii(script) });
  assert.match(text, /^io .*a.zip is half edited, and restoring it needs write access/);
  assertBytes(Deno.readFileSync(folder.archive), halfEdited);
});

Deno.test("a process keeps others out while it edits, and killing it loses nothing", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", before);
  const link = `${folder.path}/link.zip`;
  Deno.symlinkSync(path, link);
  const script = `import { ZipArchive } from "${ARCHIVE_MODULE}";
    const zip = await ZipArchive.open(Deno.args[0]);
    await zip.add("a", new Uint8Array(100000), { replace: true, level: 0 });
    console.log("edited");
    await Deno.stdin.read(new Uint8Array(1));`;
  const command = new Deno.Command(Deno.execPath(), { args: ["eval", script, link], stdin: "piped", stdout: "piped" });
  {
    await using child = command.spawn();
    for await (const _line of child.stdout) break;
    await assertFails(() => ZipArchive.open(path), "locked");
    await assertFails(() => ZipArchive.open(path, { readOnly: true }), "locked", /being edited/);
    child.kill("SIGKILL");
    await child.status;
    await child.stdin.close();
  }
  assert.ok(Deno.statSync(path).size > 100000);
  await assertContents(path, contents);
  assertBytes(Deno.readFileSync(path), before);
  assert.deepEqual(folder.names(), ["a.zip", "link.zip"]);
});

Deno.test("readers share an archive, and a writer has it alone", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", before);
  {
    await using _reader = await ZipArchive.open(path, { readOnly: true });
    await assertContents(path, contents);
    await assertFails(() => ZipArchive.open(path), "locked");
  }
  await using _writer = await ZipArchive.open(path);
  await assertFails(() => ZipArchive.open(path), "locked");
});

Deno.test("leaving the block without close restores the archive, whether or not it threw", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", before);
  const mine = new Error("mine");
  Deno.chmodSync(path, 0o600);
  const block = async (error?: Error) => {
    await using zip = await ZipArchive.open(path);
    await zip.add("a", ascii("new"), { replace: true });
    assert.equal(Deno.statSync(path + JOURNAL_SUFFIX).mode! & 0o777, 0o600);
    if (error) throw error;
  };
  await block();
  await assert.rejects(block(mine), (error) => error === mine);
  assertBytes(Deno.readFileSync(path), before);
  assert.deepEqual(folder.names(), ["a.zip"]);
});

Deno.test("a failed, aborted or discarded source undoes the whole edit, and close says so", async () => {
  using folder = temporaryFolder();
  const path = folder.write("a.zip", before);
  for (const way of ["fail", "abort", "discard"]) {
    const abort = new AbortController();
    await using zip = await ZipArchive.open(path, { signal: abort.signal });
    await zip.add("a", ascii("new"), { replace: true });
    const stalled = new ReadableStream<Uint8Array>({
      pull(controller) {
        if (way === "fail") controller.error(new Error("fail"));
        else setTimeout(() => way === "abort" ? abort.abort(new Error("abort")) : zip.discard());
      },
    });
    await assert.rejects(zip.add("c", stalled), new RegExp(way));
    assertBytes(Deno.readFileSync(path), before);
    await assertFails(() => zip.close(), ["io", "invalid-argument"], /has failed/);
    assert.deepEqual(folder.names(), ["a.zip"]);
  }
});
