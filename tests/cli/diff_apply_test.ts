import { createHash } from "node:crypto";
import { VERSION } from "../../lib/version.ts";
import { buildGzip } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { CLI, ROOT, run, runCli, temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";

const random = new Random(1), TEXT = random.text(400_000);
const [OLD, NEW] = [TEXT, random.edit(TEXT, 5)].map((text) => buildGzip(text));

function workspace() {
  const folder = temporaryFolder();
  folder.write("old", OLD);
  folder.write("new", NEW);
  const cli = (line: string, stdin?: Uint8Array) => runCli(line.split(" "), { cwd: folder.path, stdin });
  return { ...folder, cli, read: (name: string) => Deno.readFileSync(`${folder.path}/${name}`) };
}

function assertOneLine({ code, stderr }: { code: number; stderr: string }, status: number, message: RegExp) {
  assert.match(stderr, /^deltapuff: [^\n]*\n$/);
  assert.match(stderr, message);
  assert.equal(code, status);
}

Deno.test("diff and apply work in place, and keep the file's mode", async () => {
  using work = workspace();
  assert.match((await work.cli("diff old new patch")).stderr, /^patch: native patch of \d+ bytes/);
  Deno.chmodSync(`${work.path}/old`, 0o751);
  const { code, stderr } = await work.cli(
    `apply old patch old --quiet=true --expect-sha256 ${createHash("sha256").update(NEW).digest("hex")}`,
  );
  assert.deepEqual([code, stderr], [0, ""]);
  assertBytes(work.read("old"), NEW);
  assert.equal(Deno.statSync(`${work.path}/old`).mode! & 0o777, 0o751);
  assertOneLine(await work.cli("apply old patch old"), 1, /old: the old file is already the new one/);
  assert.deepEqual(work.names(), ["new", "old", "patch"]);
});

Deno.test("- is standard input and output", async () => {
  using work = workspace();
  const { stdout: patch } = await work.cli("diff old - -", NEW);
  assertBytes((await work.cli("apply old - -", patch)).stdout, NEW);
});

Deno.test("help and the version go to standard output", async () => {
  assert.equal((await runCli(["--version"])).text, `deltapuff ${VERSION}\n`);
  assert.equal(JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`)).version, VERSION);
  assert.match((await runCli(["--help"])).text, /diff +make a patch[^]*zip merge/);
  assert.match((await runCli(["diff", "--help"])).text, /^Usage: deltapuff diff OLD NEW PATCH[^]*--effort/);
});

Deno.test("bad usage is one line and status 2", async () => {
  using work = workspace();
  const cases = {
    "frobnicate": /no command frobnicate/,
    "diff old new": /missing PATCH/,
    "diff old new patch extra": /unexpected argument extra/,
    "diff old new patch --fast": /no option --fast/,
    "diff old new patch --format xdelta": /must be one of native/,
    "diff old new patch --jobs 0": /jobs must be/,
    "diff old new patch --memory lots": /size such as/,
    "diff old new patch --limit depth=1": /no limit named depth/,
    "diff old new new": /would be lost/,
    "apply - - out": /only one input/,
  };
  for (const [line, message] of Object.entries(cases)) assertOneLine(await work.cli(line), 2, message);
  assert.deepEqual(work.names(), ["new", "old"]);
});

Deno.test("bad data and unreadable input are one line and status 1, and leave the target alone", async () => {
  using work = workspace();
  await work.cli("diff old new patch");
  work.write("cut", work.read("patch").subarray(0, -9));
  work.write("other", TEXT);
  const cases = {
    "apply missing patch new": /cannot read missing: No such file/,
    "apply . patch new": /cannot read \.: it is a folder/,
    "apply other patch new": /other: wrong old file/,
    "apply old cut new": /cut: the patch ends too soon/,
    "apply old other new": /other: the patch is not in a known format/,
    "apply old patch new --max-output 1K": /maxOutputBytes/,
    "apply old patch missing/new": /cannot write missing\/new/,
    "apply bad\x1b[2Jname patch new": /bad\\u001b\[2Jname/,
  };
  for (const [line, message] of Object.entries(cases)) assertOneLine(await work.cli(line), 1, message);
  assertBytes(work.read("new"), NEW);
  assert.deepEqual(work.names(), ["cut", "new", "old", "other", "patch"]);
});

testWith(["/dev/full", "bash"], "a full disk and a closed pipe are one line, and leave nothing behind", async () => {
  using work = workspace();
  await work.cli("diff old new patch");
  const shell = (script: string) => run(["bash", "-c", script, "bash", ...CLI], { cwd: work.path });
  assertOneLine(
    await shell('trap "" XFSZ; ulimit -f 16; DENO_DIR=/dev/null/none "$@" apply old patch old'),
    1,
    /cannot write old/,
  );
  assertOneLine(await shell('"$@" apply old patch - >/dev/full'), 1, /No space left/);
  assertOneLine(await shell('set -o pipefail; "$@" apply old patch - | true'), 1, /Broken pipe/);
  assertBytes(work.read("old"), OLD);
  assert.deepEqual(work.names(), ["new", "old", "patch"]);
});

Deno.test({ name: "Ctrl-C is one line, and leaves nothing behind", ignore: Deno.build.os === "windows" }, async () => {
  using work = workspace();
  await work.cli("diff old new patch");
  const options = {
    args: [...CLI.slice(1), "apply", "old", "-", "old"],
    cwd: work.path,
    stdin: "piped",
    stderr: "piped",
  } as const;
  const child = new Deno.Command(CLI[0], options).spawn(), input = child.stdin.getWriter();
  await input.write(work.read("patch").subarray(0, -9));
  while (work.names().length < 4) await new Promise((resolve) => setTimeout(resolve, 10));
  child.kill("SIGINT");
  const stderr = await new Response(child.stderr).text();
  assertOneLine({ code: (await child.status).code, stderr }, 130, /interrupted/);
  await input.abort();
  assertBytes(work.read("old"), OLD);
  assert.deepEqual(work.names(), ["new", "old", "patch"]);
});
