import { Buffer } from "node:buffer";
import { ascii } from "../../lib/base/bytes.ts";
import { folderStorage, generateKeyPair } from "../../mod.ts";
import { makeReleases, methodOfUpdate } from "../release/server.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";

Deno.test("keygen writes a private key for its owner only, replaces no file, and leaves no half pair", async () => {
  using folder = temporaryFolder();
  const keygen = (...paths: string[]) => runCli(["keygen", ...paths], { cwd: folder.path });
  assert.match((await keygen("private", "-")).text, /^-----BEGIN PUBLIC KEY-----\n.{60}\n-----END PUBLIC KEY-----\n$/);
  assert.equal(Deno.statSync(`${folder.path}/private`).mode! & 0o777, 0o600);
  const key = Deno.readFileSync(`${folder.path}/private`);
  const { code, stderr } = await keygen("other", "private");
  assert.deepEqual([code, stderr], [1, "deltapuff: private exists, and a key replaces no file\n"]);
  assertBytes(Deno.readFileSync(`${folder.path}/private`), key);
  assert.deepEqual(folder.names(), ["private"]);
});

Deno.test("publish and update take several key files, as any editor saves them, and name a wrong one", async () => {
  using folder = temporaryFolder();
  const [release] = makeReleases(1, 100).values();
  const [first, second, foreign] = await Promise.all([1, 2, 3].map(generateKeyPair));
  const cli = (...args: string[]) => runCli(args, { cwd: folder.path });
  folder.write("1", release);
  folder.write("first", Buffer.from(`\ufeff${first.privateKey.replaceAll("\n", "\r\n")}`, "utf16le"));
  folder.write("second", ascii(`\ufeffOur second key\r${second.privateKey.trim().replaceAll("\n", " \r")}`));
  assert.equal((await cli("publish", ".", "1", "--sign-key=first", "--sign-key=second")).code, 0);
  await methodOfUpdate(folderStorage(folder.path), release, release, { publicKey: first.publicKey });

  folder.write("foreign.pub", ascii(foreign.publicKey));
  folder.write("second.pub", ascii(second.publicKey.replaceAll("\n", "\\n")));
  const refused = await cli("update", ".", "app", "--public-key=foreign.pub");
  assert.deepEqual([refused.code, refused.stderr], [1, "deltapuff: manifest.json is signed with another key\n"]);
  assert.match((await cli("update", ".", "app", "--public-key=first")).stderr, /first must hold a PUBLIC KEY/);
  assert.ok(!folder.names().some((name) => name.startsWith("app")));
  assert.equal((await cli("update", ".", "app", "--public-key=second.pub", "--public-key=foreign.pub")).code, 0);
  assertBytes(Deno.readFileSync(`${folder.path}/app`), release);
});
