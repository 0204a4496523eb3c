import { Buffer } from "node:buffer";
import { makeReleases, StoreServer } from "../release/server.ts";
import { assert } from "../support/assert.ts";
import { IS_DENO_CLI, NETWORK_CLI, run, runCli, temporaryFolder } from "../support/environment.ts";

const RELEASES = makeReleases(3);
const NAMES = [...RELEASES.keys()];

Deno.test("publish fills a folder and says what became of each patch", async () => {
  using folder = temporaryFolder();
  for (const [name, bytes] of RELEASES) folder.write(name, bytes);
  const first = await runCli(["publish", folder.path, ...NAMES, "--last", "1", "--time-budget", "9min30s"]);
  assert.deepEqual([first.code, first.stderr], [0, "app-3.gz: published\n"]);
  assert.match(first.text, /^made +[\d,]+ bytes {2}from app-2.gz\n$/);
  const second = JSON.parse((await runCli(["publish", folder.path, ...NAMES, "--min-saving=100%", "--json"])).text);
  assert.deepEqual(second.patches.map(({ status }: { status: string }) => status), ["existing", "dropped"]);
});

Deno.test("publish writes to a URL with the headers of a file, given network permission", async () => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  const headers = folder.write("headers", Buffer.from("\ufeff# CI\rAuthorization: Bearer a:b\r\r", "utf16le"));
  const args = ["publish", server.url, ...NAMES, "--headers", headers];
  if (IS_DENO_CLI) {
    const refused = await runCli(args);
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /^deltapuff: cannot fetch .*--allow-net.*\n$/);
  }
  const { code, stderr } = await run([...NETWORK_CLI, ...args]);
  assert.equal(code, 0, stderr);
  assert.equal(server.lastRequest!.headers.get("authorization"), "Bearer a:b");
  assert.equal(server.manifest.patches.length, 2);
});

Deno.test("publish refuses bad usage with status 2", async () => {
  using folder = temporaryFolder();
  for (const args of [[], ["../a"], ["a", "--time-budget=soon"], ["a", "--min-saving=101"], ["a", "--headers=b"]]) {
    const { code, stderr } = await runCli(["publish", folder.path, ...args]);
    assert.equal(code, 2, stderr);
    assert.match(stderr, /^deltapuff: .*; see deltapuff publish --help\n$/);
  }
});
