// Builds dist/npm, the npm package's files: one module for each source, so that they still load on demand. It is plain
// JavaScript because npm runs it, with only Node, when the package is packed or installed from git.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const ROOT = fileURLToPath(new URL("../", import.meta.url));
const OUT = join(ROOT, "dist", "npm");
const ENTRIES = ["mod", "apply"];

const COMPILER_OPTIONS = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  lib: ["lib.esnext.d.ts", "lib.dom.d.ts"],
  types: [],
  strict: true,
  // Deno checks the types.
  noCheck: true,
  declaration: true,
  verbatimModuleSyntax: true,
  noEmitHelpers: true,
  newLine: ts.NewLineKind.LineFeed,
  rootDir: ROOT,
  outDir: OUT,
};

/** What the compiler turns `using` into. It would repeat them in every module. */
const HELPERS = "__addDisposableResource, __disposeResources";
const DISPOSAL_PATH = join(OUT, "disposal.js");
const DISPOSAL = `Symbol.dispose ??= Symbol.for("Symbol.dispose");
Symbol.asyncDispose ??= Symbol.for("Symbol.asyncDispose");
${
  ts.transpile("{ using _ = null; }", { target: COMPILER_OPTIONS.target }).replaceAll(
    /\(this && this\.\w+\) \|\| /g,
    "",
  )
}
export { ${HELPERS} };
`;
const DISPOSE_TYPES = '/// <reference lib="esnext.disposable" />\n';

/** The other side of `supplyBuiltins` in lib/host/builtins.ts. */
const NODE_BUILTINS = `import { createRequire } from "node:module";
import { workerData } from "node:worker_threads";
import { supplyBuiltins } from "../lib/host/builtins.js";

if (!process.getBuiltinModule) {
  supplyBuiltins(createRequire(process.execPath), import.meta.url);
  if (workerData?.deltapuffUrl) import(workerData.deltapuffUrl);
}
`;

/** Each command, and the module that has its `main`. */
const COMMANDS = { cli: "lib/cli/main", fleet: "lib/cli/fleet_main" };

const nodeCommand = (main) =>
  `#!/usr/bin/env node
import "./builtins.js";
import "../workers/entry.js";
import { main } from "../${main}.js";

await main();
`;

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
}

function programOf(names, options = {}) {
  return ts.createProgram(names.map((name) => join(ROOT, `${name}.ts`)), { ...COMPILER_OPTIONS, ...options });
}

/** The compiler's own rewriting of specifiers misses declarations, and dynamic imports in the scope of a `using`. */
function adapt(path, text) {
  const usesDisposal = /dispos(e|able)/i.test(text);
  const disposal = relative(dirname(path), DISPOSAL_PATH).replaceAll(sep, "/").replace(/^(?!\.)/, "./");
  const prelude = path.endsWith(".d.ts") ? DISPOSE_TYPES : `import { ${HELPERS} } from "${disposal}";\n`;
  return (usesDisposal ? prelude : "") + text
    .replace(/\b((?:from|import)[ (]"\.[^"]*)\.ts"/g, '$1.js"')
    .replace(/\bimport\("npm:(@?[^@"]+)@[^/"]+/g, 'import("$1');
}

/** Cloudflare Workers may compile WebAssembly only while they start, so this compiles all that the entry can reach. */
function workerdEntry(entry) {
  const paths = programOf([entry], { noLib: true, lib: undefined }).getSourceFiles().map(({ fileName }) => fileName);
  const names = paths.flatMap((path) => /\/lib\/kernels\/generated\/(\w+)\.ts$/.exec(path)?.[1] ?? []).sort();
  // They have no shared memory.
  const usable = names.filter((name) =>
    !readFileSync(join(ROOT, "lib/kernels/assembly", `${name}.ts`), "utf8").includes("--sharedMemory")
  );
  return [
    'import { compileModule } from "../lib/host/wasm.js";',
    ...usable.map((name) => `import { ${name.toUpperCase()}_WASM } from "../lib/kernels/generated/${name}.js";`),
    ...usable.map((name) => `compileModule("${name}", ${name.toUpperCase()}_WASM);`),
    `export * from "../${entry}.js";\n`,
  ].join("\n");
}

rmSync(OUT, { recursive: true, force: true });
const { diagnostics } = programOf([...ENTRIES, ...Object.values(COMMANDS)]).emit(
  undefined,
  (path, text) => write(path, adapt(path, text)),
);
if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
write(DISPOSAL_PATH, DISPOSAL);
write(join(OUT, "node/builtins.js"), NODE_BUILTINS);
for (const [name, main] of Object.entries(COMMANDS)) write(join(OUT, `node/${name}.js`), nodeCommand(main));
for (const entry of ENTRIES) {
  write(join(OUT, `node/${entry}.js`), `import "./builtins.js";\nexport * from "../${entry}.js";\n`);
  write(join(OUT, `workerd/${entry}.js`), workerdEntry(entry));
}
