// The code and commands of docs/how-to-browser.md, in Chromium.
import { createHash } from "node:crypto";
import { delimiter } from "node:path";
import { mustRun } from "../packaging/outside.ts";
import { assert } from "../support/assert.ts";
import { blocksOf, runShell } from "../support/documents.ts";
import { interop } from "../support/interop.ts";
import { installedProject, RUNTIMES } from "./project.ts";

const PAGE = "docs/how-to-browser.md";
const [FIRST, SECOND] = ["old", "new"].map((side) => interop(`cases/${side}.zip`));

/** A first visit, an update, a return, and an update whose patch is for another file. */
const VISITS = `
  import { load } from "/js/load.js";
  export async function run() {
    const hashes = [];
    for (const version of [1, 2, 2, 3]) {
      hashes.push(new Uint8Array(await crypto.subtle.digest("SHA-256", await load(version))).toHex());
    }
    const cached = (await (await caches.open("data")).keys()).map(({ url }) => new URL(url).pathname);
    return { hashes, cached };
  }`;

export async function followBrowserHowTo(): Promise<void> {
  const { path } = await installedProject();
  const served = `${path}/public`;
  Deno.mkdirSync(served);
  for (const [index, bytes] of [FIRST, SECOND, FIRST].entries()) {
    Deno.writeFileSync(`${served}/data-${index + 1}.zip`, bytes);
  }
  Deno.writeTextFileSync(`${served}/visits.js`, VISITS);
  Deno.writeTextFileSync(`${path}/load.js`, blocksOf(PAGE, "js")[0]);
  // esbuild is among the runtimes, so npx would download it again.
  const script = ['npx() { command "$@"; }', ...blocksOf(PAGE, "sh")].join("\n");
  const PATH = [`${path}/node_modules/.bin`, `${RUNTIMES}node_modules/.bin`, Deno.env.get("PATH")].join(delimiter);
  const built = await runShell(script, path, { PATH });
  assert.equal(built.code, 0, built.text);
  Deno.copyFileSync(`${served}/data-2.patch`, `${served}/data-3.patch`);

  const downloads: string[] = [];
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname } = new URL(request.url);
    if (pathname.startsWith("/data-")) downloads.push(pathname);
    const [body, type] = pathname === "/"
      ? ['<!doctype html><link rel="icon" href="data:,">', "text/html"]
      : [await Deno.readFile(served + pathname), pathname.endsWith(".js") ? "text/javascript" : "application/zip"];
    return new Response(body, { headers: { "content-type": type } });
  });
  const chromium = (await mustRun(["sh", "-c", "command -v chromium"])).text.trim();
  const url = `http://127.0.0.1:${server.addr.port}/`;
  const { text } = await mustRun(["node", "drive_chromium.js", RUNTIMES, chromium, url, "/visits.js"], { cwd: path });
  const hashes = [FIRST, SECOND, SECOND, FIRST].map((bytes) => createHash("sha256").update(bytes).digest("hex"));
  assert.deepEqual(JSON.parse(text), { hashes, cached: ["/data-3.zip"] });
  assert.deepEqual(downloads, ["/data-1.zip", "/data-2.patch", "/data-3.patch", "/data-3.zip"]);
}
