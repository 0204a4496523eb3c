// What publish does with a storage that is not as it left it, and with releases in the wrong order.
import { ascii } from "../../lib/base/bytes.ts";
import { isNumberedAfter } from "../../lib/release/order.ts";
import { diff, folderStorage, publish } from "../../mod.ts";
import { repeatedNoise } from "../formats/native/samples.ts";
import { assert, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import {
  checkStorage,
  makeReleases,
  methodOfUpdate,
  respond,
  sha256,
  status,
  statuses,
  StoreServer,
} from "./server.ts";

const [OLD, NEWEST, OTHER] = makeReleases(3, 8000).values();
const RELEASES = new Map([["app-1.gz", OLD], ["app-2.gz", NEWEST]]);
const NAMES = [...RELEASES.keys()];
const PATCH_NAME = `${sha256(OLD).slice(0, 16)}-${sha256(NEWEST).slice(0, 16)}.patch`;
const PAGE = ascii("<!DOCTYPE html>\n<html><body>Welcome</body></html>");

Deno.test("a file at a patch's name that does not rebuild the release is passed over, listed or not", async () => {
  const patch = await diff(OLD, NEWEST);
  const impostors = [
    new Uint8Array(0),
    PAGE,
    patch.subarray(0, -1),
    await diff(OTHER, NEWEST),
    await diff(OLD, OTHER),
    await diff(OLD, OTHER, { format: "bsdiff" }),
    new Uint8Array(100_000),
  ];
  for (const [index, impostor] of impostors.entries()) {
    await using server = new StoreServer(RELEASES);
    if (index % 2 === 1) await publish(server.storage, NAMES);
    server.files.set(PATCH_NAME, impostor);
    const result = await publish(server.storage, NAMES);
    assert.deepEqual(statuses(result), ["complete", "made"]);
    assert.deepEqual(result.warnings, [`${PATCH_NAME} does not rebuild app-2.gz from app-1.gz, and was passed over`]);
    assert.deepEqual(await checkStorage(server), ["app-1.gz"]);
    assert.equal(server.files.get(PATCH_NAME), impostor);
  }
});

Deno.test("an empty patch that release 1.0 has recorded is mended", async () => {
  await using server = new StoreServer([...RELEASES, [PATCH_NAME, new Uint8Array(0)]]);
  const entry = (name: string) => ({
    name,
    size: server.files.get(name)!.length,
    sha256: sha256(server.files.get(name)!),
  });
  const patches = [{ ...entry(PATCH_NAME), from: entry("app-1.gz") }];
  const manifest = { manifestVersion: 1, newest: entry("app-2.gz"), patches, dropped: [], pending: [] };
  server.files.set("manifest.json", ascii(JSON.stringify(manifest)));
  assert.deepEqual(statuses(await publish(server.storage, NAMES)), ["complete", "made"]);
  assert.deepEqual(await checkStorage(server), ["app-1.gz"]);
});

Deno.test("a site's catch-all page with status 200 stands for a missing file", async () => {
  await using server = new StoreServer(RELEASES);
  server.intercept = (method, name) =>
    method === "GET" && !server.files.has(name) ? respond(PAGE, { "content-type": "text/html" }) : undefined;
  await assertFails(() => publish(server.storage, ["app-1.gz", "gone"]), "not-found", /gone/);
  assert.deepEqual(statuses(await publish(server.storage, ["gone", ...NAMES])), ["complete", "made", "missing"]);
  assert.deepEqual(server.manifest.patches.map(({ name }) => name), [PATCH_NAME]);
});

Deno.test("a server that takes a patch and loses or alters it gets no manifest", async () => {
  await using server = new StoreServer(RELEASES);
  server.answerNext(/PUT/, () => status(200));
  await assertFails(() => publish(server.storage, NAMES), "io", /patch was stored, but is not there/);
  server.answerNext(/PUT/, (_, name) => (server.files.set(name, OTHER), status(200)));
  await assertFails(() => publish(server.storage, NAMES), "io", /patch was stored, but has other bytes/);
  assert.ok(!server.files.has("manifest.json"));
});

Deno.test("a server that takes the manifest and loses it is not reported as published", async () => {
  await using server = new StoreServer(RELEASES);
  server.answerNext(/PUT manifest/, () => status(200));
  await assertFails(() => publish(server.storage, NAMES), "io", /manifest.json was stored, but is not there/);
  await publish(server.storage, NAMES.slice(0, 1));
  server.answerNext(/PUT manifest/, () => status(200));
  await assertFails(() => publish(server.storage, NAMES), "io", /manifest.json was stored, but is as it was/);
});

Deno.test("an overwritten newest release is refused even with nothing to make, on a server and in a folder", async () => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  for (const [name, bytes] of RELEASES) folder.write(name, bytes);
  for (const storage of [server.storage, folderStorage(folder.path)]) await publish(storage, NAMES);
  const sameSize = NEWEST.with(4, 1);
  server.files.set("app-2.gz", sameSize);
  folder.write("app-2.gz", sameSize);
  for (const storage of [server.storage, folderStorage(folder.path)]) {
    await assertFails(() => publish(storage, NAMES), "exists", /app-2.gz has changed.*new name/);
  }
});

