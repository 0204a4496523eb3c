import { generateKeyPairSync, sign } from "node:crypto";
import { ascii } from "../../lib/base/bytes.ts";
import { folderStorage, generateKeyPair, publish, update, type UpdateOptions } from "../../mod.ts";
import { mustRun } from "../packaging/outside.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { testWithRelease } from "../support/release.ts";
import { makeReleases, methodOfUpdate, sha256, statuses, StoreServer } from "./server.ts";

const RELEASES = makeReleases(3, 8000);
const NAMES = [...RELEASES.keys()];
const [FIRST, SECOND, NEWEST] = RELEASES.values();
const [OURS, NEXT, FOREIGN] = await Promise.all([1, 2, 3].map(generateKeyPair));
const SIGNED = { signKey: OURS.privateKey };
const CHECKED = { publicKey: OURS.publicKey };

const jsonOf = (server: StoreServer) => JSON.parse(new TextDecoder().decode(server.files.get("manifest.json")));
const putJson = (server: StoreServer, json: object) => server.files.set("manifest.json", ascii(JSON.stringify(json)));

/** Asserts that update refuses, having fetched only the manifest and written nothing. */
async function assertRefused(server: StoreServer, message: RegExp, options: UpdateOptions = CHECKED) {
  using folder = temporaryFolder();
  const path = folder.write("app", FIRST);
  server.takeWrites();
  await assertFails(() => update(server.storage, path, options), "untrusted", message);
  assertBytes(Deno.readFileSync(path), FIRST);
  assert.deepEqual([folder.names(), server.requests], [["app"], ["GET manifest.json"]]);
}

Deno.test("a signed storage updates a file, and its signature is written with the manifest, once", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES, { ...SIGNED, last: 1 });
  assert.deepEqual(statuses(await publish(server.storage, NAMES, { ...SIGNED, last: 1 })), ["complete", "existing"]);
  assert.deepEqual(server.takeWrites(), [server.manifest.patches[0].name, "manifest.json"]);
  assert.equal(await methodOfUpdate(server.storage, SECOND, NEWEST, CHECKED), "patch");
  assert.equal(await methodOfUpdate(server.storage, FIRST, NEWEST, CHECKED), "download");
  assert.equal(await methodOfUpdate(server.storage, SECOND, NEWEST), "patch");
});

Deno.test("with a key, an unsigned or foreign manifest changes nothing", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES, { last: 0 });
  await assertRefused(server, /is not signed/);
  await publish(server.storage, NAMES, { last: 0, signKey: FOREIGN.privateKey });
  await assertRefused(server, /signed with another key/);

  const foreign = jsonOf(server);
  await publish(server.storage, NAMES, { last: 0, ...SIGNED });
  const [{ publicKey }] = jsonOf(server).signatures;
  for (const signature of [foreign.signatures[0].signature, "", null, 7, `${"A".repeat(86)}==`]) {
    putJson(server, { ...foreign, signatures: [null, { publicKey, signature }] });
    await assertRefused(server, /altered/);
  }
});

Deno.test("a change to any value of a signed manifest, or an added or removed field, is refused", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, ["gone", ...NAMES.slice(1)], { ...SIGNED, product: "app" });
  const { signatures, ...signed } = jsonOf(server);
  function* changesOf(value: unknown): Generator<unknown> {
    if (typeof value !== "object") return yield typeof value === "number" ? value + 1 : `${value}0`;
    if (Array.isArray(value)) {
      yield [...value, "more"];
      for (const [index, item] of value.entries()) for (const other of changesOf(item)) yield value.with(index, other);
      return;
    }
    yield { ...value, added: 1 };
    for (const [key, member] of Object.entries(value!)) {
      for (const other of [undefined, ...changesOf(member)]) yield { ...value, [key]: other };
    }
  }
  const changes = [...changesOf(signed)] as object[];
  assert.ok(changes.length > 40);
  for (const changed of changes) {
    putJson(server, { ...changed, signatures });
    await assertRefused(server, /altered after it was signed/);
  }
});

