// Type-checks the library against only what Node 20 and Safari 17.4 have too. lib/host is exempt, since it looks first.
import ts from "npm:typescript@5.9.3";
import { ROOT } from "./programs.ts";

/** The npm package supplies the symbols of disposal. tests/structure_test.ts keeps out the classes. */
const LIBRARIES = ["es2023", "es2024.string", "esnext.disposable", "dom", "dom.iterable"];
/** bytes.ts frees a buffer only where the runtime can, and each deps.ts has specifiers that only Deno resolves. */
const EXEMPT = /\/lib\/host\/|\/lib\/base\/bytes\.ts$|\/deps\.ts$/;

const program = ts.createProgram(["mod.ts", "apply.ts", "lib/cli/fleet_main.ts"].map((name) => ROOT + name), {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  lib: LIBRARIES.map((name) => `lib.${name}.d.ts`),
  types: [],
  strict: true,
  noEmit: true,
  allowImportingTsExtensions: true,
});
const files = program.getSourceFiles().filter((file) => !file.isDeclarationFile && !EXEMPT.test(file.fileName));
const faults = files.flatMap((file) => program.getSemanticDiagnostics(file));
console.error(ts.formatDiagnostics(faults, ts.createCompilerHost({})));
Deno.exit(faults.length > 0 ? 1 : 0);
