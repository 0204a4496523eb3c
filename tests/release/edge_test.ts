// The cron example and an update, each in a process with no workers, measured against a small host's memory.
import { buildPairs, RECIPES } from "../../bench/corpus.ts";
import { ascii } from "../../lib/base/bytes.ts";
import { publish } from "../../mod.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { run, temporaryFolder, testWith } from "../support/environment.ts";
import { CRON_JOB, MODULES, peakBytesOf, startOnEdge, withList } from "./edge_jobs.ts";
import { checkStorage, makeReleases, statuses, StoreServer } from "./server.ts";

function assertUnder(peakBytes: number, budgetBytes: number) {
  assert.ok(peakBytes > 20e6 && peakBytes < budgetBytes, `the peak was ${peakBytes} bytes`);
}

testWith(
  ["npm"],
  "the cron example publishes a real APK in 512 MB with no files, and update applies it in 256",
  async () => {
    const [pair] = await buildPairs(RECIPES.filter(({ name }) => name === "apk"));
    const [old, newest] = [pair.oldPath, pair.newPath].map((path) => Deno.readFileSync(path));
    await using server = new StoreServer(withList(new Map([["app-1.apk", old], ["app-2.apk", newest]])));
    // On a busy machine, the example's time budget must not decide this.
    const untimed =
      "const real = setTimeout; globalThis.setTimeout = (call, ms) => real(call, ms === 45_000 ? 1e9 : ms);";
    assertUnder(await peakBytesOf(startOnEdge(untimed + CRON_JOB, server)), 512e6);
    assert.equal(server.lastRequest!.headers.get("authorization"), "Bearer token");
    assert.ok(server.manifest.patches[0].size < newest.length / 100);

    using folder = temporaryFolder();
    const path = folder.write("app.apk", old);
    const client = `
    const { httpStorage, update } = await import("${MODULES}mod.ts");
    await update(httpStorage("${server.url}"), ${JSON.stringify(path)});`;
    server.takeWrites();
    const files = [`--allow-read=${folder.path}`, `--allow-write=${folder.path}`];
    assertUnder(await peakBytesOf(startOnEdge(client, server, files)), 256e6);
    assertBytes(Deno.readFileSync(path), newest);
    assert.ok(!server.requests.includes("GET app-2.apk"));
  },
);

Deno.test("on SIGINT the cron example stops in the middle of a diff, and the next run takes what was done", async () => {
  const [small, newest] = makeReleases(2, 8000).values();
  const [large] = makeReleases(1, 4e6).values();
  const releases = new Map([["app-1.gz", large], ["app-2.gz", small], ["app-3.gz", newest]]);
  await using server = new StoreServer(withList(releases));
  await using job = startOnEdge(CRON_JOB, server);
  // The look for its patch is the last request before the second diff.
  server.intercept = (_, name) => {
    if (!name.endsWith(".patch") || !server.requests.includes("GET app-1.gz")) return;
    server.intercept = () => {};
    setTimeout(() => Deno.kill(Number(/pid (\d+)/.exec(job.output)![1]), "SIGINT"), 20);
  };
  assert.equal(await job.end(), 0, job.output);
  assert.match(job.output, /^pid \d+\nstopped; .*\npeak \d+\n$/);
  assert.equal(server.stored.length, 1);
  assert.deepEqual(statuses(await publish(server.storage, [...releases.keys()], { last: 1 })), [
    "complete",
    "existing",
  ]);
  assert.deepEqual(await checkStorage(server), ["app-2.gz"]);
});

Deno.test("the real Deno.cron accepts the example's job", async () => {
  const script = `import "${MODULES}examples/cron_publish.ts"; console.log("registered"); Deno.exit();`;
  await using server = new StoreServer();
  const command = [Deno.execPath(), "run", "--unstable-cron", "--allow-env=STORAGE_URL,STORAGE_TOKEN,SIGN_KEY", "-"];
  const { text, stderr } = await run(command, { stdin: ascii(script), env: { STORAGE_URL: server.url } });
  assert.equal(text, "registered\n", stderr);
});