Deno.test("a signature outlasts another layout, order of fields, CRLF and a byte-order mark", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES, { ...SIGNED, last: 0 });
  const reversed = Object.fromEntries(Object.entries(jsonOf(server)).reverse());
  server.files.set("manifest.json", ascii(`\ufeff${JSON.stringify(reversed, null, "\t").replaceAll("\n", "\r\n")}`));
  assert.equal(await methodOfUpdate(server.storage, NEWEST, NEWEST, CHECKED), "none");
});

Deno.test("a replayed manifest is refused by a client that has seen a later one, but a rollback is taken", async () => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  const path = folder.write("app", FIRST);
  const manifests = [];
  for (const [count, last] of [[2, 0], [3, 0], [3, 1]]) {
    await publish(server.storage, NAMES.slice(0, count), { ...SIGNED, last });
    manifests.push(jsonOf(server));
  }
  await update(server.storage, path, CHECKED);
  assert.deepEqual(folder.names(), ["app", "app.deltapuff-state"]);

  putJson(server, manifests[0]);
  await assertFails(() => update(server.storage, path, CHECKED), "untrusted", /offers app-2.gz, but is older/);
  await assertRefused(server, /is older/, { ...CHECKED, stateFile: `${path}.deltapuff-state` });
  assertBytes(Deno.readFileSync(path), NEWEST);
  putJson(server, manifests[1]);
  assert.equal((await update(server.storage, path, CHECKED)).method, "none");

  server.files.delete("manifest.json");
  await publish(server.storage, NAMES.slice(0, 2), { ...SIGNED, last: 0 });
  await update(server.storage, path, CHECKED);
  assertBytes(Deno.readFileSync(path), SECOND);

  folder.write("app.deltapuff-state", ascii("{"));
  await assertFails(() => update(server.storage, path, CHECKED), "corrupt", /deltapuff-state is not JSON.*delete it/);
});

Deno.test("another product's manifest under the same key is refused, by name or from memory", async () => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  const stateFile = `${folder.path}/state`;
  await publish(server.storage, NAMES, { ...SIGNED, last: 0, product: "editor" });
  await methodOfUpdate(server.storage, FIRST, NEWEST, { ...CHECKED, stateFile });
  await assertRefused(server, /is for "editor", and this is "viewer"/, { ...CHECKED, product: "viewer" });
  await assertFails(() => publish(server.storage, NAMES, { ...SIGNED, product: "viewer" }), "invalid-argument");
  for (const product of ["viewer", undefined]) {
    server.files.delete("manifest.json");
    await publish(server.storage, NAMES, { ...SIGNED, last: 0, product });
    await assertRefused(server, /and this is "editor"/, { ...CHECKED, stateFile });
  }
});

Deno.test("keys rotate: a manifest has a signature for each, and a client takes any of its own", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES, { ...SIGNED, last: 1 });
  await publish(server.storage, NAMES, { signKey: [OURS.privateKey, NEXT.privateKey], last: 1 });
  for (const { publicKey } of [OURS, NEXT]) await methodOfUpdate(server.storage, NEWEST, NEWEST, { publicKey });
  await publish(server.storage, NAMES, { signKey: NEXT.privateKey, last: 1 });
  await assertRefused(server, /another key/);
  for (const publicKey of [[OURS.publicKey, NEXT.publicKey], OURS.publicKey + NEXT.publicKey]) {
    assert.equal(await methodOfUpdate(server.storage, SECOND, NEWEST, { publicKey }), "patch");
  }
});

Deno.test("publish neither drops a signature nor signs entries that a stranger has added", async () => {
  await using server = new StoreServer(RELEASES);
  await publish(server.storage, NAMES, { ...SIGNED, last: 1 });
  await assertFails(() => publish(server.storage, NAMES), "invalid-argument", /is signed.*--sign-key/);
  const json = jsonOf(server);
  const from = { name: NAMES[0], size: FIRST.length, sha256: sha256(FIRST) };
  putJson(server, { ...json, patches: [...json.patches, { ...json.patches[0], from }], sequence: 2 ** 52 });
  await publish(server.storage, NAMES, { ...SIGNED, last: 1 });
  assert.deepEqual(jsonOf(server).patches, json.patches);
  assert.ok(jsonOf(server).sequence < 2 ** 52);
});

