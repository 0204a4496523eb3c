import { ZipArchive } from "../../zip/archive.ts";
import { methodName } from "../../zip/records.ts";
import type { ZipEntry } from "../../zip/types.ts";
import type { Command } from "../common/command.ts";
import { inputsOf, JSON_FLAG, RUN_FLAGS, runOptions } from "../common/flags.ts";
import { formatCount, jsonText, printable } from "../common/terminal.ts";
import { countOfEntries } from "../common/zip_edit.ts";

export const command: Command = {
  operands: ["ARCHIVE"],
  description: "Lists an archive's entries in directory order. - is standard input.",
  flags: { ...JSON_FLAG, limit: RUN_FLAGS.limit },
  async run(invocation) {
    const [archive] = inputsOf(invocation.operands[0]);
    await using zip = await ZipArchive.open(archive, { ...runOptions(invocation), readOnly: true });
    const entries = zip.entries();
    // Printing may wait on a pager, which should not keep writers out.
    await zip.close();
    if (invocation.has("json")) return invocation.print(jsonText(entries));
    invocation.print(
      [row("size", "compressed", "method", "mode", "modified", "name"), ...entries.map(rowOf)].join("\n"),
    );
    const totalBytes = entries.reduce((sum, { size }) => sum + size, 0);
    invocation.summarize(`${countOfEntries(entries.length)}, ${formatCount(totalBytes)} bytes`);
  },
};

function rowOf({ name, size, compressedSize, method, mode, modified, isEncrypted }: ZipEntry): string {
  return row(
    formatCount(size),
    formatCount(compressedSize),
    isEncrypted ? "encrypted" : methodName(method),
    mode === undefined ? "-" : (mode & 0o7777).toString(8),
    modified.toISOString().slice(0, 16).replace("T", " "),
    printable(name),
  );
}

function row(size: string, compressed: string, method: string, mode: string, modified: string, name: string): string {
  const sizes = `${size.padStart(13)}  ${compressed.padStart(13)}`;
  return `${sizes}  ${method.padEnd(9)}  ${mode.padStart(4)}  ${modified.padEnd(16)}  ${name}`;
}
