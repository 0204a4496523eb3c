import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { delimiter, dirname } from "node:path";
import { WORKER_NAME } from "../../lib/host/web.ts";
import { CODECS_WASM } from "../../lib/kernels/generated/codecs.ts";
import { MATCHER_WASM } from "../../lib/kernels/generated/matcher.ts";
import { assert } from "../support/assert.ts";
import { ROOT, run, temporaryFolder } from "../support/environment.ts";
import { checkProgram, mustRun } from "./outside.ts";

const COMPILE = [Deno.execPath(), "task", "--config", `${ROOT}deno.json`, "compile", "--output"];

Deno.test("deno install gives a working command", async () => {
  using root = temporaryFolder();
  const flags = [
    "--global",
    "--config",
    `${ROOT}deno.json`,
    "--root",
    root.path,
    "--name",
    "deltapuff",
    "--allow-read",
    "--allow-write",
    "--allow-net",
  ];
  await mustRun([Deno.execPath(), "install", ...flags, `${ROOT}cli.ts`], { cwd: root.path });
  // The installed script looks for Deno on PATH.
  const PATH = [dirname(Deno.execPath()), Deno.env.get("PATH")].join(delimiter);
  await checkProgram(`${root.path}/bin/deltapuff`, { PATH });
});

Deno.test("the compiled program embeds the worker, the kernels and the dependencies, and few permissions", async () => {
  using folder = temporaryFolder();
  // With Deno itself as the runtime nothing is downloaded. The result holds everything, but does not run the program.
  await mustRun([...COMPILE, `${folder.path}/deltapuff`], { env: { DENORT_BIN: Deno.execPath() } });
  const binary = Buffer.from(Deno.readFileSync(`${folder.path}/deltapuff`).buffer);
  const parts = {
    "worker": `WORKER_NAME = "${WORKER_NAME}"`,
    "codecs": CODECS_WASM,
    "matcher": MATCHER_WASM,
    "aws4fetch": "class AwsV4Signer",
    "tasks that only workers load": Deno.readTextFileSync(`${ROOT}lib/delta/matcher_tasks.ts`),
  };
  for (const [name, text] of Object.entries(parts)) assert.ok(binary.includes(text), `missing: ${name}`);
  const start = binary.lastIndexOf('"permissions":{') + '"permissions":'.length;
  const permissions = JSON.parse(binary.toString("utf8", start, binary.indexOf("}", start) + 1));
  const granted = Object.keys(permissions).filter((name) => name.startsWith("allow") && permissions[name]);
  // Deno always adds its own list of hosts to import from.
  assert.deepEqual(granted.sort(), ["allow_env", "allow_import", "allow_net", "allow_read", "allow_write"]);
  assert.deepEqual(permissions.allow_env, ["AWS_*"]);
});

/** Builds the real program. Gives the reason if its runtime cannot be had; any other failure fails the tests. */
async function compileForReal(path: string): Promise<string | undefined> {
  const { denoDir } = JSON.parse((await mustRun([Deno.execPath(), "info", "--json"])).text);
  const isCached = existsSync(`${denoDir}/dl/release/v${Deno.version.deno}/denort-${Deno.build.target}.zip`);
  if (!isCached && !Deno.env.get("DENORT_BIN") && !Deno.env.get("DELTAPUFF_DOWNLOAD_RUNTIME")) {
    return "Deno's runtime for compiled programs is not cached; DELTAPUFF_DOWNLOAD_RUNTIME=1 downloads it";
  }
  const { code, stderr } = await run([...COMPILE, path]);
  if (code !== 0 && stderr.includes("Setting up base binary")) return "its runtime could not be downloaded";
  assert.equal(code, 0, stderr);
  return undefined;
}

const built = temporaryFolder();
const program = `${built.path}/deltapuff`;
addEventListener("unload", () => built[Symbol.dispose]());
const obstacle = await compileForReal(program);
Deno.test(
  `the compiled program makes and applies patches${obstacle ? ` (skipped: ${obstacle})` : ""}`,
  { ignore: obstacle !== undefined },
  () => checkProgram(program),
);
