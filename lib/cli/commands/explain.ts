import { explain, type ExplainedEntry, type Explanation } from "../../api/explain.ts";
import { STRUCTURE } from "../../formats/common/format.ts";
import type { Command } from "../common/command.ts";
import { DIFF_FLAGS, diffOptions, inputsOf, JSON_FLAG } from "../common/flags.ts";
import { bar, counted, formatCount, jsonText, printable } from "../common/terminal.ts";
import { integerFlag } from "../common/values.ts";
import { LIMITER_FLAGS, limitersOf } from "./archive_patcher_flags.ts";

const DEFAULT_ROWS = 30;
const BAR_CELLS = 16;
const STATUSES = ["new", "changed", "renamed", "held-back", "unchanged"] as const;

export const command: Command = {
  operands: ["OLD", "NEW"],
  description: "Shows which entries of NEW cost a patch its bytes, and why, largest first. Shares are estimates.\n" +
    "A file-by-file patch is measured in gzip. - is standard input.",
  flags: {
    ...DIFF_FLAGS,
    ...LIMITER_FLAGS,
    top: { value: "N", help: `how many entries to list (default ${DEFAULT_ROWS}; --json lists all)` },
    ...JSON_FLAG,
  },
  async run(invocation) {
    const [oldFile, newFile] = inputsOf(...invocation.operands);
    const rows = integerFlag(invocation, "top") ?? DEFAULT_ROWS;
    const options = { ...diffOptions(invocation), modifiers: limitersOf(invocation) };
    const explanation = await explain(oldFile, newFile, { ...options, compress: options.compress || undefined });
    invocation.print(invocation.has("json") ? jsonText(explanation) : report(explanation, rows));
  },
};

export function report({ format, newBytes, patchBytes, entries }: Explanation, rows: number): string {
  const width = formatCount(patchBytes).length;
  const row = (bytes: number, status: string, text: string) => {
    const percent = `${(100 * bytes / patchBytes).toFixed(1)}%`.padStart(6);
    const share = `${bar(bytes / patchBytes, BAR_CELLS)} ${percent}  ${formatCount(bytes).padStart(width)}`;
    return `${share}  ${status.padEnd(9)}  ${printable(text)}`;
  };
  const rest = entries.slice(rows);
  const restBytes = rest.reduce((sum, entry) => sum + entry.patchBytes, 0);
  const counts = STATUSES.flatMap((status) => {
    const count = entries.filter((entry) => entry.status === status && entry.name !== STRUCTURE).length;
    return count > 0 ? [`${formatCount(count)} ${status}`] : [];
  });
  return [
    `${format} patch of ${formatCount(patchBytes)} bytes for ${formatCount(newBytes)}: ${counts.join(", ")}`,
    "",
    ...entries.slice(0, rows).map((entry) => row(entry.patchBytes, entry.status, describe(entry))),
    ...rest.length > 0 ? [row(restBytes, "", `${formatCount(rest.length)} more`)] : [],
  ].join("\n");
}

function describe({ name, oldName, reason, encoder, correctionBytes, code }: ExplainedEntry): string {
  const notes = [
    oldName !== undefined && `was ${oldName}`,
    reason,
    code && `${formatCount(code.newCode)} for new code, ${formatCount(code.references)} for mispredicted references, ` +
      `${formatCount(code.tables)} for tables`,
    encoder,
    correctionBytes !== undefined && `${counted(correctionBytes, "byte")} of corrections`,
  ];
  return `${name}  [${notes.filter(Boolean).join("; ")}]`;
}
