import { explain } from "../../lib/api/explain.ts";
import { report } from "../../lib/cli/commands/explain.ts";
import { changedPair } from "../formats/file_by_file_support.ts";
import { assert } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";

Deno.test("explain prints bars, the rest in one row, and the same as the API in JSON", async () => {
  using folder = temporaryFolder();
  const [oldZip, newZip] = changedPair([20_000, 1000, 2000]);
  const line = ["explain", folder.write("old", oldZip), "-", "--format", "file-by-file"];
  const { code, text } = await runCli([...line, "--top", "1", "--trl", "5K"], { stdin: newZip });
  assert.equal(code, 0);
  assert.match(text, /^file-by-file patch of [\d,]+ bytes for [\d,]+: 2 changed, 1 held-back\n\n/);
  assert.match(text, /\n█+░* +\d+\.\d% +[\d,]+ {2}held-back {2}20000 {2}\[RESOURCE_CONSTRAINED\]\n.* 3 more\n$/);
  const json = await runCli([...line, "--json"], { stdin: newZip });
  assert.deepEqual(JSON.parse(json.text), await explain(oldZip, newZip, { format: "file-by-file" }));
});

Deno.test("explain shows encoders and corrections, and escapes names", () => {
  const entry = {
    name: "a\x1b[2J",
    oldName: "b\n",
    reason: "why",
    patchBytes: 10,
    encoder: "zopfli",
    correctionBytes: 1234,
  };
  const text = report({
    format: "native",
    oldBytes: 1,
    newBytes: 1,
    patchBytes: 10,
    entries: [{ ...entry, status: "renamed" }],
  }, 5);
  assert.ok(text.endsWith("a\\u001b[2J  [was b\\u000a; why; zopfli; 1,234 bytes of corrections]"), text);
});
