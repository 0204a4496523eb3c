import { invalidArgument } from "../errors.ts";
import { tryIo } from "../io/files.ts";
import { folderStorage } from "../release/folder_storage.ts";
import { httpStorage } from "../release/http_storage.ts";
import type { ReleaseStorage } from "../release/storage.ts";
import type { Flag, Invocation } from "./command.ts";

/** A file, because other users can see a command line. */
export const STORAGE_FLAGS: Record<string, Flag> = {
  headers: { value: "FILE", help: 'for a URL: "Name: value" lines to send with every request' },
};

/** The storage that the first operand names. */
export function storageOf({ operands: [location], text }: Invocation): ReleaseStorage {
  const headersPath = text("headers");
  if (/^[a-z]{2,}:\/\//i.test(location)) {
    return httpStorage(location, { headers: headersPath === undefined ? {} : readHeaders(headersPath) });
  }
  if (headersPath !== undefined) throw invalidArgument("--headers is for a storage that is a URL");
  return folderStorage(location);
}

function readHeaders(path: string): Record<string, string> {
  const lines = tryIo("read", path, () => Deno.readTextFileSync(path)).split("\n").map((line) => line.trim());
  return Object.fromEntries(lines.flatMap((line, index) => {
    const match = /^([\w-]+):\s*(.*)$/.exec(line);
    if (!match && line !== "") throw invalidArgument(`line ${index + 1} of ${path} is not "Name: value"`);
    return match ? [match.slice(1)] : [];
  }));
}
