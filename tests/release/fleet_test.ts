// The fleet on a real Redis, with workers in processes of their own.
import { ascii } from "../../lib/base/bytes.ts";
import { parseJob, parseResult } from "../../lib/release/fleet/job.ts";
import { generateKeyPair, publish } from "../../mod.ts";
import { mustRun } from "../packaging/outside.ts";
import { assert, assertFails } from "../support/assert.ts";
import { ROOT, run, runCli, temporaryFolder, testWith } from "../support/environment.ts";
import { checkStorage, makeReleases, methodOfUpdate, statuses, StoreServer } from "./server.ts";
import { FLEET, freePort, Service, startRedis, startWorker } from "./services.ts";

const RELEASES = makeReleases(4, 8000);
const NAMES = [...RELEASES.keys()];
const [FIRST, , , NEWEST] = RELEASES.values();

/** Settles when the next request that matches has come. With `storesBody`, it takes effect. It is never answered. */
function hangAt(server: StoreServer, pattern: RegExp, storesBody = false): Promise<void> {
  const reached = Promise.withResolvers<void>();
  server.answerNext(pattern, (method, name, headers, body) => {
    if (storesBody) server.files.set(name, body), server.stored.push(name);
    reached.resolve();
    return server.silence(method, name, headers, body);
  });
  return reached.promise;
}

