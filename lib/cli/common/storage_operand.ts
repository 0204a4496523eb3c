import { invalidArgument } from "../../base/errors.ts";
import { Inputs } from "../../io/input.ts";
import { linesOf } from "../../io/text.ts";
import { folderStorage } from "../../release/folder_storage.ts";
import { httpStorage } from "../../release/http_storage.ts";
import type { ReleaseStorage } from "../../release/storage.ts";
import type { Flag, Invocation } from "./command.ts";
import { inputsOf } from "./flags.ts";

/** A file, because other users can see a command line. */
export const STORAGE_FLAGS: Record<string, Flag> = {
  headers: { value: "FILE", help: 'for a URL: "Name: value" lines to send with every request' },
};

/** The storage that the first operand names. */
export async function storageOf({ operands: [location], text, signal }: Invocation): Promise<ReleaseStorage> {
  const headersPath = text("headers");
  if (/^[a-z]{2,}:\/\//i.test(location)) {
    return httpStorage(location, { headers: headersPath === undefined ? {} : await readHeaders(headersPath, signal) });
  }
  if (headersPath !== undefined) throw invalidArgument("--headers is for a storage that is a URL");
  return folderStorage(location);
}

async function readHeaders(path: string, signal: AbortSignal): Promise<Record<string, string>> {
  using inputs = new Inputs(signal);
  const bytes = await inputs.reader(inputsOf(path)[0], path).peek(Infinity);
  const headers: Record<string, string> = {};
  for (const [index, line] of linesOf(bytes).map((line) => line.trim()).entries()) {
    if (line === "" || line.startsWith("#")) continue;
    const match = /^([\w-]+)\s*:\s*(.*)$/.exec(line);
    if (!match) throw invalidArgument(`line ${index + 1} of ${path} is not "Name: value"`);
    headers[match[1]] = match[2];
  }
  return headers;
}
