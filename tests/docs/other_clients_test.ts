// The commands of docs/how-to-other-clients.md.
import { assert, assertBytes } from "../support/assert.ts";
import { blocksOf, runShell } from "../support/documents.ts";
import { isAvailable, temporaryFolder, testWith } from "../support/environment.ts";
import { interop } from "../support/interop.ts";

const [HASH, BSDIFF, BSPATCH, PUFFDIFF, PUFFPATCH, ...UNTESTED] = blocksOf("docs/how-to-other-clients.md", "sh");
const [OLD, NEW] = ["old", "new"].map((side) => interop(`cases/${side}.zip`));

async function serve(server: string, client: string) {
  assert.deepEqual(UNTESTED, []);
  using folder = temporaryFolder();
  folder.write("old.apk", OLD);
  folder.write("new.apk", NEW);
  const made = await runShell(HASH + server, folder.path);
  assert.equal(made.code, 0, made.text);

  // The last bytes are the end record's, which the patch takes from the old file.
  const altered = OLD.with(OLD.length - 18, 1);
  const app = folder.write("app.apk", altered);
  const refused = await runShell(client, folder.path);
  assert.notEqual(refused.code, 0);
  assert.match(refused.text, /FAILED/);
  assertBytes(Deno.readFileSync(app), altered);

  folder.write("app.apk", OLD);
  folder.write("app.next", new Uint8Array(2 * NEW.length));
  const applied = await runShell(client, folder.path);
  assert.equal(applied.code, 0, applied.text);
  assertBytes(Deno.readFileSync(app), NEW);
}

testWith(["bspatch", "sha256sum"], "the how-to updates a client with bspatch, and spares an altered file", () => {
  return serve(BSDIFF, BSPATCH);
});

// No package has Puffin. Where it is not on PATH, our own reading of its flags stands in.
const hasPuffin = isAvailable("puffin");
testWith(["sha256sum"], `the how-to updates a client with ${hasPuffin ? "Puffin" : "Puffin's flags"} likewise`, () => {
  return serve(PUFFDIFF, `${hasPuffin ? "" : 'puffin() { deltapuff "$@"; }\n'}${PUFFPATCH}`);
});
