// What every `ReleaseStorage` promises.
import { ascii } from "../../lib/base/bytes.ts";
import type { ReleaseStorage } from "../../mod.ts";
import { assert, assertFails } from "../support/assert.ts";

const textOf = (stream?: ReadableStream<Uint8Array>) => new Response(stream).text();
export const create = (storage: ReleaseStorage, name: string, text: string) =>
  storage.create(name, ReadableStream.from([ascii(text)]), text.length);
export const countUp = (storage: ReleaseStorage) =>
  storage.modify("count", async (current) => ascii(String(Number(await textOf(current)) + 1)));

export async function checkContract(storage: ReleaseStorage) {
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
