import { ascii } from "../../lib/base/bytes.ts";
import { folderStorage, generateKeyPair, httpStorage, publish, type ReleaseStorage } from "../../mod.ts";
import { assert, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { testWithRelease } from "../support/release.ts";
import { checkContract, countUp, create } from "./contract.ts";
import { halfServer, makeReleases, methodOfUpdate, respond, status, statuses, StoreServer } from "./server.ts";

Deno.test("a folder storage creates once, loses no change, and leaves no temporary file", async () => {
  using folder = temporaryFolder();
  await checkContract(folderStorage(folder.path));
  assert.deepEqual(folder.names(), [".deltapuff.lock", "a file", "count"]);
});

Deno.test("an HTTP storage creates once and loses no change", async () => {
  await using server = new StoreServer();
  await checkContract(server.storage);
});

Deno.test("an HTTP storage sends its query and headers, and keeps them out of errors", async () => {
  await using server = new StoreServer();
  const storage = httpStorage(`${server.url}?key=secret`, { headers: { "x-token": "hush" }, retries: 0 });
  server.intercept = () => new Response(null, { status: 403 });
  const error = await assertFails(() => storage.read("v1/a #1.zip"), "io", /cannot fetch http.*403/);
  assert.equal(server.lastRequest!.url, `${server.url}/v1/a%20%231.zip?key=secret`);
  assert.equal(server.lastRequest!.headers.get("x-token"), "hush");
  await assertFails(() => create(storage, "name", "text"), "io", /cannot store http.*403/);

  await server[Symbol.asyncDispose]();
  const refused = await assertFails(() => storage.read("name"), "io", /cannot fetch http.*: .*[Cc]onnect/);
  assert.doesNotMatch(error.message + refused.message, /secret|hush/);
});

Deno.test("an HTTP storage does not replace a file without a strong ETag, nor try for ever", async () => {
  await using server = new StoreServer([["count", ascii("1")]]);
  for (const headers of [{}, { etag: 'W/"weak"' }] as Record<string, string>[]) {
    server.intercept = () => respond(ascii("1"), headers);
    await assertFails(() => countUp(server.storage), "unsupported", /ETag/);
  }
  assert.deepEqual(server.takeWrites(), []);
  server.intercept = (method) => method === "PUT" ? new Response(null, { status: 412 }) : undefined;
  await assertFails(() => countUp(server.storage), "locked");
});

Deno.test("an HTTP storage gives up on a download that stalls", async () => {
  await using server = halfServer(new Uint8Array(100), "fall silent");
  const storage = httpStorage(server.url, { stallMs: 100, retries: 1, retryDelayMs: 1 });
  await assertFails(async () => Array.fromAsync((await storage.read("name"))!), "io", /nothing came for 100 ms/);
});

Deno.test("an HTTP storage refuses other kinds of URL, and bad options", async () => {
  for (const url of ["file:///folder", "folder"]) await assertFails(() => httpStorage(url), "invalid-argument");
  for (const options of [{ stallMs: 0 }, { retries: -1 }, { retries: 0.5 }, { retryDelayMs: NaN }]) {
    await assertFails(() => httpStorage("http://127.0.0.1", options), "invalid-argument");
  }
  await assertFails(() => httpStorage("http://127.0.0.1", { headers: { a: "b\nc" } }), "invalid-argument");
});

/** As a program for release 1.0 could have it: a class with the three methods, and no regard for signals. */
class MapStorage implements ReleaseStorage {
  readonly #files = makeReleases(2, 8000);

  read(name: string) {
    const bytes = this.#files.get(name);
    return Promise.resolve(bytes && ReadableStream.from([bytes]));
  }

  async create(name: string, content: ReadableStream<Uint8Array>, size: number) {
    if (this.#files.has(name)) return false;
    this.#files.set(name, await new Response(content).bytes());
    assert.equal(this.#files.get(name)!.length, size);
    return true;
  }

  async modify(name: string, change: (current?: ReadableStream<Uint8Array>) => Promise<Uint8Array | undefined>) {
    const changed = await change(await this.read(name));
    if (changed) this.#files.set(name, changed);
  }
}

testWithRelease("a storage of the user's own that works with release 1.0 works now, signed too", async (release) => {
  const storage = new MapStorage();
  const releases = makeReleases(2, 8000);
  const [names, [old, newest]] = [[...releases.keys()], releases.values()];
  const { privateKey, publicKey } = await generateKeyPair();
  assert.deepEqual(statuses(await release.publish(storage, names, { jobs: 1 })), ["complete", "made"]);
  assert.deepEqual(statuses(await publish(storage, names, { signKey: privateKey })), ["complete", "existing"]);
  assert.deepEqual(statuses(await publish(new MapStorage(), names)), ["complete", "made"]);
  assert.equal(await methodOfUpdate({ read: (name) => storage.read(name) }, old, newest, { publicKey }), "patch");
});

Deno.test("a built-in storage whose read was replaced is read through that", async () => {
  await using server = new StoreServer(makeReleases(1, 100));
  const { read } = server.storage;
  const names: string[] = [];
  server.storage.read = (name, signal) => (names.push(name), read(name, signal));
  await publish(server.storage, ["app-1.gz"]);
  assert.deepEqual(names, ["manifest.json", "app-1.gz"]);
});

Deno.test("with singleWriter, an HTTP storage needs no ETags and sends no conditions", async () => {
  await using server = new StoreServer([["count", ascii("1")]]);
  const storage = httpStorage(server.url, { singleWriter: true });
  server.intercept = (method, name, headers) => {
    if (headers.has("if-match") || headers.has("if-none-match")) return status(501);
    if (method === "GET" && server.files.has(name)) return respond(server.files.get(name)!);
  };
  await countUp(storage);
  assert.deepEqual([await create(storage, "count", "9"), await create(storage, "other", "9")], [false, true]);
  assert.deepEqual([...server.files.values()], [ascii("2"), ascii("9")]);
});
