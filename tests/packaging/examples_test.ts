// Every `ts` block of the README, the manual and the JSDoc runs, unless its fence says `ignore`.
import { readdirSync } from "node:fs";
import { assert } from "../support/assert.ts";
import { ROOT, temporaryFolder } from "../support/environment.ts";
import { interop } from "../support/interop.ts";
import { mustRun } from "./outside.ts";

const FENCE = /^(?: *\* )?```(?:ts|typescript)$/gm;

async function runExamples(names: string[], files: Record<string, Uint8Array> = {}) {
  const countIn = (path: string) => Deno.readTextFileSync(path).match(FENCE)?.length ?? 0;
  const paths = names.map((name) => ROOT + name).filter((path) => countIn(path) > 0);
  assert.ok(paths.length > 0, "there are no examples");
  // Files that an example writes land in this folder. It gets no network.
  using folder = temporaryFolder();
  for (const [name, bytes] of Object.entries(files)) folder.write(name, bytes);
  const command = [Deno.execPath(), "test", "--doc", "--allow-read", "--allow-write", "--config", `${ROOT}deno.json`];
  const { text } = await mustRun([...command, ...paths], { cwd: folder.path });
  assert.match(text, new RegExp(`\\| ${paths.reduce((sum, path) => sum + countIn(path), 0)} passed \\| 0 failed`));
}

Deno.test("the JSDoc examples type-check and run", () => {
  const library = readdirSync(`${ROOT}lib`, { recursive: true, encoding: "utf8" }).map((name) => `lib/${name}`);
  return runExamples(["mod.ts", ...library.filter((name) => name.endsWith(".ts"))]);
});

Deno.test("the examples of the README and the manual type-check and run", () => {
  return runExamples(["README.md", "docs/api.md", "docs/file-by-file.md", "docs/zip-editing.md"], {
    "react-dom-19.1.0.tgz": interop("blocks/old.gz"),
    "react-dom-19.1.1.tgz": interop("blocks/new.gz"),
    "old.apk": interop("cases/old.zip"),
    "new.apk": interop("cases/new.zip"),
  });
});
