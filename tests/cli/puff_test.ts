import { assert, assertBytes } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";
import { INTEROP, interop } from "../support/interop.ts";

Deno.test("puff leaves a side file with which huff gives the file back, in place too", async () => {
  using folder = temporaryFolder();
  const path = folder.write("file", interop("cases/new.zip"));
  assert.match((await runCli(["puff", path, path])).stderr, /blocks puffed, listed in .*file\.extents/);
  assertBytes(Deno.readFileSync(path), interop("cases/new.puff"));
  assert.equal((await runCli(["huff", path, path])).code, 0);
  assertBytes(Deno.readFileSync(path), interop("cases/new.zip"));
  assert.deepEqual(folder.names(), ["file", "file.extents"]);
});

Deno.test("huff works in a pipe if it is told the side file", async () => {
  const stdin = interop("members/new.puff");
  const { stdout } = await runCli(["huff", "-", "-", "--extents", `${INTEROP}members/new.extents`], { stdin });
  assertBytes(stdout, interop("members/new.gz"));
  const { code, stderr } = await runCli(["huff", "-", "-"], { stdin });
  assert.equal(code, 2);
  assert.match(stderr, /needs --extents/);
});

Deno.test("huff names a missing or foreign side file, and writes nothing", async () => {
  using folder = temporaryFolder();
  const line = ["huff", folder.write("puffed", interop("blocks/new.puff")), `${folder.path}/out`];
  assert.match((await runCli(line)).stderr, /cannot read .*puffed\.extents/);
  const { code, stderr } = await runCli([...line, "--extents", `${INTEROP}wrapped/new.extents`]);
  assert.equal(code, 1);
  assert.match(stderr, /^deltapuff: .*puffed: .*\n$/);
  assert.deepEqual(folder.names(), ["puffed"]);
});

Deno.test("the side file cannot be the puffed file under another name", async () => {
  using folder = temporaryFolder();
  const stdin = interop("members/new.gz");
  for (const line of ["puff - out --extents ./out", "huff /dev/stdin out --extents -"]) {
    const { code, stderr } = await runCli(line.split(" "), { cwd: folder.path, stdin });
    assert.equal(code, 2, stderr);
  }
  assert.deepEqual(folder.names(), []);
});