testWith(["redis-server"], "a fleet", async (t) => {
  using folder = temporaryFolder();
  const log = ["--dir", folder.path, "--appendonly", "yes"];
  await using redis = await startRedis("--requirepass", "hush-redis", ...log);
  await using server = new StoreServer(RELEASES);
  const { privateKey, publicKey } = await generateKeyPair();
  const env = { REDIS_PASSWORD: "hush-redis" };
  const storage = `${server.url.replace("//", "//me:hush-password@")}?key=hush-query`;
  const headers = ["--headers", folder.write("headers", ascii("x-api-key: hush-header"))];
  const hire = () => startWorker([redis.url, storage, ...headers, "--lock-time=1s"], env);
  const signing = ["--sign-key", folder.write("key.pem", ascii(privateKey))];
  const queue = (...args: string[]) => new Service([...FLEET, "publish", "--queue", redis.url, ...args], env);

  await using first = await hire();
  await t.step("does the jobs of killed workers, stores each patch once, and signs the manifest", async () => {
    const isStoredUnseen = hangAt(server, /PUT .*patch/, true);
    await using publisher = queue(storage, ...NAMES, ...headers, ...signing, "--json");
    await isStoredUnseen;
    await first.end("SIGKILL");
    const isAtWork = hangAt(server, /GET app-[123]/);
    await using second = await hire();
    await isAtWork;
    await second.end("SIGKILL");
    assert.ok(!server.files.has("manifest.json"));

    const secretsSent: string[] = [];
    server.intercept = (_, __, headers) =>
      void secretsSent.push(`${headers.get("x-api-key")} ${server.lastRequest!.url}`);
    await using third = await hire();
    assert.equal(await publisher.end(), 0, publisher.output);
    assert.match(statuses(JSON.parse(publisher.output)).join(), /^complete,.*existing/);
    assert.deepEqual(await checkStorage(server), NAMES.slice(0, 3));
    assert.deepEqual(server.stored.toSorted(), [
      ...server.manifest.patches.map(({ name }) => name).sort(),
      "manifest.json",
    ]);
    assert.deepEqual(secretsSent.filter((line) => !/^hush-header .*hush-query$/.test(line)), []);
    server.intercept = () => {};
    assert.equal(await methodOfUpdate(server.storage, FIRST, NEWEST, { publicKey }), "patch");

    await using alone = new StoreServer(RELEASES);
    await publish(alone.storage, NAMES);
    assert.deepEqual(new Set(server.manifest.patches), new Set(alone.manifest.patches));
    assert.equal(await third.end("SIGTERM"), 143);
  });

  await t.step("has written no secret to Redis", async () => {
    const { text } = await mustRun(["find", folder.path, "-name", "*.aof", "-exec", "cat", "{}", "+"]);
    assert.ok(text.includes(server.url) && text.includes(NAMES[0]));
    for (const secret of ["hush", btoa("me:hush-password"), privateKey.split("\n")[1]]) {
      assert.ok(!text.includes(secret), secret);
    }
  });

  await t.step("keeps the jobs of a run that is out of time, and a stopped worker gives its job back", async () => {
    for (const name of server.stored.splice(0)) server.files.delete(name);
    await using hasty = queue(server.url, ...NAMES, "--last=1", "--time-budget=2s");
    assert.equal(await hasty.end(), 0);
    assert.match(hasty.output, /pending +from app-3.gz/);
    assert.deepEqual(server.manifest.pending, ["app-3.gz"]);

    await using publisher = queue(server.url, ...NAMES, "--last=1");
    await publisher.printed(/no worker is at/);
    const isAtWork = hangAt(server, /GET app-3/);
    // Its lock would outlast the test.
    await using leaving = await startWorker([redis.url, "--lock-time=1h"], env);
    await isAtWork;
    assert.equal(await leaving.end("SIGINT"), 130);
    await using worker = await startWorker([redis.url, server.url], env);
    assert.equal(await publisher.end(), 0, publisher.output);
    assert.deepEqual([await checkStorage(server), worker.output.match(/from app-3/g)!.length], [["app-3.gz"], 1]);

    for (const [name, bytes] of RELEASES) folder.write(name, bytes);
    await using elsewhere = queue(folder.path, ...NAMES, "--last=1");
    assert.equal(await elsewhere.end(), 1);
    assert.match(elsewhere.output, /a worker could not make the patch from app-3.gz: the worker does not serve \//);
    assert.ok(!folder.names().includes("manifest.json"));
  });
});

Deno.test("a queue that does not answer is named without its password", async () => {
  const address = `127.0.0.1:${freePort()}`;
  const { code, stderr } = await run([...FLEET, "worker", `redis://:hush@${address}`]);
  assert.equal(code, 1);
  assert.match(stderr, new RegExp(`^deltapuff: cannot use the queue at redis://${address}: .*\n$`));
  assert.doesNotMatch(stderr, /hush/);
});

Deno.test("neither a job nor a result is trusted", async () => {
  const newest = { name: "b", size: 1, sha256: "0".repeat(64) };
  const job = {
    jobVersion: 1,
    storage: "/a/",
    oldName: "a",
    newest,
    maxPatchBytes: 1,
    options: { effort: "max", verify: false },
  };
  assert.equal(JSON.stringify(parseJob(job).options), '{"effort":"max"}');
  await assertFails(() => parseJob({ ...job, jobVersion: 2 }), "unsupported", /newer deltapuff/);
  await assertFails(() => parseJob({ ...job, oldName: "../a" }), "corrupt", /oldName/);
  const patch = { ...newest, name: "../a", from: newest };
  await assertFails(() => parseResult({ status: "made", patch, unsound: [] }), "corrupt", /patch.name/);
});

Deno.test("the plain command says how to run the fleet", async () => {
  const { code, stderr } = await runCli(["worker", "redis://127.0.0.1:1"]);
  assert.equal(code, 1);
  assert.match(stderr, /fleet\.ts.*deltapuff-fleet/);
});

Deno.test("only fleet.ts has BullMQ and ioredis in its module graph, and aws4fetch is loaded on demand", async () => {
  /** Each dependency that is an npm package, and whether it is dynamic. */
  async function packagesOf(entry: string): Promise<Map<string, boolean>> {
    // Without deno.json, Deno follows dynamic imports too.
    const { text } = await mustRun([Deno.execPath(), "info", "--json", "--no-config", "--no-npm", ROOT + entry]);
    const modules: { dependencies?: { specifier: string; isDynamic?: boolean }[] }[] = JSON.parse(text).modules;
    const named = modules.flatMap(({ dependencies = [] }) => dependencies).filter(({ specifier }) =>
      /^npm:/.test(specifier)
    );
    return new Map(named.map(({ specifier, isDynamic = false }) => [/^npm:(@?[^@]+)/.exec(specifier)![1], isDynamic]));
  }
  const fleetOnly = ["bullmq", "ioredis"];
  const fleet = await packagesOf("fleet.ts");
  assert.deepEqual(fleetOnly.filter((name) => fleet.has(name)), fleetOnly);
  for (const entry of ["cli.ts", "mod.ts", "apply.ts", "tools/on_demand.ts"]) {
    const packages = await packagesOf(entry);
    assert.deepEqual(fleetOnly.filter((name) => packages.has(name)), [], entry);
    if (entry === "mod.ts") assert.equal(packages.get("aws4fetch"), true);
  }
});

Deno.test("the npm package asks for BullMQ and ioredis only as optional peers, in the versions that Deno loads", () => {
  const { peerDependencies, peerDependenciesMeta } = JSON.parse(Deno.readTextFileSync(`${ROOT}package.json`));
  const imported = Deno.readTextFileSync(`${ROOT}lib/release/fleet/deps.ts`).matchAll(/import\("npm:(\w+)@([^"]+)/g);
  assert.deepEqual(peerDependencies, Object.fromEntries(imported.map(([, name, version]) => [name, `^${version}`])));
  assert.deepEqual(peerDependenciesMeta, { bullmq: { optional: true }, ioredis: { optional: true } });
});