Deno.test("an overwritten old release gets a second patch, so that clients with either content have one", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES);
  server.files.set("app-1.gz", OTHER);
  const result = await publish(server.storage, NAMES);
  assert.deepEqual(statuses(result), ["complete", "made"]);
  assert.match(result.warnings!.join(), /^app-1.gz has changed since it was published/);
  for (const local of [OLD, OTHER]) assert.equal(await methodOfUpdate(server.storage, local, NEWEST), "patch");
  assert.deepEqual(await publish(server.storage, NAMES), {
    status: "complete",
    patches: [{ ...result.patches[0], status: "existing" }],
  });
});

Deno.test("a patch is made again for older clients once they are asked for", async () => {
  const { before, after } = repeatedNoise(new Random(1), 20_000);
  await using server = new StoreServer([["1", before], ["2", after]]);
  const appliers = () => server.manifest.patches.map(({ oldestApplier }) => oldestApplier);
  await publish(server.storage, ["1", "2"], { minSaving: 0 });
  assert.deepEqual(appliers(), ["1.1"]);
  await publish(server.storage, ["1", "2"], { minSaving: 0, oldestApplier: "1.0" });
  assert.deepEqual([appliers(), await checkStorage(server)], [["1.0"], ["1"]]);
});

Deno.test("names are compared by their numbers only where they are otherwise alike", () => {
  const ordered = [["app-9", "app-10"], ["v1.9/a", "v1.10/a"], ["1.2", "1.2.1"], ["a-1.9-20", "a-2-3"], [
    "a-09",
    "a-10",
  ]];
  for (const [lower, higher] of ordered) {
    assert.deepEqual([isNumberedAfter(higher, lower), isNumberedAfter(lower, higher)], [true, false], higher);
  }
  for (const [one, other] of [["a-2", "b-1"], ["a-1.0", "a-1"], ["a-2-rc1", "a-2"], ["3fa9", "2bc7"]]) {
    assert.deepEqual([isNumberedAfter(one, other), isNumberedAfter(other, one)], [false, false], one);
  }
});

Deno.test("a shell's order is refused, and if it was published, the right order undoes it", async () => {
  await using server = new StoreServer([["app-9", OLD], ["app-10", NEWEST]]);
  await assertFails(() => publish(server.storage, ["app-10", "app-9"]), "invalid-argument", /sort -V/);
  assert.deepEqual(server.requests, []);
  await publish(server.storage, ["app-10", "app-9"], { forceOrder: true });
  assert.equal(server.manifest.newest.name, "app-9");
  assert.deepEqual(statuses(await publish(server.storage, ["app-9", "app-10"])), ["complete", "made"]);
  assert.deepEqual([server.manifest.newest.name, await checkStorage(server)], ["app-10", ["app-9"]]);
});

Deno.test("a wrong order that no number shows is undone with forceOrder", async () => {
  await using server = new StoreServer([["spring", OLD], ["summer", NEWEST]]);
  await publish(server.storage, ["summer", "spring"]);
  const refused = await publish(server.storage, ["spring", "summer"]);
  assert.equal(refused.status, "superseded");
  assert.match(refused.warnings!.join(), /--force-order/);
  await publish(server.storage, ["spring", "summer"], { forceOrder: true });
  assert.deepEqual([server.manifest.newest.name, await checkStorage(server)], ["summer", ["spring"]]);
});

Deno.test("an order against the numbers that no shell gives is taken, with a warning", async () => {
  await using server = new StoreServer([["31-12", OLD], ["01-01", NEWEST]]);
  const { status, warnings } = await publish(server.storage, ["31-12", "01-01"]);
  assert.equal(status, "complete");
  assert.match(warnings!.join(), /01-01 is taken for the newest, although 31-12/);
});
