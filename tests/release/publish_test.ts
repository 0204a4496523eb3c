import { folderStorage, publish, type ReleaseStorage, update } from "../../mod.ts";
import { repeatedNoise } from "../formats/native/samples.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { testWithRelease } from "../support/release.ts";
import { checkStorage, makeReleases, respond, sha256, statuses, StoreServer } from "./server.ts";

const RELEASES = makeReleases(4, 20_000);
const NAMES = [...RELEASES.keys()];

/** Runs `other` to its end just before the first write whose name matches arrives. */
function overtakeAt(server: StoreServer, pattern: RegExp, other: () => Promise<unknown>) {
  server.intercept = async (method, name) => {
    if (method !== "PUT" || !pattern.test(name)) return;
    server.intercept = () => {};
    await other();
  };
}

Deno.test("publish makes the last patches, writes the manifest last, and then skips it all", async () => {
  await using server = new StoreServer(RELEASES);
  const etagOf = (name: string) => ({ etag: `"${sha256(server.files.get(name)!)}"` });
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { last: 2 })), ["complete", "made", "made"]);
  assert.deepEqual(await checkStorage(server), ["app-2.gz", "app-3.gz"]);
  assert.deepEqual(server.takeWrites(), [...server.manifest.patches.map(({ name }) => name), "manifest.json"]);

  // Other bytes under the same ETag would be noticed if they were read.
  server.intercept = (_, name) => name === "manifest.json" ? undefined : respond(Uint8Array.of(0), etagOf(name));
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { last: 2 })), ["complete", "existing", "existing"]);
  assert.deepEqual(server.takeWrites(), []);
});

testWithRelease("clients of release 1.0 apply what is published for them, and download otherwise", async (release) => {
  const { before, after } = repeatedNoise(new Random(1), 50_000);
  for (const oldestApplier of ["1.0", undefined]) {
    using folder = temporaryFolder();
    using client = temporaryFolder();
    folder.write("1", before);
    folder.write("2", after);
    await publish(folderStorage(folder.path), ["1", "2"], { oldestApplier });
    const path = client.write("app", before);
    const { method, fetchedBytes } = await release.update(release.folderStorage(folder.path), path, { jobs: 1 });
    assert.equal(method, oldestApplier ? "patch" : "download");
    assertBytes(Deno.readFileSync(path), after);
    // It was not shown a patch that it cannot apply, so it fetched none.
    if (!oldestApplier) assert.equal(fetchedBytes, after.length);
  }
});

Deno.test("publish makes a lost patch again, and adopts one whose run died before the manifest", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES, { last: 2 });
  server.files.delete(server.manifest.patches[0].name);
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { last: 2 })), ["complete", "made", "existing"]);
  server.files.delete("manifest.json");
  assert.deepEqual(statuses(await publish(server.storage, NAMES)), ["complete", "existing", "existing", "made"]);
  assert.deepEqual(await checkStorage(server), NAMES.slice(0, 3));
});

Deno.test("publish drops a patch that saves too little, and remembers that", async () => {
  await using server = new StoreServer([...RELEASES, ["noise", new Random(1).bytes(20_000)]]);
  const names = ["app-1.gz", "noise"];
  assert.deepEqual(statuses(await publish(server.storage, names)), ["complete", "dropped"]);
  assert.deepEqual(server.takeWrites(), ["manifest.json"]);
  const onProgress = () => assert.fail("the patch was made again");
  assert.deepEqual(statuses(await publish(server.storage, names, { onProgress })), ["complete", "dropped"]);
  assert.deepEqual(server.takeWrites(), []);
});

Deno.test("publish makes a dropped patch after all once less saving is asked for", async () => {
  await using server = new StoreServer(RELEASES);
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { last: 1, minSaving: 1 })), ["complete", "dropped"]);
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { last: 1 })), ["complete", "made"]);
  assert.deepEqual([await checkStorage(server), server.manifest.dropped], [["app-3.gz"], []]);
});

/** Takes the timer of the time budget, so that a test rings it at a chosen step, not at a chosen time. */
function takeBudgetTimer() {
  const real = globalThis.setTimeout;
  const timer = { timeBudgetMs: 123_456_789, ring() {} };
  const fake = (ring: () => void, ms: number) => ms === timer.timeBudgetMs ? (timer.ring = ring, 0) : real(ring, ms);
  globalThis.setTimeout = fake as typeof setTimeout;
  return Object.assign(timer, { [Symbol.dispose]: () => void (globalThis.setTimeout = real) });
}

