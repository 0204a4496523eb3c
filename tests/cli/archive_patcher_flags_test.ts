import { changedPair, headerOf } from "../formats/file_by_file_support.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";

Deno.test("archive-patcher's command lines make and apply a patch, within its limits", async () => {
  using folder = temporaryFolder();
  const [oldZip, newZip] = changedPair([20_000, 1000]);
  const cwd = folder.path;
  const files = ["--old", folder.write("old", oldZip), "--patch", "patch"];
  folder.write("new", newZip);
  const limits: [string[], number[]][] = [[[], [20_000, 1000]], [["--dfobsl", "0"], []], [["--trl", "1000"], [1000]]];
  for (const [flags, lengths] of limits) {
    assert.equal((await runCli([...files, "--new", "new", "--generate", ...flags], { cwd })).code, 0);
    const { newRanges } = await headerOf(Deno.readFileSync(`${cwd}/patch`));
    assert.deepEqual(newRanges.map(({ length }) => length), lengths);
  }
  assert.equal((await runCli(["--apply", ...files, "--new", "rebuilt"], { cwd })).code, 0);
  assertBytes(Deno.readFileSync(`${cwd}/rebuilt`), newZip);
});

Deno.test("archive-patcher's flags in a wrong combination are bad usage", async () => {
  const files = ["--old", "a", "--new", "b", "--patch", "c"];
  const mistakes: [string[], RegExp][] = [
    [["--generate", "--apply", ...files], /one of --generate and --apply/],
    [["--generate", ...files.slice(0, 4)], /missing --patch/],
    [["--apply", ...files, "--trl", "1"], /--trl goes with --generate/],
    [["--generate", ...files, "--dfobsl", "-1"], /--dfobsl needs a size/],
  ];
  for (const [line, message] of mistakes) {
    const { code, stderr } = await runCli(line);
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
});
