import { FORMAT_NAMES } from "../../lib/api/appliers.ts";
import { diff } from "../../lib/api/diff.ts";
import { inspect } from "../../lib/api/inspect.ts";
import { changedPair, deflated, stored } from "../formats/file_by_file_support.ts";
import { buildZip } from "../support/archives.ts";
import { assert } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { raw } from "../support/stock_zlib.ts";

const pair = changedPair([20_000, 1000]);

for (const format of FORMAT_NAMES) {
  Deno.test(`inspect recognises a ${format} patch`, async () => {
    const inspection = await inspect(await diff(...pair, { format }));
    assert.ok(inspection.kind === "patch" && Object.keys(inspection.fields).length > 0);
    assert.equal(inspection.format, format);
  });
}

Deno.test("inspect prints the header of a wrapped patch, as text and as JSON", async () => {
  const stdin = await diff(...pair, { format: "file-by-file", compress: true });
  const { text } = await runCli(["inspect", "-"], { stdin });
  assert.match(text, /^file-by-file patch, \d+ bytes\n\nwrapping +gzip\n/);
  assert.match(text, /\nbytes to recompress +21,000\n/);
  assert.deepEqual(JSON.parse((await runCli(["inspect", "-", "--json"], { stdin })).text), await inspect(stdin));
});

Deno.test("inspect names a patch that is cut short", async () => {
  using folder = temporaryFolder();
  const path = folder.write("cut", (await diff(...pair, { format: "file-by-file" })).subarray(0, 30));
  const { code, stderr } = await runCli(["inspect", path]);
  assert.deepEqual([code, stderr], [1, `deltapuff: ${path}: the patch ends too soon; get the patch again\n`]);
});

Deno.test("inspect lists an archive's nested streams with their settings, and escapes names", async () => {
  const text = new Random(1).text(30_000);
  const inner = buildZip([deflated("deep", text, 2)]);
  const stdin = buildZip([deflated("top\x1b", text, 4, 1), stored("inner.jar", inner)]);
  const listing = await runCli(["inspect", "-"], { stdin });
  assert.match(listing.text, /, 2 deflate streams\n/, listing.stderr);
  assert.match(listing.text, /30,000 .* level 4, filtered +top\\u001b\n/);
  assert.match(listing.text, /30,000 .* level 2 +inner\.jar!\/deep\n/);
  const { streams } = JSON.parse((await runCli(["inspect", "-", "--json"], { stdin })).text);
  assert.deepEqual(streams.map((stream: { settings: unknown }) => stream.settings), [raw(4, 1), raw(2)]);
});
