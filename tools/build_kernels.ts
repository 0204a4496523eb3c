// `deno task kernels [--check] [--names] [MODULE...]`: compiles each file at the top of lib/kernels/assembly into a module
// of lib/kernels/generated. With --check, fails if one is stale.
import asc from "npm:assemblyscript@0.28.20/asc";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const KERNELS = new URL("../lib/kernels/", import.meta.url);
const ASSEMBLY = fileURLToPath(new URL("assembly/", KERNELS));
const COMMON_FLAGS = ["-O3", "--converge", "--noAssert", "--runtime", "stub", "--enable", "simd", "--use", "abort="];
/** An entry gives further flags for the compiler in such a line. */
const FLAGS_LINE = /^\/\/ @flags (.*)$/m;
/** A struct that TypeScript reads or writes by its fields' names. */
const SHARED_STRUCT = /^\/\/ @shared\n@unmanaged\nexport class (\w+) \{([^}]*)\}/gm;

/**
 * The sources are kept to syntax that Deno can format and lint: imports end in ".ts" and mark types, which the compiler does
 * not expect, and a function's decorator is written as a comment.
 */
async function readSource(name: string, directory: string): Promise<string | null> {
  const text = await Deno.readTextFile(resolve(directory, name)).catch(() => null);
  return text?.replaceAll('.ts";', '";').replace(/([{,] )type /g, "$1").replaceAll("// @inline\n", "@inline\n") ?? null;
}

/** The text of one generated file. */
async function compile(name: string, flags: string[]): Promise<string> {
  const entry = `${name}.ts`;
  const sources = new Map<string, string>();
  const ownFlags = FLAGS_LINE.exec(await Deno.readTextFile(ASSEMBLY + entry))?.[1].split(" ") ?? [];
  let binary: Uint8Array | undefined;
  const args = [entry, "--baseDir", ASSEMBLY, "-o", "out.wasm", ...COMMON_FLAGS, ...ownFlags, ...flags];
  const { error, stderr } = await asc.main(args, {
    async readFile(file: string, directory: string) {
      const text = await readSource(file, directory);
      if (text !== null) sources.set(file, text);
      return text;
    },
    writeFile(_name: string, contents: Uint8Array | string) {
      if (typeof contents !== "string") binary = contents;
    },
  });
  if (error || !binary) throw new Error(`${entry} does not compile:\n${stderr}`);
  return [
    "// Generated from ../assembly by `deno task kernels`. Do not edit.",
    ...[...sources.values()].flatMap(structsIn).sort(),
    `export const ${name.toUpperCase()}_WASM: string = "${binary.toBase64()}";\n`,
  ].join("\n");
}

function structsIn(source: string): string[] {
  return [...source.matchAll(SHARED_STRUCT)].map(([, name, body]) => {
    const fields = [...body.matchAll(/^ {2}(\w+): (\w+);$/gm)];
    if (fields.some(([, , type]) => /^(bool|[iuf](8|16|64))$/.test(type))) {
      throw new Error(`${name} needs 32-bit fields`);
    }
    const constant = name.replace(/\B[A-Z]/g, "_$&").toUpperCase();
    return `export const ${constant}_STRUCT = ${JSON.stringify(fields.map(([, field]) => field))} as const;`;
  });
}

// Function names cost a few kilobytes, and only a profiler wants them.
const flags = Deno.args.includes("--names") ? ["--debug"] : [];
const named = Deno.args.filter((arg) => !arg.startsWith("--"));
const entries = [...Deno.readDirSync(ASSEMBLY)].filter(({ isFile }) => isFile).map(({ name }) => name.slice(0, -3));
// A module and its variant for unshared memory have the same sources.
const variants = named.map((name) => `unshared_${name}`).filter((name) => entries.includes(name));
for (const name of named.length > 0 ? [...named, ...variants] : entries) {
  const file = new URL(`generated/${name}.ts`, KERNELS);
  const text = await compile(name, flags);
  if (!Deno.args.includes("--check")) await Deno.writeTextFile(file, text);
  else if (text !== await Deno.readTextFile(file)) {
    console.error(`The generated module ${name} differs from its sources: run \`deno task kernels\`.`);
    Deno.exit(1);
  }
}
