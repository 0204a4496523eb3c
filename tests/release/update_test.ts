import { concat } from "../../lib/base/bytes.ts";
import { encodeManifest } from "../../lib/release/manifest.ts";
import { diff, publish, update } from "../../mod.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { halfServer, makeReleases, sha256, StoreServer } from "./server.ts";

const RELEASES = makeReleases(3, 20_000);
const [FIRST, SECOND, NEWEST] = RELEASES.values();

/** A server with a patch from the second release only, and a local file that is that release. */
async function setUp() {
  const server = new StoreServer(RELEASES);
  const folder = temporaryFolder();
  const path = folder.write("app.gz", SECOND);
  await publish(server.storage, [...RELEASES.keys()], { last: 1 });
  server.takeWrites();
  const patchName = server.manifest.patches[0].name;
  return {
    server,
    path,
    patchName,
    patch: server.files.get(patchName)!,
    assertFileIs(bytes: Uint8Array) {
      assertBytes(Deno.readFileSync(path), bytes);
      assert.deepEqual(folder.names(), ["app.gz"]);
    },
    async assertFallsBack(cause: RegExp) {
      const { method, patchError } = await update(server.storage, path);
      assert.equal(method, "download");
      assert.match(patchError!.message, cause);
      this.assertFileIs(NEWEST);
    },
    async [Symbol.asyncDispose]() {
      folder[Symbol.dispose]();
      await server[Symbol.asyncDispose]();
    },
  };
}

const flipped = (bytes: Uint8Array) => bytes.with(bytes.length >> 1, bytes[bytes.length >> 1] ^ 1);

Deno.test("update fetches only the patch, keeps the file's mode, and then has nothing to do", async () => {
  await using site = await setUp();
  Deno.chmodSync(site.path, 0o750);
  const result = await update(site.server.storage, site.path);
  assert.deepEqual(result, { release: "app-3.gz", method: "patch", fetchedBytes: site.patch.length });
  site.assertFileIs(NEWEST);
  assert.equal(Deno.statSync(site.path).mode! & 0o777, 0o750);
  assert.deepEqual(await update(site.server.storage, site.path), { ...result, method: "none", fetchedBytes: 0 });
  assert.deepEqual(site.server.requests, ["GET manifest.json", `GET ${site.patchName}`, "GET manifest.json"]);
});

Deno.test("update downloads the release for a file that has no patch or does not exist", async () => {
  await using site = await setUp();
  for (const prepare of [() => Deno.writeFileSync(site.path, FIRST), () => Deno.removeSync(site.path)]) {
    prepare();
    const result = await update(site.server.storage, site.path);
    assert.deepEqual(result, { release: "app-3.gz", method: "download", fetchedBytes: NEWEST.length });
    site.assertFileIs(NEWEST);
  }
});

Deno.test("update falls back when the patch is missing", async () => {
  await using site = await setUp();
  site.server.files.delete(site.patchName);
  await site.assertFallsBack(/has no .*\.patch/);
});

Deno.test("update falls back when the patch is damaged", async () => {
  await using site = await setUp();
  site.server.files.set(site.patchName, flipped(site.patch));
  await site.assertFallsBack(/./);
});

Deno.test("update falls back when the connection drops in the middle of the patch", async () => {
  await using site = await setUp();
  await using dropper = halfServer(site.patch, "hang up");
  site.server.intercept = (_, name) => name === site.patchName ? Response.redirect(dropper.url) : undefined;
  await site.assertFallsBack(/cannot fetch .*\.patch/);
});

Deno.test("update falls back when a patch with no checks of its own gives other bytes", async () => {
  await using site = await setUp();
  const wrong = await diff(SECOND, flipped(NEWEST), { format: "bsdiff" });
  const manifest = site.server.manifest;
  Object.assign(manifest.patches[0], { size: wrong.length, sha256: sha256(wrong) });
  site.server.files.set(site.patchName, wrong).set("manifest.json", encodeManifest(manifest));
  await site.assertFallsBack(/the result's SHA-256/);
});

Deno.test("a wrong, short, long, dropped or missing download never replaces the file", async () => {
  await using site = await setUp();
  const { server } = site;
  const attempt = () => update(server.storage, site.path);
  server.files.delete(site.patchName);
  server.files.set("app-3.gz", flipped(NEWEST));
  await assertFails(attempt, "corrupt", /SHA-256 of app-3.gz/);
  server.files.set("app-3.gz", NEWEST.subarray(0, -1));
  await assertFails(attempt, "truncated");
  server.files.set("app-3.gz", concat([NEWEST, FIRST]));
  await assertFails(attempt, "corrupt", /longer/);
  server.files.delete("app-3.gz");
  await assertFails(attempt, "not-found");
  await using dropper = halfServer(NEWEST, "hang up");
  server.intercept = (_, name) => name === "app-3.gz" ? Response.redirect(dropper.url) : undefined;
  await assertFails(attempt, "io");
  site.assertFileIs(SECOND);
});

Deno.test("update stops at an abort without falling back, and heeds maxOutputBytes", async () => {
  await using site = await setUp();
  const { server, path } = site;
  const stop = new AbortController();
  server.intercept = (_, name) => void (name === site.patchName && stop.abort(new Error("enough")));
  await assert.rejects(update(server.storage, path, { signal: stop.signal }), /enough/);
  await assertFails(() => update(server.storage, path, { limits: { maxOutputBytes: 10 } }), "limit");
  assert.ok(!server.requests.includes("GET app-3.gz"));
  site.assertFileIs(SECOND);
});

Deno.test("update does not fetch a patch that the manifest says needs a later release", async () => {
  await using site = await setUp();
  const manifest = site.server.manifest;
  manifest.patches[0].oldestApplier = "1.10";
  site.server.files.set("manifest.json", encodeManifest(manifest));
  await site.assertFallsBack(/needs deltapuff 1.10/);
  assert.deepEqual(site.server.requests, ["GET manifest.json", "GET app-3.gz"]);
});
