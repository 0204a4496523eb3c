// Running other programs, for the tools and the benchmarks.
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL("../", import.meta.url));
/** The command line of this checkout, run by the Deno that runs us, which need not be on PATH. */
export const DELTAPUFF: string[] = [Deno.execPath(), "run", "--allow-read", "--allow-write", join(ROOT, "cli.ts")];

export function exists(path: string): boolean {
  try {
    Deno.statSync(path);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory) return false;
    throw error;
  }
}

/** Those of the programs that are not on PATH, and of the absolute paths that do not exist. */
export function missingPrograms(programs: readonly string[]): string[] {
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  return programs.filter((program) => !folders.some((folder) => exists(resolve(folder, program))));
}

/** Runs a program to its end and gives its standard output. Throws with its standard error if it fails. */
export async function outputOf(command: readonly string[], options: Deno.CommandOptions = {}): Promise<Uint8Array> {
  const { code, stdout, stderr } = await new Deno.Command(command[0], { args: command.slice(1), ...options }).output();
  if (code === 0) return stdout;
  throw new Error(`${command.join(" ")} exited with ${code}: ${new TextDecoder().decode(stderr).trim()}`);
}

export async function textOf(command: readonly string[], options: Deno.CommandOptions = {}): Promise<string> {
  return new TextDecoder().decode(await outputOf(command, options)).trim();
}

/** A new folder under .cache, which is removed when its `using` ends. */
export function workFolder(): { path: string } & Disposable {
  Deno.mkdirSync(join(ROOT, ".cache"), { recursive: true });
  const path = Deno.makeTempDirSync({ dir: join(ROOT, ".cache"), prefix: "work-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}
