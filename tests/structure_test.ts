// The rules of docs/architecture.md on what may import what.
import { dirname, join } from "node:path/posix";
import { assert } from "./support/assert.ts";
import { ROOT, sourceFiles } from "./support/environment.ts";

const FILES = ["mod.ts", "apply.ts", "cli.ts", "deps.ts", ...sourceFiles("lib"), ...sourceFiles("workers")];

function codeOf(path: string) {
  return Deno.readTextFileSync(ROOT + path).replace(/\/\*[^]*?\*\/|^\s*\/\/.*$/gm, "");
}

/** Static, dynamic and type imports alike. */
function importsOf(path: string) {
  const specifiers = [...codeOf(path).matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]+)"/g)].map(([, name]) => name);
  return specifiers.map((name) => join(dirname(path), name));
}

const EDGES = FILES.flatMap((from) => importsOf(from).map((to) => [from, to]));

/** A circle of groups that import each other, if there is one. */
function circleAmong(edges: string[][], groupOf: (path: string) => string) {
  const imported = new Map<string, Set<string>>();
  for (const [from, to] of edges.map((edge) => edge.map(groupOf))) {
    if (from !== to) imported.set(from, (imported.get(from) ?? new Set()).add(to));
  }
  const cleared = new Set<string>();
  function search(trail: string[]): string[] | undefined {
    const last = trail.at(-1)!;
    if (trail.indexOf(last) < trail.length - 1) return trail.slice(trail.indexOf(last));
    if (cleared.has(last)) return undefined;
    for (const next of imported.get(last) ?? []) {
      const circle = search([...trail, next]);
      if (circle) return circle;
    }
    cleared.add(last);
  }
  return [...imported.keys()].map((first) => search([first])).find(Boolean)?.join(" -> ");
}

function reachedFrom(entry: string) {
  const reached = new Set([entry]);
  for (const path of reached) for (const next of importsOf(path)) reached.add(next);
  return [...reached];
}

Deno.test("no folders import each other, at any depth", () => {
  assert.ok(EDGES.length > FILES.length);
  for (let depth = 1; depth <= 6; depth++) {
    const folderOf = (path: string) => dirname(path) === "." ? path : dirname(path).split("/", depth).join("/");
    const folderEdges = EDGES.filter(([, to]) => depth > 1 || to !== "deps.ts");
    assert.equal(circleAmong(folderEdges, folderOf), undefined);
  }
  assert.equal(circleAmong([["a/x", "b/y"], ["b/z", "a/x"]], dirname), "a -> b -> a");
});

Deno.test("no files import each other", () => {
  assert.equal(circleAmong(EDGES, (path) => path), undefined);
});

Deno.test("the apply entry point reaches no diff code", () => {
  const reached = reachedFrom("apply.ts");
  const diffCode =
    /\/diff(\/|\.ts)|\/(find|encode|write)\w*\.ts|matcher|match_space|divine|pairing|\/scan\.ts|_encoder/;
  assert.deepEqual(reached.filter((path) => diffCode.test(path)), []);
  assert.ok(reached.includes("lib/formats/native/apply/apply.ts"));
  assert.ok(reachedFrom("mod.ts").filter((path) => diffCode.test(path)).length > 20);
});

Deno.test("the list for deno compile has all that the command loads on demand", () => {
  const named = (path: string, pattern: RegExp) =>
    [...codeOf(path).matchAll(pattern)].map(([, name]) => name.startsWith(".") ? join(dirname(path), name) : name);
  const loaded = reachedFrom("cli.ts").flatMap((path) => named(path, /(?<!typeof )import\("([^"]+)"/g));
  assert.deepEqual(named("tools/on_demand.ts", /import "([^"]+)"/g).sort(), [...new Set(loaded)].sort());
});

Deno.test("only the host names a runtime, and it imports none of their modules", () => {
  const runtimeName =
    /\b(Deno|Bun|Buffer|navigator|globalThis|SharedArrayBuffer)\b|(?<![.\w])process\.|"node:|new (Worker|WebAssembly\.Module)\(/;
  const naming = FILES.filter((path) => runtimeName.test(codeOf(path)));
  assert.deepEqual(naming.filter((path) => !path.startsWith("lib/host/")), []);
  assert.ok(naming.includes("lib/host/deno.ts") && naming.includes("lib/host/node.ts"));
  const runtimeImport = /^import (?!type )[^;]*"node:|(?<!typeof )import\("node:/m;
  assert.deepEqual(FILES.filter((path) => runtimeImport.test(codeOf(path))), []);
});

// tools/check_portable.ts finds whatever else they lack.
Deno.test("the classes of disposal, which Node 20 and Safari lack, are not used", () => {
  assert.deepEqual(FILES.filter((path) => /DisposableStack|SuppressedError/.test(codeOf(path))), []);
});
