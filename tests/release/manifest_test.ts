import { ascii } from "../../lib/base/bytes.ts";
import { resolveLimits } from "../../lib/base/limits.ts";
import { encodeManifest, parseManifest, readManifest } from "../../lib/release/manifest.ts";
import { folderStorage, update } from "../../mod.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { ROOT, temporaryFolder } from "../support/environment.ts";

/** Written by release 1.0.0. Never make it again: it stands for the storages that users have. */
const STORAGE = `${ROOT}tests/fixtures/release/`;
const TEXT = Deno.readTextFileSync(`${STORAGE}manifest.json`);

// deno-lint-ignore no-explicit-any
function parseChanged(change: (json: any) => void) {
  const json = JSON.parse(TEXT);
  change(json);
  return parseManifest(ascii(JSON.stringify(json)));
}

Deno.test("a version 1 manifest is read, and written back the same", () => {
  const manifest = parseManifest(ascii(TEXT));
  assert.equal(manifest.newest.name, "notes-4.txt");
  assert.deepEqual(manifest.patches.map(({ from }) => from.name), ["notes-3.txt"]);
  assert.deepEqual(manifest.dropped.map(({ from }) => from.name), ["notes-2.txt"]);
  assert.deepEqual(manifest.pending, ["notes-1.txt"]);
  assertBytes(encodeManifest(manifest), ascii(TEXT));
});

Deno.test("a storage that release 1.0.0 published still updates a file by its patch", async () => {
  using folder = temporaryFolder();
  const path = folder.write("notes", Deno.readFileSync(`${STORAGE}notes-3.txt`));
  assert.equal((await update(folderStorage(STORAGE), path)).method, "patch");
  assertBytes(Deno.readFileSync(path), Deno.readFileSync(`${STORAGE}notes-4.txt`));
});

Deno.test("a manifest may have unknown fields, a byte-order mark, CRLF and upper-case hashes", () => {
  const expected = parseManifest(ascii(TEXT));
  assert.deepEqual(parseChanged((json) => json.notes = json.newest.date = "later"), expected);
  assert.deepEqual(parseChanged((json) => json.newest.sha256 = json.newest.sha256.toUpperCase()), expected);
  assert.deepEqual(parseManifest(ascii(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`)), expected);
});

Deno.test("a manifest of a later version asks for a newer deltapuff", async () => {
  await assertFails(() => parseManifest(ascii('{"manifestVersion":2}')), "unsupported", /newer deltapuff/);
});

Deno.test("a manifest's names cannot leave the storage", async () => {
  const paths = ["", ".", "..", "../a", "a/../../b", "/a", "a/", "..\\a", "C:a", "%2e%2e/a", ".. /a", "a?b", "nul.txt"];
  const others = ["//127.0.0.1/a", "http://127.0.0.1/a", "a\0", "a\n", "\ud800", ".deltapuff.lock", "a".repeat(256), 7];
  for (const name of [...paths, ...others]) {
    await assertFails(() => parseChanged((json) => json.newest.name = name), "corrupt", /newest\.name/);
    await assertFails(() => parseChanged((json) => json.patches[0].name = name), "corrupt", /patches\[0\]\.name/);
  }
});

Deno.test("a malformed manifest is refused with the field at fault", async () => {
  for (const text of ["", "<html>", "null", "[]", "{}", '{"manifestVersion":0}', TEXT.slice(0, -9)]) {
    await assertFails(() => parseManifest(ascii(text)), "corrupt");
  }
  for (const size of [-1, 0.5, 2 ** 53, "1", null]) {
    await assertFails(() => parseChanged((json) => json.newest.size = size), "corrupt", /newest\.size/);
  }
  await assertFails(() => parseChanged((json) => json.patches[0].from.sha256 = "0"), "corrupt", /from\.sha256/);
  await assertFails(() => parseChanged((json) => json.patches = {}), "corrupt", /patches is not a list/);
  await assertFails(() => parseChanged((json) => json.dropped = [null]), "corrupt", /dropped\[0\]/);
});

Deno.test("an endless manifest is cut off, sooner under maxHeaderBytes", async () => {
  const endless = () => new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(65536)) });
  await assertFails(() => readManifest(endless(), resolveLimits()), "corrupt", /over 4 MiB/);
  await assertFails(() => readManifest(endless(), resolveLimits({ maxHeaderBytes: 100 })), "limit");
});
