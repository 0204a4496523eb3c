// Using deltapuff from a folder outside the checkout, as its users do.
import { cpSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { ascii, concat } from "../../lib/base/bytes.ts";
import { MIN_PARALLEL_BYTES } from "../../lib/pool/job.ts";
import { diff } from "../../mod.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { ROOT, run, temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";

/** Unchanged noise makes the files large enough to start workers, and costs next to no time. */
const random = new Random(11);
const noise = random.bytes(MIN_PARALLEL_BYTES);
const text = random.text(100_000);
const [OLD, NEW] = [text, random.edit(text, 20)].map((bytes) => new Uint8Array(gzipSync(concat([noise, bytes]))));

/** Puffin's format loads other modules and kernels on demand. */
const FORMATS = ["native", "puffin"] as const;
let patches: Promise<Uint8Array[]> | undefined;
/** What this checkout makes with no workers. */
const expectedPatches = () => patches ??= Promise.all(FORMATS.map((format) => diff(OLD, NEW, { format, jobs: 1 })));

/** Counts the tasks that workers finish: the pool falls back silently, so right bytes alone prove nothing. */
const MAIN_JOB = `
  let tasks = 0;
  if (globalThis.Worker) {
    globalThis.Worker = class extends Worker {
      constructor(...args) {
        super(...args);
        this.addEventListener("message", ({ data }) => tasks += "output" in data);
      }
    };
  }
  const [before, after] = (await new Response(Deno.stdin.readable).json()).map((text) => Uint8Array.fromBase64(text));
  const reports = [];
  for (const format of ${JSON.stringify(FORMATS)}) {
    tasks = 0;
    const patch = await diff(before, after, { format, jobs: 2 });
    const rebuilt = await apply(before, patch, { jobs: 2 });
    reports.push({ tasks, patch: patch.toBase64(), rebuilt: rebuilt.toBase64() });
  }
  console.log(JSON.stringify(reports));`;

export async function mustRun(command: string[], options: Parameters<typeof run>[1] = {}) {
  const result = await run(command, options);
  assert.equal(result.code, 0, `${command.join(" ")}\n${result.text}${result.stderr}`);
  return result;
}

/** A git repository that holds the working tree. */
export async function committedCopy() {
  const copy = temporaryFolder();
  const git = (...args: string[]) =>
    mustRun(["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ...args], { cwd: copy.path });
  for (const { name } of Deno.readDirSync(ROOT)) {
    if ([".git", ".cache", "dist", "node_modules"].includes(name)) continue;
    cpSync(ROOT + name, `${copy.path}/${name}`, { recursive: true });
  }
  await git("init");
  await git("add", ".");
  await git("commit", "--no-gpg-sign", "--message", "The working tree");
  return copy;
}

/** Runs diff and apply in `folder` and checks their bytes. Gives, for each format, whether workers did some of it. */
export async function runMainJob(folder: string, specifier: string, flags: string[], prelude = "") {
  Deno.writeTextFileSync(`${folder}/job.js`, `import { apply, diff } from "${specifier}";\n${prelude}${MAIN_JOB}`);
  const stdin = ascii(JSON.stringify([OLD.toBase64(), NEW.toBase64()]));
  const { text } = await mustRun([Deno.execPath(), "run", "--no-prompt", ...flags, "job.js"], { cwd: folder, stdin });
  const reports: { tasks: number; patch: string; rebuilt: string }[] = JSON.parse(text);
  for (const [index, expected] of (await expectedPatches()).entries()) {
    assertBytes(Uint8Array.fromBase64(reports[index].patch), expected, "the patches");
    assertBytes(Uint8Array.fromBase64(reports[index].rebuilt), NEW);
  }
  return reports.map(({ tasks }) => tasks > 0);
}

/** Makes and applies patches with an installed or compiled command, in a folder of its own. */
export async function checkProgram(program: string, env: Record<string, string> = {}) {
  using folder = temporaryFolder();
  const options = { cwd: folder.path, env };
  folder.write("old.gz", OLD);
  folder.write("new.gz", NEW);
  assert.match((await mustRun([program, "--version"], options)).text, /^deltapuff \d+\.\d+\.\d+\n$/);
  for (const [index, format] of FORMATS.entries()) {
    await mustRun([program, "diff", "old.gz", "new.gz", "patch", "--jobs", "2", "--format", format], options);
    assertBytes(Deno.readFileSync(`${folder.path}/patch`), (await expectedPatches())[index], "the patches");
    assertBytes((await mustRun([program, "apply", "old.gz", "patch", "-"], options)).stdout, NEW);
  }
}
