import { cpSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { VERSION } from "../../lib/base/version.ts";
import { assert } from "../support/assert.ts";
import { ROOT, temporaryFolder, testWith } from "../support/environment.ts";
import { mustRun, runMainJob } from "./outside.ts";

const ON_WORKERS = [true, true];
const INLINE = [false, false];
const LOCAL_MODULE = pathToFileURL(`${ROOT}mod.ts`).href;

Deno.test("imported by URL, the main job runs on workers", async () => {
  // Deno caches modules by URL for good, and a port may come round again.
  const prefix = `/${crypto.randomUUID()}/`;
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const path = ROOT + new URL(request.url).pathname.slice(prefix.length);
    return new Response(await Deno.readFile(path), { headers: { "content-type": "application/typescript" } });
  });
  using folder = temporaryFolder();
  const host = `127.0.0.1:${server.addr.port}`;
  assert.deepEqual(
    await runMainJob(folder.path, `http://${host}${prefix}mod.ts`, [`--allow-import=${host}`]),
    ON_WORKERS,
  );
});

testWith(["git"], "imported from a clone of a git URL, the main job runs on workers", async () => {
  using origin = temporaryFolder();
  using folder = temporaryFolder();
  const git = (cwd: string, ...args: string[]) =>
    mustRun(["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ...args], { cwd });
  for (const { name } of Deno.readDirSync(ROOT)) {
    if (![".git", ".cache", "dist"].includes(name)) cpSync(ROOT + name, `${origin.path}/${name}`, { recursive: true });
  }
  await git(origin.path, "init");
  await git(origin.path, "add", ".");
  await git(origin.path, "commit", "--no-gpg-sign", "--message", "The working tree");
  await git(folder.path, "clone", pathToFileURL(origin.path).href, "deltapuff");
  assert.deepEqual(await runMainJob(folder.path, "./deltapuff/mod.ts", ["--allow-read=deltapuff"]), ON_WORKERS);
});

testWith(["npm", "tar"], "the packed tarball holds only the library, and its main job runs on workers", async () => {
  using packed = temporaryFolder();
  using folder = temporaryFolder();
  const tarball = `${packed.path}/deltapuff.tgz`;
  await mustRun([Deno.execPath(), "pack", "--allow-dirty", "--output", tarball], { cwd: ROOT });
  const names = (await mustRun(["tar", "-tzf", tarball])).text.trim().split("\n");
  const allowed = /^package\/((lib|workers)\/.*\.[jt]s|(mod|cli|deps)\.(js|d\.ts)|package\.json|README\.md|LICENSE)$/;
  assert.deepEqual(names.filter((name) => !allowed.test(name) || /assembly\/|_test\.|_bench\./.test(name)), []);

  Deno.writeTextFileSync(`${folder.path}/package.json`, '{ "type": "module" }');
  await mustRun(["npm", "install", "--no-audit", "--no-fund", "--prefer-offline", tarball], { cwd: folder.path });
  assert.deepEqual(await runMainJob(folder.path, "@deltapuff/deltapuff", ["--allow-read=node_modules"]), ON_WORKERS);
});

Deno.test("the files to publish have no tests, benchmarks or tools, and the version is deno.json's", async () => {
  const { stderr } = await mustRun([Deno.execPath(), "publish", "--dry-run", "--allow-dirty", "--no-check"], {
    cwd: ROOT,
  });
  const names = [...stderr.matchAll(/^ +(file:\S+) \(/gm)].map(([, url]) => url.slice(pathToFileURL(ROOT).href.length));
  assert.ok(names.includes("workers/entry.ts") && names.includes("lib/kernels/generated/codecs.ts"), stderr);
  assert.deepEqual(names.filter((name) => /^(tests|bench|tools|examples|\.ci)\/|assembly\//.test(name)), []);
  assert.equal(JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`)).version, VERSION);
});

Deno.test("with no permissions, the byte API gives the same bytes", async () => {
  using folder = temporaryFolder();
  assert.deepEqual(await runMainJob(folder.path, LOCAL_MODULE, []), INLINE);
});

Deno.test("with no permissions and no Worker, the byte API gives the same bytes", async () => {
  using folder = temporaryFolder();
  assert.deepEqual(await runMainJob(folder.path, LOCAL_MODULE, [], "delete globalThis.Worker;"), INLINE);
});

Deno.test("where an npm package is missing, the error says what to install", async () => {
  using folder = temporaryFolder();
  Deno.writeTextFileSync(`${folder.path}/package.json`, "{}");
  Deno.writeTextFileSync(
    `${folder.path}/job.js`,
    `import { apply, diff } from "${LOCAL_MODULE}";
    const [old, patch] = ["old.bin", "bsdiff40.patch"].map((name) => Deno.readFileSync(Deno.args[0] + name));
    for (const call of [diff(old, patch, { format: "puffin" }), apply(old, patch)].map((call) => call.catch((e) => e))) {
      console.log((await call).code, (await call).message);
    }`,
  );
  const command = [Deno.execPath(), "run", "--allow-read", "job.js", `${ROOT}tests/fixtures/interop/plain/`];
  const { text } = await mustRun(command, { cwd: folder.path });
  assert.match(text, /^unsupported .*"npm install protobufjs@.*\nunsupported .*"npm install @openpgp\/unbzip2-stream@/);
});
