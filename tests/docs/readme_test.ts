// The README's first screen.
import { assert, assertBytes } from "../support/assert.ts";
import { blocksOf, runShell } from "../support/documents.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";

testWith(["npm"], "the README's first commands print what it shows", async () => {
  using folder = temporaryFolder();
  const lines = blocksOf("README.md", "console")[0].trimEnd().split("\n");
  const script = lines.filter((line) => line.startsWith("$ ")).map((line) => line.slice(2)).join("\n");
  const { code, text } = await runShell(script, folder.path, { npm_config_prefer_offline: "true" });
  assert.equal(code, 0, text);
  assert.deepEqual(text.trimEnd().split("\n"), lines.filter((line) => !line.startsWith("$ ")));
  const [rebuilt, released] = ["rebuilt", "react-dom-19.1.1"].map((name) => `${folder.path}/${name}.tgz`);
  assertBytes(Deno.readFileSync(rebuilt), Deno.readFileSync(released));
});
