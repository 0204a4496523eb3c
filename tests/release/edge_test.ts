// The example job and an update, each in a process with no workers, measured against a small host's memory.
import { pathToFileURL } from "node:url";
import { ascii } from "../../lib/base/bytes.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { ROOT, run, temporaryFolder } from "../support/environment.ts";
import { makeReleases, StoreServer } from "./server.ts";

const BUDGET_BYTES = 256e6;
const MODULES = pathToFileURL(ROOT).href;

/** Gives the peak resident memory of a process that runs `body`. */
async function runOnEdge(body: string, server: StoreServer, flags: string[]): Promise<number> {
  const script = `
    import process from "node:process";
    delete globalThis.Worker;
    ${body}
    console.log(1024 * process.resourceUsage().maxRSS);`;
  // Reading the checkout stands for the modules that a host has bundled.
  const permissions = [`--allow-net=${new URL(server.url).host}`, "--allow-env=STORAGE_URL,STORAGE_TOKEN", ...flags];
  // Linux starts a process's peak at its parent's, so a small shell stands between this process and that one.
  const command = ["sh", "-c", '"$@"; exit $?', "sh", Deno.execPath(), "run", "--no-prompt", ...permissions, "-"];
  const { code, text, stderr } = await run(command, {
    stdin: ascii(script),
    env: { STORAGE_URL: server.url, STORAGE_TOKEN: "token" },
  });
  assert.equal(code, 0, stderr);
  return Number(text.trim().split("\n").at(-1));
}

function assertWithinBudget(peakBytes: number) {
  assert.ok(peakBytes > 20e6 && peakBytes < BUDGET_BYTES, `the peak was ${peakBytes} bytes`);
}

Deno.test("the cron example publishes, and update applies, in 256 MB with no workers", async () => {
  const releases = makeReleases(3, 16e6);
  const [oldest, , newest] = releases.values();
  await using server = new StoreServer([...releases, ["releases.txt", ascii([...releases.keys()].join("\n"))]]);
  const job = `
    let job;
    Deno.cron = (name, schedule, handler) => job = handler;
    await import("${MODULES}examples/cron_publish.ts");
    await job();`;
  assertWithinBudget(await runOnEdge(job, server, [`--allow-read=${ROOT}`]));
  assert.equal(server.lastRequest!.headers.get("authorization"), "Bearer token");
  assert.equal(server.manifest.patches.length, 2);

  using folder = temporaryFolder();
  const path = folder.write("app.gz", oldest);
  const client = `
    const { httpStorage, update } = await import("${MODULES}mod.ts");
    await update(httpStorage("${server.url}"), ${JSON.stringify(path)});`;
  server.takeWrites();
  const files = [`--allow-read=${ROOT},${folder.path}`, `--allow-write=${folder.path}`];
  assertWithinBudget(await runOnEdge(client, server, files));
  assertBytes(Deno.readFileSync(path), newest);
  assert.ok(!server.requests.includes("GET app-3.gz"));
});

Deno.test("the real Deno.cron accepts the example's job", async () => {
  const script = `import "${MODULES}examples/cron_publish.ts"; console.log("registered"); Deno.exit();`;
  await using server = new StoreServer();
  const command = [Deno.execPath(), "run", "--unstable-cron", "--allow-env=STORAGE_URL,STORAGE_TOKEN", "-"];
  const { text, stderr } = await run(command, { stdin: ascii(script), env: { STORAGE_URL: server.url } });
  assert.equal(text, "registered\n", stderr);
});
