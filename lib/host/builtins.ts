// Node's own modules, which Deno and Bun have too. Each loads on first use: in Deno the first takes about 40 ms.

interface Builtins {
  child_process: typeof import("node:child_process");
  crypto: typeof import("node:crypto");
  fs: typeof import("node:fs");
  http: typeof import("node:http");
  https: typeof import("node:https");
  net: typeof import("node:net");
  os: typeof import("node:os");
  path: typeof import("node:path");
  tty: typeof import("node:tty");
  worker_threads: typeof import("node:worker_threads");
  zlib: typeof import("node:zlib");
}

let supplied: { load(name: string): unknown; url: string } | undefined;
let hasLoaded = false;

/**
 * For the npm package's entry on Node before 20.16, which has no `getBuiltinModule`. `url` is that of the caller. Workers
 * start there, and it must go on to import their `workerData.deltapuffUrl`.
 */
export function supplyBuiltins(load: (name: string) => unknown, url: string): void {
  supplied = { load, url };
}

export function supplierUrl(): string | undefined {
  return supplied?.url;
}

export function hasBuiltins(): boolean {
  return supplied !== undefined || typeof globalThis.process?.getBuiltinModule === "function";
}

export function hasLoadedBuiltins(): boolean {
  return hasLoaded;
}

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  const id = `node:${name}`;
  hasLoaded = true;
  return (supplied ? supplied.load(id) : globalThis.process.getBuiltinModule(id)) as Builtins[Name];
}
