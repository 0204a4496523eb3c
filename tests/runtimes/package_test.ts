// The npm package on every runtime. One file, so that the package is built once.
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { ascii } from "../../lib/base/bytes.ts";
import { ZipArchive } from "../../mod.ts";
import { committedCopy, mustRun } from "../packaging/outside.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { ROOT, run, temporaryFolder, testWith } from "../support/environment.ts";
import { followBrowserHowTo } from "./browser_how_to.ts";
import { install, installedProject, PACKAGE, programOf, RUNTIMES } from "./project.ts";
import "./publishing_cases.ts";

const BUILDING = ["git", "node", "npm"];
const COMMAND = `${PACKAGE}/dist/npm/node/cli.js`;
const ESBUILD = programOf("esbuild");
const MAX_APPLY_BUNDLE_BYTES = 80_000;
const ARCHIVE = buildZip([{ name: "first", bytes: ascii("first") }]);

const SERVERS = {
  "Node": ["node"],
  "Node 20.3": [programOf("node")],
  "Bun": [programOf("bun")],
  "Deno 2.5": [programOf("deno"), "run", "--allow-read", "--allow-write", "--no-prompt"],
};

async function inProject(command: string[]): Promise<string> {
  return (await mustRun(command, { cwd: (await installedProject()).path })).text;
}

function bundle(entry: string, ...flags: string[]): Promise<string> {
  return inProject([ESBUILD, entry, "--bundle", "--format=esm", "--log-level=error", ...flags]);
}

for (const [name, runtime] of Object.entries(SERVERS)) {
  const needs = [...BUILDING, runtime[0]];

  testWith(needs, `${name} makes the same patches, on workers, and applies them`, async () => {
    const { report } = await installedProject();
    assert.deepEqual(JSON.parse(await inProject([...runtime, "on_server.js"])), { report, usedWorkers: true });
  });

  testWith([...needs, "flock"], `${name} and Deno respect each other's edits, and undo killed ones`, async () => {
    const { path: cwd } = await installedProject();
    using folder = temporaryFolder();
    const path = folder.write("a.zip", ARCHIVE);
    const list = () => run([...runtime, COMMAND, "zip", "list", path], { cwd });
    {
      await using zip = await ZipArchive.open(path);
      await zip.delete("first");
      assert.match((await list()).stderr, /a\.zip is being edited/);
    }
    {
      const args = [...runtime.slice(1), "hold_archive.js", path];
      // npm's launcher of Deno would die alone.
      const program = name === "Deno 2.5" ? `${RUNTIMES}node_modules/deno/deno` : runtime[0];
      await using holder = new Deno.Command(program, { args, cwd, stdout: "piped" }).spawn();
      for await (const _line of holder.stdout) break;
      await assertFails(() => ZipArchive.open(path, { readOnly: true }), "locked");
      holder.kill("SIGKILL");
    }
    assert.ok(Deno.statSync(path).size > ARCHIVE.length);
    assert.match((await list()).text, /first/);
    assertBytes(Deno.readFileSync(path), ARCHIVE);
    assert.deepEqual(folder.names(), ["a.zip"]);
  });
}

for (const name of ["Node", "Bun"] as const) {
  testWith(
    [...BUILDING, ...SERVERS[name]],
    `on ${name}, a worker that ends fails the job with a typed error`,
    async () => {
      assert.equal(await inProject([...SERVERS[name], "lose_worker.js"]), "worker\n");
    },
  );
}

if (Deno.build.os === "linux") {
  testWith(BUILDING, "without flock, Node refuses to edit, and says what to install", async () => {
    using folder = temporaryFolder();
    const node = (await inProject(["node", "--print", "process.execPath"])).trim();
    const command = [node, COMMAND, "zip", "delete", folder.write("a.zip", ARCHIVE), "first"];
    const { stderr } = await run(command, { cwd: (await installedProject()).path, env: { PATH: folder.path } });
    assert.match(stderr, /^deltapuff: .*needs the flock program/);
  });
}

testWith(BUILDING, "installed from a git URL, the command makes and applies a patch", async () => {
  using origin = await committedCopy();
  using folder = temporaryFolder();
  await install(folder.path, `git+${pathToFileURL(origin.path)}`);
  const [oldPath, newPath] = ["old", "new"].map((name) => `${ROOT}tests/fixtures/native/nested/${name}`);
  const program = `${folder.path}/node_modules/.bin/deltapuff`;
  const { stdout: stdin } = await mustRun([program, "diff", oldPath, newPath, "-"]);
  assertBytes((await mustRun([program, "apply", oldPath, "-", "-"], { stdin })).stdout, Deno.readFileSync(newPath));
});

