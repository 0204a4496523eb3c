import { host } from "../host/host.ts";
import type { FileInfo } from "../host/types.ts";
import { failedWith, ioError, type Path, pathText, tryIo } from "./files.ts";
import { type FileIdentity, identify, isSameFile } from "./same_file.ts";

/** What the runtime puts in a name for bytes that are not UTF-8. It takes no path as bytes, so the file is out of reach. */
const REPLACEMENT_CHARACTER = "\ufffd";
const NOT_UTF8 = "its name is not valid UTF-8; rename it";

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
  identity: FileIdentity;
}

/** A file, or a folder and all that is in it, sorted by name so that every system gives one order. Follows links. */
export function walk(root: Path): Generator<FoundFile> {
  return visit(pathText(root), [], [], false);
}

function* visit(path: string, steps: string[], ancestors: FileIdentity[], isLink: boolean): Generator<FoundFile> {
  const info = stat(path, isLink);
  const identity = identify(path, info);
  if (steps.length > 0 && !info.isFile && !info.isDirectory) {
    throw cannotRead(path, "it is neither a file nor a folder");
  }
  if (info.isDirectory && ancestors.some((ancestor) => isSameFile(ancestor, identity))) {
    throw cannotRead(path, "it links to a folder above it");
  }
  const mode = info.mode === null || host.isWindows ? undefined : info.mode & 0o7777;
  const size = info.isFile ? info.size : undefined;
  yield { path, steps, isFolder: info.isDirectory, size, mode, modified: info.mtime ?? undefined, identity };
  if (!info.isDirectory) return;

  const children = tryIo("read", path, () => host.files.list(path));
  children.sort((left, right) => left.name < right.name ? -1 : 1);
  const inside = [...ancestors, identity];
  for (const [index, { name, isSymlink }] of children.entries()) {
    const childPath = `${path.replace(/\/$/, "")}/${name}`;
    // Two names read alike only if one was not UTF-8, and the other file would be taken for it.
    if (name === children[index + 1]?.name) throw cannotRead(childPath, NOT_UTF8);
    yield* visit(childPath, [...steps, name], inside, isSymlink);
  }
}

function stat(path: string, isLink: boolean): FileInfo {
  try {
    return host.files.stat(path);
  } catch (error) {
    const isMissing = failedWith(error, "ENOENT");
    if (isMissing && path.includes(REPLACEMENT_CHARACTER)) throw cannotRead(path, NOT_UTF8);
    if (isMissing && isLink) throw cannotRead(path, "it links to a file that does not exist");
    throw ioError("read", path, error);
  }
}

function cannotRead(path: string, cause: string): Error {
  return ioError("read", path, new Error(cause));
}
