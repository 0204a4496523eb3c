import { invalidArgument } from "../../base/errors.ts";
import type { Command } from "../common/command.ts";
import { inputsOf } from "../common/flags.ts";
import { countOfEntries, editArchive, WRITE_FLAGS, writeOptions } from "../common/zip_edit.ts";

export const command: Command = {
  operands: ["ARCHIVE", "SOURCE", "[NAME...]"],
  description: "Copies the named entries of SOURCE, or all, into ARCHIVE in place, without recompressing them.\n" +
    "ARCHIVE is created if it is missing. A SOURCE of - is standard input.",
  flags: {
    as: { value: "NAME", help: "the name of the copy, for a single NAME" },
    level: { value: "0-9", help: "recompress: 0 stores, 1 to 9 deflate" },
    ...WRITE_FLAGS,
  },
  async run(invocation) {
    const [, sourcePath, ...names] = invocation.operands;
    const as = invocation.text("as");
    if (as !== undefined && names.length !== 1) throw invalidArgument("--as needs a single NAME");
    const entries = names.length > 0 ? names.map((name) => ({ name, as })) : undefined;
    const [source] = inputsOf(sourcePath);
    const options = { ...writeOptions(invocation), entries };
    await editArchive(invocation, { create: true }, async (zip) => {
      const count = await zip.merge(source, options);
      return `copied ${countOfEntries(count)}`;
    });
  },
};