Deno.test("the time budget stops a diff midway, and the next run takes the other patches first", async () => {
  await using server = new StoreServer(RELEASES);
  using timer = takeBudgetTimer();
  const onProgress = () => server.requests.includes("GET app-2.gz") && timer.ring();
  const result = await publish(server.storage, NAMES, { timeBudgetMs: timer.timeBudgetMs, onProgress });
  assert.deepEqual(statuses(result), ["partial", "made", "pending", "pending"]);
  assert.deepEqual([await checkStorage(server), server.manifest.pending], [["app-3.gz"], ["app-1.gz", "app-2.gz"]]);

  server.takeWrites();
  assert.deepEqual(statuses(await publish(server.storage, NAMES)), ["complete", "existing", "made", "made"]);
  assert.deepEqual(server.requests.filter((line) => /app-[12]/.test(line)), ["GET app-1.gz", "GET app-2.gz"]);
  assert.deepEqual([await checkStorage(server), server.manifest.pending], [NAMES.slice(0, 3), []]);
});

Deno.test("a run that is out of time before it has the newest release, or is aborted, writes nothing", async () => {
  await using server = new StoreServer(RELEASES);
  using timer = takeBudgetTimer();
  server.intercept = (_, name) => void (name === "app-4.gz" && timer.ring());
  const result = await publish(server.storage, NAMES, { last: 1, timeBudgetMs: timer.timeBudgetMs });
  assert.deepEqual(statuses(result), ["partial", "pending"]);
  const stop = new AbortController();
  const onProgress = () => stop.abort(new Error("enough"));
  await assert.rejects(publish(server.storage, NAMES, { signal: stop.signal, onProgress }), /enough/);
  assert.deepEqual(server.takeWrites(), []);
});

Deno.test("an older run does not roll the manifest back, whether it ends or starts after the newer", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES.slice(0, 2));
  overtakeAt(server, /manifest/, () => publish(server.storage, NAMES));
  assert.equal((await publish(server.storage, NAMES.slice(0, 3))).status, "superseded");
  assert.deepEqual(await publish(server.storage, NAMES.slice(0, 3)), { status: "superseded", patches: [] });
  assert.deepEqual([server.manifest.newest.name, await checkStorage(server)], ["app-4.gz", NAMES.slice(0, 3)]);
});

Deno.test("a newer run still gets through when an older one ends first", async () => {
  await using server = new StoreServer(RELEASES);
  overtakeAt(server, /manifest/, () => publish(server.storage, NAMES.slice(0, 3)));
  assert.equal((await publish(server.storage, NAMES)).status, "complete");
  assert.deepEqual([server.manifest.newest.name, await checkStorage(server)], ["app-4.gz", NAMES.slice(0, 3)]);
});

Deno.test("overlapping runs with other options keep each other's patches, with the right hashes", async () => {
  await using server = new StoreServer(RELEASES);
  overtakeAt(server, /patch/, () => publish(server.storage, NAMES, { format: "puffin" }));
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { last: 1 })), ["complete", "existing"]);
  assert.deepEqual(await checkStorage(server), NAMES.slice(0, 3));
});

Deno.test("runs that share a folder end on the newest release", async () => {
  using folder = temporaryFolder();
  for (const [name, bytes] of RELEASES) folder.write(name, bytes);
  await Promise.all([4, 3, 4, 2].map((count) => publish(folderStorage(folder.path), NAMES.slice(0, count))));
  for (const name of NAMES.slice(0, 3)) {
    const path = folder.write("mine", RELEASES.get(name)!);
    assert.equal((await update(folderStorage(folder.path), path)).method, "patch");
    assertBytes(Deno.readFileSync(path), RELEASES.get("app-4.gz")!);
  }
});

Deno.test("publish reports a missing old release, and refuses a missing, changed or unplaced newest one", async () => {
  await using server = new StoreServer(RELEASES);
  await assertFails(() => publish(server.storage, ["app-1.gz", "gone"]), "not-found", /gone/);
  const result = await publish(server.storage, ["app-1.gz", "gone", "app-3.gz"]);
  assert.deepEqual(statuses(result), ["complete", "missing", "made"]);
  server.takeWrites();
  await assertFails(() => publish(server.storage, ["app-4.gz"]), "invalid-argument", /include app-3.gz/);
  server.files.set("app-3.gz", RELEASES.get("app-4.gz")!);
  await assertFails(() => publish(server.storage, NAMES.slice(0, 3)), "exists", /has changed/);
  assert.deepEqual(server.takeWrites(), []);
});

Deno.test("publish checks its arguments first, and gives a storage's own failure as a typed error", async () => {
  const fail = () => Promise.reject(new Error("out of order"));
  const storage: ReleaseStorage = { read: fail, create: fail, modify: fail };
  for (const names of [[], ["a", "a"], ["../a"], ["manifest.json"]]) {
    await assertFails(() => publish(storage, names), "invalid-argument");
  }
  for (const options of [{ last: -1 }, { minSaving: 10 }, { timeBudgetMs: 0 }, { memory: 1 }, { compress: true }]) {
    await assertFails(() => publish(storage, ["a"], options), "invalid-argument");
  }
  await assertFails(() => publish(storage, ["a"]), "io", /out of order/);
});
