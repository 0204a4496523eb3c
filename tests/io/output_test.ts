import { ascii } from "../../lib/base/bytes.ts";
import { pathText } from "../../lib/io/files.ts";
import { applyFile, diff, folderStorage, publish, update } from "../../mod.ts";
import { makeReleases } from "../release/server.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { CLI, run, temporaryFolder, testWith } from "../support/environment.ts";

const RELEASES = makeReleases(3);
const [FIRST, OLD, NEW] = RELEASES.values();
const PATCH = await diff(OLD, NEW);

function workspace() {
  const folder = temporaryFolder();
  folder.write("old", OLD);
  folder.write("patch", PATCH);
  return { ...folder, read: (name: string) => Deno.readFileSync(`${folder.path}/${name}`) };
}

/** The flushes and renames of a command, in order, as the system saw them. */
async function traceOf(args: string[], cwd: string) {
  const calls = "trace=fsync,fdatasync,rename,renameat,renameat2";
  const { code, stderr } = await run(["strace", "-fy", "-e", calls, ...CLI, ...args], { cwd });
  assert.equal(code, 0, stderr);
  return stderr.split("\n").flatMap((line) => {
    if (/rename.*\.deltapuff-/.test(line)) return ["rename"];
    if (/sync\(\d+<.*\.deltapuff-.*tmp>/.test(line)) return ["file"];
    return line.includes(`<${Deno.realPathSync(cwd)}>`) ? ["folder"] : [];
  });
}

testWith(["strace"], "a file that replaces another, or is published, is flushed with its folder", async () => {
  using work = workspace();
  assert.deepEqual(await traceOf(["apply", "old", "patch", "new"], work.path), ["rename"]);
  const durable = ["file", "rename", "folder"];
  assert.deepEqual(await traceOf(["publish", ".", "old", "new"], work.path), [...durable, ...durable]);
  assert.deepEqual(await traceOf(["apply", "old", "patch", "old"], work.path), durable);
});

Deno.test("a replaced file keeps all its mode bits, and its owner and group where that is permitted", async () => {
  using work = workspace();
  const path = `${work.path}/old`;
  if (Deno.uid() === 0) Deno.chownSync(path, 1234, 4321);
  Deno.chmodSync(path, 0o6750);
  const before = Deno.statSync(path);
  await applyFile(path, PATCH, path);
  const after = Deno.statSync(path);
  assertBytes(work.read("old"), NEW);
  assert.deepEqual([after.uid, after.gid, after.mode! & 0o7777], [before.uid, before.gid, 0o6750]);
});

Deno.test("a link as the output stays a link, whether or not its file exists", async () => {
  using work = workspace();
  Deno.mkdirSync(`${work.path}/sub`);
  Deno.symlinkSync("../next", `${work.path}/sub/link`);
  Deno.symlinkSync("made", `${work.path}/next`);
  for (let round = 0; round < 2; round++) {
    await applyFile(OLD, PATCH, `${work.path}/sub/link`);
    assertBytes(work.read("made"), NEW);
    assert.deepEqual(["sub/link", "next"].map((name) => Deno.readLinkSync(`${work.path}/${name}`)), [
      "../next",
      "made",
    ]);
  }
  Deno.symlinkSync("circle", `${work.path}/circle`);
  await assertFails(() => applyFile(OLD, PATCH, `${work.path}/circle`), "io", /circle/);
});

testWith(["bash", "/dev/fd"], "the names of open files are read and appended to, never replaced", async () => {
  using work = workspace();
  Deno.symlinkSync("/dev/stdout", `${work.path}/link`);
  const trusted = [CLI[0], "run", "-A", CLI.at(-1)!];
  const cases: [string, string[]][] = [
    ["apply old patch /dev/stdout >>log", CLI],
    ["apply old /dev/stdin /dev/fd/1 <patch >>log", CLI],
    ["apply old <(cat patch) /dev/stderr --quiet 2>>log", CLI],
    ["apply old patch link >>log", trusted],
    ["apply old patch /dev/fd/7 7>>log", trusted],
  ];
  for (const [line, command] of cases) {
    work.write("log", ascii("kept"));
    const { code, stderr } = await run(["bash", "-c", `"$@" ${line}`, "bash", ...command], { cwd: work.path });
    assert.equal(code, 0, stderr);
    assertBytes(work.read("log"), Uint8Array.of(...ascii("kept"), ...NEW), line);
  }
});

Deno.test("update changes no published file, under any name", async () => {
  using work = workspace();
  const store = `${work.path}/store`;
  Deno.mkdirSync(store);
  for (const [name, bytes] of RELEASES) work.write(`store/${name}`, bytes);
  const storage = folderStorage(store);
  await publish(storage, [...RELEASES.keys()], { last: 1 });
  Deno.symlinkSync("store/app-2.gz", `${work.path}/listed`);
  Deno.symlinkSync("store/app-1.gz", `${work.path}/unlisted`);
  Deno.symlinkSync("store", `${work.path}/alias`);
  for (const name of ["listed", "unlisted", "alias/app-1.gz", "store/app-2.gz", "store/manifest.json"]) {
    await assertFails(() => update(storage, `${work.path}/${name}`), "invalid-argument", /of the storage/);
  }
  assertBytes(work.read("store/app-1.gz"), FIRST);
  assertBytes(work.read("store/app-2.gz"), OLD);
  Deno.symlinkSync("old", `${work.path}/elsewhere`);
  assert.equal((await update(storage, `${work.path}/elsewhere`)).method, "patch");
  assert.equal((await update(storage, work.write("store/mine.gz", OLD))).method, "patch");
});

Deno.test("a file: URL keeps its host on Windows, and is refused with one elsewhere", async () => {
  assert.equal(pathText(new URL("file://server/share/a%20b.zip"), true), "\\\\server\\share\\a b.zip");
  assert.equal(pathText(new URL("file:///C:/a.zip"), true), "C:/a.zip");
  assert.equal(pathText(new URL("file://localhost/a/100%.zip"), false), "/a/100%.zip");
  await assertFails(() => pathText(new URL("file://server/share/a.zip"), false), "invalid-argument");
});
