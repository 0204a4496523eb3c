import { ioError, type Path, pathText, tryIo } from "./files.ts";
import { identityOf } from "./writable_file.ts";

export interface FoundFile {
  path: string;
  /** The names that lead here from the root of the walk. None for the root itself. */
  steps: string[];
  isFolder: boolean;
  /** Undefined for a pipe or a device. */
  size: number | undefined;
  /** The permission bits, where the system has them. */
  mode: number | undefined;
  modified: Date | undefined;
  identity: string | undefined;
}

/** A file, or a folder and all that is in it, sorted by name so that every system gives one order. Follows links. */
export function walk(root: Path): Generator<FoundFile> {
  return visit(pathText(root), [], []);
}

function* visit(path: string, steps: string[], ancestors: string[]): Generator<FoundFile> {
  const info = tryIo("read", path, () => Deno.statSync(path)), identity = identityOf(info);
  if (steps.length > 0 && !info.isFile && !info.isDirectory) {
    throw ioError("read", path, new Error("it is neither a file nor a folder"));
  }
  if (identity && ancestors.includes(identity)) throw ioError("read", path, new Error("it links to a folder above it"));
  const mode = info.mode === null || Deno.build.os === "windows" ? undefined : info.mode & 0o7777;
  const size = info.isFile ? info.size : undefined;
  yield { path, steps, isFolder: info.isDirectory, size, mode, modified: info.mtime ?? undefined, identity };
  if (!info.isDirectory) return;
  const names = tryIo("read", path, () => Array.from(Deno.readDirSync(path), ({ name }) => name)).sort();
  const inside = identity ? [...ancestors, identity] : ancestors;
  for (const name of names) yield* visit(`${path.replace(/\/$/, "")}/${name}`, [...steps, name], inside);
}
