import { invalidArgument } from "../../base/errors.ts";
import { host } from "../../host/host.ts";
import { tryIo } from "../../io/files.ts";
import { folderStorage } from "../../release/folder_storage.ts";
import { httpStorage, type HttpStorageOptions } from "../../release/http/http_storage.ts";
import { s3Storage } from "../../release/http/s3_storage.ts";
import type { ReleaseStorage } from "../../release/storage.ts";
import type { Flag, Invocation } from "./command.ts";
import { readLines } from "./text_file.ts";
import { integerFlag } from "./values.ts";

export const STORAGE_FLAGS: Record<string, Flag> = {
  // A file, because other users can see a command line.
  headers: { value: "FILE", help: 'for an http(s) URL: "Name: value" lines to send with every request to it' },
  retries: { value: "N", help: "for a URL: how often to send a failed request again (default 4)" },
};

type Kind = "folder" | "http" | "s3";

export function kindOf(location: string): Kind {
  const scheme = /^([a-z][a-z0-9]+):\/\//i.exec(location)?.[1].toLowerCase();
  if (scheme === undefined) return "folder";
  if (scheme === "s3") return "s3";
  if (scheme === "http" || scheme === "https") return "http";
  throw invalidArgument(`a storage is a folder, an http(s):// URL or s3://bucket/prefix, not ${scheme}://`);
}

/** The storage that the first operand names. */
export async function storageOf(invocation: Invocation): Promise<ReleaseStorage> {
  const location = invocation.operands[0];
  return openStorage(location, await storageOptions(invocation, [location]));
}

export async function storageOptions(invocation: Invocation, locations: string[]): Promise<HttpStorageOptions> {
  const headersPath = invocation.text("headers");
  if (headersPath !== undefined && !locations.some((location) => kindOf(location) === "http")) {
    throw invalidArgument("--headers needs a STORAGE that is an http(s) URL");
  }
  return {
    headers: headersPath === undefined ? undefined : await readHeaders(headersPath, invocation.signal),
    retries: integerFlag(invocation, "retries"),
    singleWriter: invocation.has("single-writer"),
  };
}

export function openStorage(location: string, options: HttpStorageOptions): ReleaseStorage {
  const kind = kindOf(location);
  if (kind === "folder") return folderStorage(location);
  return kind === "s3" ? s3Storage(location, options) : httpStorage(location, options);
}

/** One spelling of a location, which another machine can use and which has no password or query. It ends in a slash. */
export function publicLocation(location: string): string {
  const withSlash = (text: string): string => text.replace(/\/?$/, "/");
  const kind = kindOf(location);
  if (kind === "folder") return withSlash(tryIo("read", location, () => host.files.realPath(location || ".")));
  if (kind === "s3") return withSlash(location.replace(/^s3/i, "s3"));
  if (!URL.canParse(location)) throw invalidArgument("the storage is not a valid URL");
  const { origin, pathname } = new URL(location);
  return withSlash(origin + pathname);
}

async function readHeaders(path: string, signal: AbortSignal): Promise<Record<string, string>> {
  const headers: Record<string, string> = {};
  for (const [index, line] of (await readLines(path, signal)).map((line) => line.trim()).entries()) {
    if (line === "" || line.startsWith("#")) continue;
    const match = /^([\w-]+)\s*:\s*(.*)$/.exec(line);
    if (!match) throw invalidArgument(`line ${index + 1} of ${path} is not "Name: value"`);
    headers[match[1]] = match[2];
  }
  return headers;
}
