import { invalidArgument } from "../../base/errors.ts";
import { host } from "../../host/host.ts";
import type { Command } from "../common/command.ts";
import { inputsOf } from "../common/flags.ts";
import { countOfEntries, editArchive, WRITE_FLAGS, writeOptions } from "../common/zip_edit.ts";

export const command: Command = {
  operands: ["ARCHIVE", "FILE..."],
  description: "Adds files and folders to an archive in place, and creates it if it is missing.\n" +
    "An entry is named by its path as given, without a leading / or ../. - is standard input, and needs --as.",
  flags: {
    "as": { value: "NAME", help: "the name in the archive, for a single FILE" },
    "level": { value: "0-9", help: "0 stores, 1 to 9 deflate (default 6, or 0 where an APK needs it)" },
    "keep-times": { help: "record each file's time instead of a fixed one" },
    ...WRITE_FLAGS,
  },
  async run(invocation) {
    const paths = invocation.operands.slice(1);
    const as = invocation.text("as");
    if (as !== undefined && paths.length > 1) throw invalidArgument("--as needs a single FILE");
    if (as === undefined && paths.includes("-")) throw invalidArgument("standard input needs a name, given with --as");
    const additions = inputsOf(...paths).map((content, index) => ({ name: as ?? nameFor(paths[index]), content }));
    const modified = invocation.has("keep-times") ? "source" : undefined;
    const options = writeOptions(invocation);
    await editArchive(invocation, { create: true }, async (zip) => {
      const count = await zip.addAll(additions, { ...options, modified });
      return `added ${countOfEntries(count)}`;
    });
  },
};

/** The path without what would lead out of the folder that the archive is unpacked in. */
function nameFor(path: string): string {
  const steps: string[] = [];
  for (const step of host.isWindows ? path.replace(/^[a-z]:/i, "").split(/[/\\]/) : path.split("/")) {
    if (step === "..") steps.pop();
    else if (step !== "" && step !== ".") steps.push(step);
  }
  return steps.join("/");
}