Deno.test("a wrong key is refused before any request, and is never quoted", async () => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  const pem = { type: "pkcs8", format: "pem" } as const;
  const curve = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export(pem) as string;
  const wrongKeys: [string | string[], RegExp][] = [
    ["", /not a key in PEM/],
    [[], /empty list/],
    ["key.pem", /not a key in PEM/],
    [OURS.publicKey, /must hold a PRIVATE KEY/],
    [curve, /not an Ed25519 key/],
    [OURS.privateKey.replace(/\n..../, "\n"), /damaged/],
    [OURS.privateKey + NEXT.privateKey.slice(0, 50), /cut short/],
    [OURS.privateKey.replaceAll("PRIVATE", "ENCRYPTED PRIVATE"), /is encrypted/],
  ];
  for (const [signKey, expected] of wrongKeys) {
    const { message } = await assertFails(
      () => publish(server.storage, NAMES, { signKey }),
      "invalid-argument",
      expected,
    );
    assert.doesNotMatch(message, /[\w+/]{20}/);
  }
  for (const options of [{ publicKey: "" }, { publicKey: [] }, { publicKey: OURS.privateKey }, { stateFile: "a" }]) {
    await assertFails(() => update(server.storage, `${folder.path}/app`, options), "invalid-argument");
  }
  assert.deepEqual(server.requests, []);
});

testWith(
  ["openssl", "jq"],
  "OpenSSL's keys sign, and it verifies the message that jq makes of a manifest",
  async () => {
    using folder = temporaryFolder();
    const shell = (script: string) => mustRun(["sh", "-ec", script], { cwd: folder.path });
    await shell(
      "openssl genpkey -algorithm ed25519 -out private.pem; openssl pkey -in private.pem -pubout -out public.pem",
    );
    const [signKey, publicKey] = ["private", "public"].map((name) =>
      Deno.readTextFileSync(`${folder.path}/${name}.pem`)
    );
    folder.write("für 1", FIRST);
    folder.write("für 2", SECOND);
    await publish(folderStorage(folder.path), ["für 1", "für 2"], { signKey, product: 'the "app" 🙂' });
    assert.equal(await methodOfUpdate(folderStorage(folder.path), FIRST, SECOND, { publicKey }), "patch");

    const page = Deno.readTextFileSync(new URL("../../docs/publishing.md", import.meta.url));
    const [script] = /^\{ echo "deltapuff manifest".*?(?=```)/ms.exec(page)!;
    assert.match((await shell(script)).text, /Verified Successfully/);

    folder.write("ours.pem", ascii(OURS.privateKey));
    assert.equal((await shell("openssl pkey -in ours.pem -pubout")).text, OURS.publicKey);
  },
);

Deno.test("a manifest that node:crypto has signed by the specification is taken, with fields of a later release", async () => {
  await using server = new StoreServer(RELEASES);
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const newest = `{"name":"app-3.gz","sha256":"${sha256(NEWEST)}","size":${NEWEST.length}}`;
  const text =
    `{"dropped":[],"manifestVersion":1,"newest":${newest},"notes":"é","patches":[],"pending":[],"sequence":1}`;
  const signature = sign(null, ascii(`deltapuff manifest\n${text}`), privateKey).toString("base64");
  const id = publicKey.export({ type: "spki", format: "der" }).subarray(-32).toString("base64");
  putJson(server, { ...JSON.parse(text), signatures: [{ publicKey: id, signature }] });
  const pem = publicKey.export({ type: "spki", format: "pem" }) as string;
  assert.equal(await methodOfUpdate(server.storage, FIRST, NEWEST, { publicKey: pem }), "download");
});

testWithRelease("release 1.0 updates from a signed storage, by its patch", async (release) => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  await publish(server.storage, NAMES, { ...SIGNED, last: 1, product: "app", oldestApplier: "1.0" });
  const path = folder.write("app", SECOND);
  assert.equal((await release.update(release.httpStorage(server.url), path, { jobs: 1 })).method, "patch");
  assertBytes(Deno.readFileSync(path), NEWEST);
});
