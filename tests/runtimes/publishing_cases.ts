// Publishing from the npm package. package_test.ts imports these tests, so that the package is built once.
import { gzipSync } from "node:zlib";
import { ascii } from "../../lib/base/bytes.ts";
import { folderStorage, generateKeyPair } from "../../mod.ts";
import { mustRun } from "../packaging/outside.ts";
import { runOnWorkerd, withList } from "../release/edge_jobs.ts";
import { checkStorage, makeReleases, methodOfUpdate, respond, sha256, StoreServer } from "../release/server.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";
import { installedProject, PACKAGE, programOf } from "./project.ts";

const BUILDING = ["git", "node", "npm"];
const RELEASES = makeReleases(3, 8000);
const NAMES = [...RELEASES.keys()];
const [FIRST, , NEWEST] = RELEASES.values();
const { privateKey, publicKey } = await generateKeyPair();

const RUNTIMES = {
  "Node 20.3": [programOf("node")],
  "Bun": [programOf("bun")],
  "Deno 2.5": [programOf("deno"), "run", "--allow-read", "--allow-write", "--allow-net=127.0.0.1", "--no-prompt"],
};

// Each runtime's fetch does something else with a Content-Encoding.
for (const [name, runtime] of Object.entries(RUNTIMES)) {
  testWith([...BUILDING, runtime[0]], `${name} signs and updates where gzip is a label or is forced`, async () => {
    await using server = new StoreServer(RELEASES);
    server.intercept = (method, name) => {
      const file = server.files.get(name);
      if (method !== "GET" || !file) return;
      const isLabelled = name === NAMES[2];
      return respond(isLabelled ? file : gzipSync(file), { "content-encoding": "gzip", etag: `W/"${sha256(file)}"` });
    };
    using folder = temporaryFolder();
    const { path: cwd } = await installedProject();
    const command = (...args: string[]) => mustRun([...runtime, `${PACKAGE}/dist/npm/node/cli.js`, ...args], { cwd });
    await command("publish", server.url, ...NAMES, "--last=1", "--sign-key", folder.write("key", ascii(privateKey)));
    assert.deepEqual(await checkStorage(server), [NAMES[1]]);
    const path = folder.write("app", FIRST);
    await command("update", server.url, path, "--public-key", folder.write("key", ascii(publicKey)));
    assertBytes(Deno.readFileSync(path), NEWEST);
  });
}

testWith(
  BUILDING,
  "installing the package brings neither BullMQ nor ioredis, and the fleet asks for them",
  async () => {
    const { path: cwd } = await installedProject();
    const installed = [...Deno.readDirSync(`${cwd}/node_modules`)].map(({ name }) => name);
    assert.deepEqual(installed.filter((name) => /aws4fetch|bullmq|ioredis/.test(name)), ["aws4fetch"]);
    const script = "node_modules/.bin/deltapuff-fleet worker redis://127.0.0.1:1 2>&1 || true";
    assert.match((await mustRun(["sh", "-c", script], { cwd })).text, /"npm install bullmq@/);
  },
);

testWith(
  [...BUILDING, programOf("esbuild"), programOf("miniflare")],
  "the Cloudflare example publishes to an R2 binding, signed, also when two runs overlap",
  async () => {
    using folder = temporaryFolder();
    for (const [name, bytes] of withList(RELEASES)) folder.write(name, bytes);
    const { outcomes, cacheControl } = await runOnWorkerd(folder.path, { runs: 2, signKey: privateKey });
    assert.deepEqual(outcomes, ["ok", "ok"]);
    assert.deepEqual(Object.values(cacheControl).sort(), [...Array(2).fill("max-age=31536000, immutable"), "no-cache"]);
    assert.equal(await methodOfUpdate(folderStorage(folder.path), FIRST, NEWEST, { publicKey }), "patch");
  },
);
