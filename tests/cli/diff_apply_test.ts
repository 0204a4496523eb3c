import { createHash } from "node:crypto";
import { VERSION } from "../../lib/base/version.ts";
import { diff } from "../../mod.ts";
import { buildGzip } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { CLI, ROOT, run, runCli, temporaryFolder, testWith } from "../support/environment.ts";
import { Random } from "../support/random.ts";

const random = new Random(1);
const TEXT = random.text(100_000);
const [OLD, NEW] = [TEXT, random.edit(TEXT, 5)].map((text) => buildGzip(text));
const PATCH = await diff(OLD, NEW);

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
  work.write("patch", PATCH);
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

testWith(["/dev/full", "bash"], "a full disk is one line, a closed pipe none, and nothing is left behind", async () => {
  using work = workspace();
  work.write("patch", PATCH);
  const shell = (script: string) => run(["bash", "-c", script, "bash", ...CLI], { cwd: work.path });
  assertOneLine(
    await shell('trap "" XFSZ; ulimit -f 16; DENO_DIR=/dev/null/none "$@" apply old patch old'),
    1,
    /cannot write old/,
  );
  assertOneLine(await shell('"$@" apply old patch - >/dev/full'), 1, /No space left/);
  for (const line of ["apply old patch -", "apply old patch /dev/stdout", "inspect old", "--help"]) {
    const { code, stderr } = await shell(`exec 3> >(true); wait $!; "$@" ${line} >&3`);
    assert.deepEqual([code, stderr], [141, ""], line);
  }
  assertBytes(work.read("old"), OLD);
  assert.deepEqual(work.names(), ["new", "old", "patch"]);
});

Deno.test({ name: "Ctrl-C is one line, and leaves nothing behind", ignore: Deno.build.os === "windows" }, async () => {
  using work = workspace();
  work.write("patch", PATCH);
  const options = {
    args: [...CLI.slice(1), "apply", "old", "-", "old"],
    cwd: work.path,
    stdin: "piped",
    stderr: "piped",
  } as const;
  const child = new Deno.Command(CLI[0], options).spawn();
  const input = child.stdin.getWriter();
  await input.write(work.read("patch").subarray(0, -9));
  while (work.names().length < 4) await new Promise((resolve) => setTimeout(resolve, 10));
  child.kill("SIGINT");
  const stderr = await new Response(child.stderr).text();
  assertOneLine({ code: (await child.status).code, stderr }, 130, /interrupted/);
  await input.abort();
  assertBytes(work.read("old"), OLD);
  assert.deepEqual(work.names(), ["new", "old", "patch"]);
});

Deno.test("operands in the other command's order are named as swapped, and nothing is lost", async () => {
  using work = workspace();
  for (const format of ["native", "Puffin"]) {
    assert.equal((await work.cli(`diff old new patch --format=${format}`)).code, 0);
    const patch = work.read("patch");
    assertOneLine(await work.cli("diff old patch new"), 2, /patch is a patch and new is not.*OLD NEW PATCH/);
    assertOneLine(await work.cli("diff old - new", patch), 2, /would be lost/);
    assertOneLine(await work.cli("apply patch old new"), 2, /the old file and the patch are swapped/);
    assertOneLine(await work.cli("apply old new patch"), 2, /the patch and the new file are swapped/);
    assertBytes(work.read("new"), NEW);
    assertBytes(work.read("patch"), patch);
  }
  work.write("empty", new Uint8Array());
  for (const output of ["empty", "absent", "absent"]) {
    assert.equal((await work.cli(`diff old patch ${output}`)).code, 0);
  }
});

Deno.test("the summary says when no hash has checked the result", async () => {
  using work = workspace();
  const hash = createHash("sha256").update(NEW).digest("hex");
  for (const format of ["native", "puffin", "bsdiff"] as const) {
    work.write("patch", await diff(OLD, NEW, { format }));
    assert.equal(/unchecked/.test((await work.cli("apply old patch out")).stderr), format !== "native");
    assert.match((await work.cli(`apply old patch out --expect-sha256 ${hash}`)).stderr, /patch\n$/);
  }
});

testWith(["script"], "a patch is not written to a terminal", async () => {
  using work = workspace();
  for (const output of ["-", "/dev/stdout", "/dev/tty"]) {
    const line = `${CLI.map((word) => `'${word}'`).join(" ")} diff old new ${output}`;
    const { code, text } = await run(["script", "-qec", line, "/dev/null"], { cwd: work.path });
    assert.match(text, /^deltapuff: a patch is not written to a terminal/);
    assert.equal(code, 2);
  }
});