testWith([...BUILDING, programOf("tsc")], "the package's types hold without Deno's or Node's", async () => {
  const program = `import { diff, ZipArchive } from "@deltapuff/deltapuff";
    import { apply } from "@deltapuff/deltapuff/apply";
    await using zip = await ZipArchive.open(await apply(new Uint8Array(), await diff(new Uint8Array(), new Uint8Array())));
    // @ts-expect-error: a size is a number.
    export const size: string = zip.entries()[0].size;`;
  Deno.writeTextFileSync(`${(await installedProject()).path}/typed.ts`, program);
  const flags = ["--noEmit", "--strict", "--skipDefaultLibCheck", "--target", "es2022", "--module", "nodenext"];
  assert.equal(await inProject([programOf("tsc"), ...flags, "typed.ts"]), "");
});

testWith([...BUILDING, ESBUILD], "a split bundle loads under 80 KB gzipped to apply a native patch", async () => {
  const { path } = await installedProject();
  await bundle(`${PACKAGE}/dist/npm/apply.js`, "--minify", "--splitting", "--outdir=split", "--metafile=split.json");
  const { outputs } = JSON.parse(Deno.readTextFileSync(`${path}/split.json`));
  const isEntry = (name: string) => /(npm|native\/apply)\/apply\.js$/.test(outputs[name].entryPoint);
  const loaded = new Set(Object.keys(outputs).filter(isEntry));
  assert.equal(loaded.size, 2);
  let bytes = 0;
  for (const name of loaded) {
    bytes += gzipSync(Deno.readFileSync(`${path}/${name}`), { level: 9 }).length;
    for (const { kind, path } of outputs[name].imports) if (kind === "import-statement") loaded.add(path);
  }
  assert.ok(bytes > 30_000 && bytes < MAX_APPLY_BUNDLE_BYTES, `it has ${bytes} bytes`);
});

/** Serves the project, and gives what a module of it reports in a page with these headers. */
async function runInChromium(module: string, headers: Record<string, string> = {}) {
  const { path } = await installedProject();
  const imports = {
    "@deltapuff/deltapuff": `/${PACKAGE}/dist/npm/mod.js`,
    "@deltapuff/deltapuff/apply": `/${PACKAGE}/dist/npm/apply.js`,
  };
  const page = `<!doctype html><link rel="icon" href="data:,"><script type="importmap">${
    JSON.stringify({ imports })
  }</script>`;
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname } = new URL(request.url);
    const [body, type] = pathname === "/"
      ? [page, "text/html"]
      : [await Deno.readFile(path + pathname), "text/javascript"];
    return new Response(body, { headers: { "content-type": type, ...headers } });
  });
  const chromium = (await mustRun(["sh", "-c", "command -v chromium"])).text.trim();
  const url = `http://127.0.0.1:${server.addr.port}/`;
  return JSON.parse(await inProject(["node", "drive_chromium.js", RUNTIMES, chromium, url, module]));
}

const BROWSING = [...BUILDING, "chromium", programOf("playwright-core")];

testWith([...BROWSING, ESBUILD], "Chromium makes the same patches from a bundle, without isolation", async () => {
  const { webReport: report } = await installedProject();
  await bundle("in_page.js", "--outfile=page_bundle.js");
  assert.deepEqual(await runInChromium("/page_bundle.js"), { report, usedWorkers: false });
});

testWith([...BROWSING, ESBUILD], "the how-to for browsers patches a cached file", followBrowserHowTo);

testWith(BROWSING, "an isolated page that loads the modules as they are gets workers", async () => {
  const { webReport } = await installedProject();
  const headers = { "cross-origin-opener-policy": "same-origin", "cross-origin-embedder-policy": "require-corp" };
  const report = webReport;
  assert.deepEqual(await runInChromium("/in_page.js", headers), { report, usedWorkers: true });
});

testWith([...BUILDING, ESBUILD, programOf("miniflare")], "workerd makes the same patches from a bundle", async () => {
  const { webReport: report } = await installedProject();
  await bundle("in_worker.js", "--conditions=workerd", "--outfile=worker_bundle.js");
  // With this flag it has a `process` and some of Node's modules.
  for (const flags of [[], ["nodejs_compat"]]) {
    const answer = await inProject(["node", "drive_workerd.js", RUNTIMES, "worker_bundle.js", ...flags]);
    assert.deepEqual(JSON.parse(answer), { report, usedWorkers: false });
  }
});
