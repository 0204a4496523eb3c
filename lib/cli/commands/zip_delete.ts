import type { Command } from "../common/command.ts";
import { countOfEntries, EDIT_FLAGS, editArchive } from "../common/zip_edit.ts";

export const command: Command = {
  operands: ["ARCHIVE", "NAME..."],
  description: "Deletes entries in place, by their exact names. A name that is not there is no error.",
  flags: EDIT_FLAGS,
  run: (invocation) =>
    editArchive(invocation, { create: false }, async (zip) => {
      const names = new Set(invocation.operands.slice(1));
      const missing: string[] = [];
      for (const name of names) if (!await zip.delete(name)) missing.push(name);
      const remark = missing.length > 0 ? ` (not there: ${missing.join(", ")})` : "";
      return `deleted ${countOfEntries(names.size - missing.length)}${remark}`;
    }),
};
