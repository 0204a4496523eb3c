// Compiles the AssemblyScript kernels into lib/kernels/generated/wasm.ts. With --check, fails if that file is stale.
import asc from "npm:assemblyscript@0.28.20/asc";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const KERNELS = new URL("../lib/kernels/", import.meta.url);
const GENERATED = new URL("generated/wasm.ts", KERNELS);
const COMMON_FLAGS = ["-O3", "--converge", "--noAssert", "--runtime", "stub", "--enable", "simd", "--use", "abort="];
// The matcher's threads read one copy of the old bytes and their index, so its memory is shared.
const SHARED_MEMORY_FLAGS = ["--enable", "threads", "--importMemory", "--sharedMemory", "--maximumMemory", "65536"];

/**
 * The sources are kept to syntax that Deno can format and lint: imports end in ".ts" and mark types, which the compiler does
 * not expect, and a function's decorator is written as a comment.
 */
async function readSource(name: string, directory: string): Promise<string | null> {
  const text = await Deno.readTextFile(resolve(directory, name)).catch(() => null);
  return text?.replaceAll('.ts";', '";').replace(/([{,] )type /g, "$1").replaceAll("// @inline\n", "@inline\n") ?? null;
}

async function compile(entry: string, flags: string[]): Promise<string> {
  let binary: Uint8Array | undefined;
  const baseDir = fileURLToPath(new URL("assembly/", KERNELS));
  const { error, stderr } = await asc.main([entry, "--baseDir", baseDir, "-o", "out.wasm", ...COMMON_FLAGS, ...flags], {
    readFile: readSource,
    writeFile(_name: string, contents: Uint8Array | string) {
      if (typeof contents !== "string") binary = contents;
    },
  });
  if (error || !binary) throw new Error(`${entry} does not compile:\n${stderr}`);
  return binary.toBase64();
}

// Function names cost a few kilobytes, and only a profiler wants them.
const names = Deno.args.includes("--names") ? ["--debug"] : [];
const text = `// Generated from ../assembly by \`deno task kernels\`. Do not edit.
export const CODECS_WASM: string = "${await compile("codecs.ts", names)}";
export const MATCHER_WASM: string = "${await compile("matcher.ts", [...SHARED_MEMORY_FLAGS, ...names])}";
`;

if (!Deno.args.includes("--check")) await Deno.writeTextFile(GENERATED, text);
else if (text !== await Deno.readTextFile(GENERATED)) {
  console.error("The generated kernels differ from their sources: run `deno task kernels`.");
  Deno.exit(1);
}
