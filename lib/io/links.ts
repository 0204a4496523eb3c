// Where a path really leads.
import { host } from "../host/host.ts";
import { folderOf, unlessNotFound } from "./files.ts";

/** Linux gives up after as many. */
const MAX_LINKS = 40;
const STANDARD_STREAMS = ["/dev/stdin", "/dev/stdout", "/dev/stderr"];
const ABSOLUTE_PATH = /^([/\\]|[A-Za-z]:[/\\])/;

/** The number of the open file that a path such as /dev/stdout or /dev/fd/3 stands for. */
export function descriptorOf(path: string): number | undefined {
  if (STANDARD_STREAMS.includes(path)) return STANDARD_STREAMS.indexOf(path);
  const digits = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** The path that the links at the end of `path` lead to. It need not exist, and it may name a descriptor. */
export function followLinks(path: string): string {
  for (let count = 0; count < MAX_LINKS; count++) {
    if (descriptorOf(path) !== undefined || !unlessNotFound(() => host.files.isLink(path))) return path;
    const target = host.files.readLink(path);
    path = ABSOLUTE_PATH.test(target) ? target : folderOf(path) + target;
  }
  throw new Error("its links go round in a circle");
}

/** The one name of a file that exists, or of the file that writing to `path` would create. */
export function realPathOf(path: string): string | undefined {
  const target = followLinks(path);
  if (descriptorOf(target) !== undefined) return undefined;
  const folder = folderOf(target);
  return unlessNotFound(() => host.files.realPath(target)) ??
    unlessNotFound(() => `${host.files.realPath(folder || ".")}/${target.slice(folder.length)}`);
}
