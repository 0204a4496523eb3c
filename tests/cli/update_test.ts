import { publish } from "../../mod.ts";
import { makeReleases, StoreServer } from "../release/server.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { NETWORK_CLI, run, runCli, temporaryFolder } from "../support/environment.ts";

Deno.test("update says how the file got to the newest release", async () => {
  const releases = makeReleases(2);
  const [old, newest] = releases.values();
  await using server = new StoreServer(releases);
  using folder = temporaryFolder();
  await publish(server.storage, [...releases.keys()]);
  async function update(...flags: string[]) {
    const command = [...NETWORK_CLI, "update", server.url, "app.gz", ...flags];
    const result = await run(command, { cwd: folder.path });
    assert.equal(result.code, 0, result.stderr);
    assertBytes(Deno.readFileSync(`${folder.path}/app.gz`), newest);
    return result;
  }
  folder.write("app.gz", old);
  assert.match((await update()).stderr, /^app.gz: now app-2.gz, by a patch; fetched [\d,]+ bytes\n$/);
  assert.deepEqual(JSON.parse((await update("--json")).text), { release: "app-2.gz", method: "none", fetchedBytes: 0 });
  folder.write("app.gz", old);
  server.files.delete(server.manifest.patches[0].name);
  assert.match((await update()).stderr, /^the patch failed: .*\napp.gz: now app-2.gz, by a full download/);
});

Deno.test("update gives one line for a storage with no manifest, and writes nothing", async () => {
  using folder = temporaryFolder();
  const { code, stderr } = await runCli(["update", folder.path, `${folder.path}/app.gz`]);
  const message = `deltapuff: the storage has no manifest.json: looked for ${folder.path}/manifest.json\n`;
  assert.deepEqual([code, stderr, folder.names()], [1, message, []]);
});
