import { inspect } from "../../lib/api/inspect.ts";
import { ascii } from "../../lib/base/bytes.ts";
import { apply, diff, diffFiles, explain, folderStorage, publish, ZipArchive } from "../../mod.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";
import { roundTrip } from "../support/native.ts";

const WHOLE = buildZip([{ name: "a", bytes: ascii("some text") }]);

/** A folder in which `half.zip` and its journal are as a killed edit leaves them. */
async function killedEdit() {
  const folder = temporaryFolder();
  const path = folder.write("whole.zip", WHOLE);
  await using zip = await ZipArchive.open(path);
  await zip.add("b", ascii("more text"));
  for (const suffix of ["", ".deltapuff-journal"]) folder.write(`half.zip${suffix}`, Deno.readFileSync(path + suffix));
  return { ...folder, whole: path, half: `${folder.path}/half.zip` };
}

Deno.test("a half-edited archive is refused wherever a release is read", async () => {
  using work = await killedEdit();
  const bytes = Deno.readFileSync(work.half);
  const calls = [
    () => diff(WHOLE, bytes),
    () => diff(bytes, WHOLE, { format: "puffin" }),
    () => diffFiles(work.whole, work.half, `${work.path}/patch`),
    () => explain(work.half, work.whole),
    () => inspect(work.half),
    () => publish(folderStorage(work.path), ["half.zip"]),
    () => publish(folderStorage(work.path), ["half.zip", "whole.zip"]),
    async () => apply(bytes, await diff(WHOLE, ascii("new"))),
    async () => apply(bytes, await diff(WHOLE, ascii("new"), { format: "bsdiff" })),
  ];
  for (const call of calls) await assertFails(call, "corrupt", /half edited.*zip list/);
  assert.deepEqual(work.names(), ["half.zip", "half.zip.deltapuff-journal", "whole.zip"]);
});

Deno.test("the advice on a half-edited archive names it, and restores it", async () => {
  using work = await killedEdit();
  assert.match((await runCli(["inspect", work.half])).stderr, /^deltapuff: \S*half.zip is half edited.*beside it\n$/);
  assert.equal((await runCli(["zip", "list", work.half])).code, 0);
  assertBytes(Deno.readFileSync(work.half), WHOLE);
});

Deno.test("a text that starts like a stamp is an ordinary file", async () => {
  await roundTrip(ascii("DPEDIT is the first word of this text"), ascii("DPEDIT is the first word of that text"));
});
