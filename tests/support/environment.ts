// What a test may need from outside the repository. Without it the test is skipped; CI installs what it can, and
// there the lack of that is a failure.
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const SHARED = fileURLToPath(new URL("../../../shared/", import.meta.url));

function exists(path: string): boolean {
  try {
    Deno.statSync(path);
    return true;
  } catch {
    return false;
  }
}

/** A need is "shared", an absolute path, or a program on PATH. */
export function isAvailable(need: string): boolean {
  if (need === "shared") return exists(`${SHARED}public`);
  if (need.startsWith("/")) return exists(need);
  return (Deno.env.get("PATH") ?? "").split(":").some((folder) => exists(`${folder}/${need}`));
}

export function testWith(needs: string[], name: string, fn: (t: Deno.TestContext) => void | Promise<void>) {
  const missing = needs.filter((need) => !isAvailable(need));
  if (missing.length === 0) return Deno.test(name, fn);
  // Nothing can install what lies beside the repository.
  const ignore = Deno.env.get("DELTAPUFF_TEST_ALL") === undefined || missing.includes("shared");
  Deno.test(`${name} (needs ${missing.join(", ")})`, { ignore }, () => {
    throw new Error(`${missing.join(", ")} must be there when DELTAPUFF_TEST_ALL is set`);
  });
}

/** The paths of all other people's test files. */
export function publicFiles(): string[] {
  const folders = [...Deno.readDirSync(`${SHARED}public`)].filter((entry) => entry.isDirectory);
  return folders.flatMap(({ name }) =>
    [...Deno.readDirSync(`${SHARED}public/${name}`)].map((file) => `${SHARED}public/${name}/${file.name}`)
  ).sort();
}

/** A folder that is removed when its `using` ends. */
export function temporaryFolder() {
  const path = Deno.makeTempDirSync({ prefix: "deltapuff-test-" });
  return {
    path,
    names: () => [...Deno.readDirSync(path)].map((entry) => entry.name).sort(),
    /** Writes a file into the folder and gives its path. */
    write(name: string, bytes: Uint8Array) {
      Deno.writeFileSync(`${path}/${name}`, bytes);
      return `${path}/${name}`;
    },
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

export async function run(
  command: string[],
  options: { stdin?: Uint8Array; cwd?: string; env?: Record<string, string> } = {},
) {
  const child = new Deno.Command(command[0], {
    args: command.slice(1),
    cwd: options.cwd,
    env: { NO_COLOR: "1", ...options.env },
    stdin: options.stdin ? "piped" : "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  // A program may exit before it has read its input.
  const fed = options.stdin && ReadableStream.from([options.stdin]).pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await child.output();
  await fed;
  return { code, stdout, text: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

/** DELTAPUFF_TEST_COMMAND names another, such as "node dist/npm/node/cli.js" with its path in full. */
export const CLI = Deno.env.get("DELTAPUFF_TEST_COMMAND")?.split(" ") ??
  [Deno.execPath(), "run", "--allow-read", "--allow-write", `${ROOT}cli.ts`];

export const IS_DENO_CLI = CLI[0] === Deno.execPath();
export const NETWORK_CLI = IS_DENO_CLI ? CLI.toSpliced(2, 0, "--allow-net=127.0.0.1") : CLI;

export function runCli(args: string[], options: Parameters<typeof run>[1] = {}) {
  return run([...CLI, ...args], options);
}

/** The TypeScript files below a folder of the repository, by their paths from its root. */
export function sourceFiles(folder: string): string[] {
  const names = readdirSync(ROOT + folder, { recursive: true, encoding: "utf8" });
  return names.filter((name) => name.endsWith(".ts")).map((name) => `${folder}/${name}`);
}
