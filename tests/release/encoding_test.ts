// Content-Encoding: from a server that compresses although it was asked not to, and from one that only labels a file.
import { brotliCompressSync, gzipSync } from "node:zlib";
import { publish } from "../../mod.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { Random } from "../support/random.ts";
import {
  bytesOf,
  checkStorage,
  makeReleases,
  methodOfUpdate,
  respond,
  respondInRange,
  sha256,
  StoreServer,
} from "./server.ts";

const TEXT = new Random(5).text(8000);
const [OLD_TGZ, NEW_TGZ] = makeReleases(2, 8000).values();
const PLAIN_PAIR = new Map([["app-1.txt", TEXT], ["app-2.txt", new Random(6).edit(TEXT, 3)]]);
const GZIP_PAIR = new Map([["app-1.tgz", OLD_TGZ], ["app-2.tgz", NEW_TGZ]]);
const ENCODERS = { gzip: gzipSync, br: brotliCompressSync };

/** Publishes twice, so that the manifest is replaced too, and updates in both ways. */
async function checkPublishing(server: StoreServer, releases: Map<string, Uint8Array>) {
  const [names, [old, newest]] = [[...releases.keys()], releases.values()];
  await publish(server.storage, names.slice(0, 1));
  await publish(server.storage, names);
  assert.deepEqual(await checkStorage(server), names.slice(0, 1));
  assert.equal(await methodOfUpdate(server.storage, old, newest), "patch");
  assert.equal(await methodOfUpdate(server.storage, new Uint8Array(0), newest), "download");
}

for (const [coding, encode] of Object.entries(ENCODERS)) {
  Deno.test(`from a server that always sends ${coding}, the files' own sizes and hashes are recorded`, async () => {
    for (const releases of [PLAIN_PAIR, GZIP_PAIR]) {
      await using server = new StoreServer(releases);
      server.intercept = (method, name) => {
        const file = server.files.get(name);
        if (method === "GET" && file) {
          return respond(encode(file), { "content-encoding": coding, etag: `W/"${sha256(file)}"` });
        }
      };
      await checkPublishing(server, releases);
    }
  });
}

Deno.test("a gzip file that is only labelled gzip stays as it is, told by its name or its type", async () => {
  const unnamed = new Map([["app-1", OLD_TGZ], ["app-2", NEW_TGZ]]);
  for (const [releases, type] of [[GZIP_PAIR, "application/x-tar"], [unnamed, "application/gzip"]] as const) {
    await using server = new StoreServer(releases);
    const headers = { "content-encoding": "gzip", "content-type": type };
    server.intercept = (_, name) => releases.has(name) ? respond(releases.get(name)!, headers) : undefined;
    await checkPublishing(server, releases);
  }
});

Deno.test("update takes a labelled file as it is if it has the manifest's size, whatever its name", async () => {
  await using server = new StoreServer([["app", NEW_TGZ]]);
  await publish(server.storage, ["app"]);
  server.answerNext(/app/, () => respond(NEW_TGZ, { "content-encoding": "gzip" }));
  assert.equal(await methodOfUpdate(server.storage, OLD_TGZ, NEW_TGZ), "download");
});

Deno.test("a label that the body belies is ignored, and an encoding that cannot be undone is refused", async () => {
  await using server = new StoreServer();
  for (const coding of ["gzip", "identity", "aws-chunked", "UTF-8"]) {
    server.intercept = () => respond(TEXT, { "content-encoding": coding });
    assertBytes(await bytesOf(server.storage, "file"), TEXT);
  }
  for (const coding of ["zstd", "deflate"]) {
    server.intercept = () => respond(TEXT, { "content-encoding": coding });
    await assertFails(() => server.storage.read("file"), "unsupported", new RegExp(coding));
  }
});

Deno.test("an encoded download that breaks starts again, and one that is always cut short fails", async () => {
  await using server = new StoreServer();
  for (const [coding, encode] of Object.entries(ENCODERS)) {
    const [encoded, headers] = [new Uint8Array(encode(TEXT)), { "content-encoding": coding, etag: '"tag"' }];
    const send = (sentBytes?: number) => (_: string, __: string, request: Headers) =>
      respondInRange(encoded, request, headers, sentBytes);
    server.answerNext(/file/, send(encoded.length >> 1), send());
    assertBytes(await bytesOf(server.storage, "file"), TEXT);
    server.intercept = () => respond(encoded.subarray(0, -20), headers);
    await assertFails(() => bytesOf(server.storage, "file"), "io", /cannot fetch/);
  }
});
