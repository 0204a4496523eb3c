// The commands and code of the two how-tos, taken from the pages. Only their addresses and their folder are replaced.
import { ascii } from "../../lib/base/bytes.ts";
import { folderStorage } from "../../mod.ts";
import { mustRun } from "../packaging/outside.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { IS_DENO_CLI, NETWORK_CLI, ROOT, temporaryFolder, testWith } from "../support/environment.ts";
import { checkStorage, makeReleases, methodOfUpdate, respond, StoreServer } from "./server.ts";

const [OLD, NEWEST] = makeReleases(2, 8000).values();

/** The fenced blocks of a page, by language. */
function blocksOf(page: string, replacements: Record<string, string>): Record<string, string[]> {
  let text = Deno.readTextFileSync(`${ROOT}docs/${page}`);
  for (const [from, to] of Object.entries(replacements)) text = text.replaceAll(from, to);
  const blocks: Record<string, string[]> = {};
  for (const [, language, code] of text.matchAll(/^```(\w+)\n(.*?)^```/gms)) {
    assert.doesNotMatch(code, /https:|\/srv\//);
    (blocks[language] ??= []).push(code);
  }
  return blocks;
}

/** A folder with a shell in which `deltapuff` is the command. */
function workplace() {
  const folder = temporaryFolder();
  const cli = IS_DENO_CLI ? NETWORK_CLI.toSpliced(2, 0, "--allow-env=AWS_*") : NETWORK_CLI;
  Deno.chmodSync(folder.write("deltapuff", ascii(`#!/bin/sh\nexec '${cli.join("' '")}' "$@"\n`)), 0o755);
  const options = { cwd: folder.path, env: { PATH: `${folder.path}:${Deno.env.get("PATH")}`, AWS_SESSION_TOKEN: "" } };
  return { ...folder, shell: (script: string) => mustRun(["sh", "-ec", script], options) };
}

function assertSameButForSizes(actual: string, shown: string) {
  const [left, right] = [actual, shown].map((text) => text.replace(/ +[\d,]+ bytes/g, " N bytes"));
  assert.equal(left, right);
}

testWith(["sh"], "how-to-update.md works as written", async () => {
  await using server = new StoreServer();
  using place = workplace();
  const { sh, text, js } = blocksOf("how-to-update.md", { "https://example.com/releases": server.url });
  assert.deepEqual([sh.length, js.length], [2, 1]);
  place.write("app-1.apk", OLD);
  place.write("app-2.apk", NEWEST);
  await place.shell(sh[0]);
  server.intercept = (_, name) => respond(Deno.readFileSync(`${place.path}/releases/${name}`));
  const path = place.write("app.apk", OLD);
  assertSameButForSizes((await place.shell(sh[1])).stderr, text[0]);
  assertBytes(Deno.readFileSync(path), NEWEST);
  assert.ok(place.names().includes("app.apk.deltapuff-state"));

  const permissions = ["--allow-read", "--allow-write", "--allow-net=127.0.0.1"];
  const program = [Deno.execPath(), "run", ...permissions, "--config", `${ROOT}deno.json`, "program.js"];
  place.write(
    "program.js",
    ascii(js[0].replace("@deltapuff/deltapuff", new URL("../../mod.ts", import.meta.url).href)),
  );
  place.write("app.apk", OLD);
  assert.equal((await mustRun(program, { cwd: place.path })).text, "Restart to run app-2.apk.\n");
  assertBytes(Deno.readFileSync(path), NEWEST);
  await place.shell("sed s/app-2/app-1/ releases/manifest.json > altered; mv altered releases/manifest.json");
  assert.match((await mustRun(program, { cwd: place.path })).text, /did not sign/);
});

testWith(["sh", "sort"], "how-to-publish.md works as written", async () => {
  await using server = new StoreServer([["app-9.apk", OLD], ["app-10.apk", NEWEST]]);
  using place = workplace();
  const { sh: [prepare, add, job, bucketJob, ...others], crontab, text } = blocksOf("how-to-publish.md", {
    "/srv/app": place.path,
    "https://my-account.r2.cloudflarestorage.com": new URL(server.url).origin,
    "my-bucket": "store",
  });
  assert.deepEqual(others, []);
  await place.shell(prepare);
  place.write("releases/app-9.apk", OLD);
  place.write("app-10.apk", NEWEST);
  await place.shell(add);
  place.write("publish.sh", ascii(job));
  await place.shell(/^(?:\S+ ){5}(.*)/.exec(crontab[0])![1]);
  assertSameButForSizes(Deno.readTextFileSync(`${place.path}/publish.log`), text[0]);
  const publicKey = Deno.readTextFileSync(`${place.path}/public.pem`);
  assert.equal(await methodOfUpdate(folderStorage(`${place.path}/releases`), OLD, NEWEST, { publicKey }), "patch");

  place.write("releases.txt", ascii("app-9.apk\napp-10.apk\n"));
  await place.shell(bucketJob);
  assert.deepEqual(await checkStorage(server), ["app-9.apk"]);
});
