import { ascii } from "../../lib/base/bytes.ts";
import { folderStorage, httpStorage, type ReleaseStorage } from "../../mod.ts";
import { assert, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { halfServer, respond, StoreServer } from "./server.ts";

const textOf = (stream?: ReadableStream<Uint8Array>) => new Response(stream).text();
const create = (storage: ReleaseStorage, name: string, text: string) =>
  storage.create(name, ReadableStream.from([ascii(text)]), text.length);
const countUp = (storage: ReleaseStorage) =>
  storage.modify("count", async (current) => ascii(String(Number(await textOf(current)) + 1)));

async function checkContract(storage: ReleaseStorage) {
  assert.equal(await storage.read("a file"), undefined);
  const wins = await Promise.all(["one", "two"].map((text) => create(storage, "a file", text)));
  assert.deepEqual(wins.toSorted(), [false, true]);
  assert.equal(await textOf(await storage.read("a file")), wins[0] ? "one" : "two");

  await Promise.all(Array.from({ length: 8 }, () => countUp(storage)));
  await storage.modify("count", async (current) => void await current?.cancel());
  assert.equal(await textOf(await storage.read("count")), "8");
  await assertFails(() => storage.read("../outside"), "invalid-argument");
  await assertFails(() => create(storage, "../outside", "text"), "invalid-argument");
}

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
  const storage = httpStorage(`${server.url}?key=secret`, { headers: { "x-token": "hush" } });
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
  const storage = httpStorage(server.url, { stallMs: 100 });
  await assertFails(async () => Array.fromAsync((await storage.read("name"))!), "io", /nothing came for 100 ms/);
});

Deno.test("an HTTP storage refuses other kinds of URL, and bad options", async () => {
  for (const url of ["file:///folder", "folder"]) await assertFails(() => httpStorage(url), "invalid-argument");
  await assertFails(() => httpStorage("http://127.0.0.1", { stallMs: 0 }), "invalid-argument");
  await assertFails(() => httpStorage("http://127.0.0.1", { headers: { a: "b\nc" } }), "invalid-argument");
});
