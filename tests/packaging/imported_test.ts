import { pathToFileURL } from "node:url";
import { VERSION } from "../../lib/base/version.ts";
import { assert } from "../support/assert.ts";
import { ROOT, temporaryFolder, testWith } from "../support/environment.ts";
import { committedCopy, mustRun, runMainJob } from "./outside.ts";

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
  using origin = await committedCopy();
  using folder = temporaryFolder();
  await mustRun(["git", "clone", pathToFileURL(origin.path).href, "deltapuff"], { cwd: folder.path });
  assert.deepEqual(await runMainJob(folder.path, "./deltapuff/mod.ts", ["--allow-read=deltapuff"]), ON_WORKERS);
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

Deno.test("package.json has the version, and the dependencies of deps.ts", () => {
  const { version, dependencies } = JSON.parse(Deno.readTextFileSync(`${ROOT}package.json`));
  const imported = Deno.readTextFileSync(`${ROOT}deps.ts`).matchAll(/import\("npm:(@?[^@]+)@([^/"]+)/g);
  assert.deepEqual(dependencies, Object.fromEntries(imported.map(([, name, wanted]) => [name, wanted])));
  assert.equal(version, VERSION);
});

Deno.test("with no permissions, the byte API gives the same bytes", async () => {
  using folder = temporaryFolder();
  assert.deepEqual(await runMainJob(folder.path, LOCAL_MODULE, []), INLINE);
});

Deno.test("with no permissions and no Worker, the byte API gives the same bytes", async () => {
  using folder = temporaryFolder();
  assert.deepEqual(await runMainJob(folder.path, LOCAL_MODULE, [], "delete globalThis.Worker;"), INLINE);
});
