// Release 1.0, as users still run it.
import { pathToFileURL } from "node:url";
import { assert } from "./assert.ts";
import { isAvailable, ROOT, run, temporaryFolder, testWith } from "./environment.ts";

const COMMIT = "cb3523d";
let checkedOut: Promise<string> | undefined;

async function checkOut(): Promise<string> {
  const folder = temporaryFolder();
  addEventListener("unload", () => folder[Symbol.dispose]());
  const archive = await run(["git", "archive", COMMIT, "mod.ts", "deps.ts", "lib", "workers"], { cwd: ROOT });
  assert.equal((await run(["tar", "-x"], { cwd: folder.path, stdin: archive.stdout })).code, 0);
  return folder.path;
}

const hasCommit = isAvailable("git") &&
  (await run(["git", "cat-file", "-e", `${COMMIT}^{commit}`], { cwd: ROOT })).code === 0;

/** A test that gets the released module. It is skipped in a copy of the repository that lacks the history. */
export function testWithRelease(name: string, fn: (release: typeof import("../../mod.ts")) => Promise<void>) {
  if (!hasCommit) return Deno.test(`${name} (needs commit ${COMMIT})`, { ignore: true }, () => {});
  testWith(["tar"], name, async () => {
    checkedOut ??= checkOut();
    await fn(await import(pathToFileURL(`${await checkedOut}/mod.ts`).href));
  });
}
