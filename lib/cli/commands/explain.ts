import { explain, type ExplainedEntry, type Explanation } from "../../api/explain.ts";
import { invalidArgument } from "../../base/errors.ts";
import { STRUCTURE } from "../../formats/common/format.ts";
import { descriptorOf } from "../../io/links.ts";
import { openOutput } from "../../io/output.ts";
import type { Command } from "../common/command.ts";
import { checkNotOverwriting, DIFF_FLAGS, diffOptions, inputsOf, JSON_FLAG, targetOf } from "../common/flags.ts";
import { bar, counted, formatCount, jsonText, printable } from "../common/terminal.ts";
import { integerFlag } from "../common/values.ts";
import { pageOf } from "../page/page.ts";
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
    top: { value: "N", help: `how many entries to list (default ${DEFAULT_ROWS}; --json and --html have all)` },
    html: { value: "FILE", help: "also write a page with a treemap and a table; - prints the page alone" },
    ...JSON_FLAG,
  },
  async run(invocation) {
    const [oldPath, newPath] = invocation.operands;
    const [oldFile, newFile] = inputsOf(oldPath, newPath);
    const rows = integerFlag(invocation, "top") ?? DEFAULT_ROWS;
    const options = { ...diffOptions(invocation), modifiers: limitersOf(invocation) };
    const pagePath = invocation.text("html");
    if (pagePath === "") throw invalidArgument("--html needs a value");
    if (pagePath !== undefined) checkNotOverwriting(pagePath, oldPath, newPath);
    const printsPage = pagePath !== undefined && (pagePath === "-" || descriptorOf(pagePath) === 1);
    if (printsPage && invocation.has("json")) throw invalidArgument("--json and --html cannot share standard output");
    // Opened first, so that a path that cannot be written fails before the patch is made.
    using output = pagePath === undefined ? undefined : openOutput(targetOf(pagePath));
    const explanation = await explain(oldFile, newFile, { ...options, compress: options.compress || undefined });
    if (output) {
      await output.write(htmlReport(explanation, oldPath, newPath));
      invocation.signal.throwIfAborted();
      await output.commit();
    }
    if (!printsPage) invocation.print(invocation.has("json") ? jsonText(explanation) : report(explanation, rows));
  },
};

export function htmlReport(explanation: Explanation, oldPath: string, newPath: string): Uint8Array {
  return pageOf({
    title: [oldPath, newPath].map((path) => path === "-" ? "standard input" : path).join(" \u2192 "),
    summary: pageSummary(explanation),
    patchBytes: explanation.patchBytes,
    rows: explanation.entries.map((entry) => ({
      name: entry.name,
      status: entry.status,
      bytes: entry.patchBytes,
      reason: notesOn(entry),
    })),
  });
}

export function report(explanation: Explanation, rows: number): string {
  const { patchBytes, entries } = explanation;
  const width = formatCount(patchBytes).length;
  const row = (bytes: number, status: string, text: string) => {
    const percent = `${(100 * bytes / patchBytes).toFixed(1)}%`.padStart(6);
    const share = `${bar(bytes / patchBytes, BAR_CELLS)} ${percent}  ${formatCount(bytes).padStart(width)}`;
    return `${share}  ${status.padEnd(9)}  ${printable(text)}`;
  };
  const rest = entries.slice(rows);
  const restBytes = rest.reduce((sum, entry) => sum + entry.patchBytes, 0);
  return [
    headline(explanation),
    "",
    ...entries.slice(0, rows).map((entry) => row(entry.patchBytes, entry.status, `${entry.name}  [${notesOn(entry)}]`)),
    ...rest.length > 0 ? [row(restBytes, "", `${formatCount(rest.length)} more`)] : [],
  ].join("\n");
}

/** Such as "2 new, 5 changed". Empty for a file without entries. */
function statusCounts({ entries }: Explanation): string {
  return STATUSES.flatMap((status) => {
    const count = entries.filter((entry) => entry.status === status && entry.name !== STRUCTURE).length;
    return count > 0 ? [`${formatCount(count)} ${status}`] : [];
  }).join(", ");
}

function headline(explanation: Explanation): string {
  const { format, newBytes, patchBytes } = explanation;
  const counts = statusCounts(explanation);
  return `${format} patch of ${formatCount(patchBytes)} bytes for ${formatCount(newBytes)}${counts && `: ${counts}`}`;
}

/** A page is passed on to people who never ran the command, so it speaks in whole sentences. */
function pageSummary(explanation: Explanation): string {
  const { format, newBytes, patchBytes } = explanation;
  const counts = statusCounts(explanation);
  return `A ${format} patch of ${counted(patchBytes, "byte")} rebuilds a file of ${counted(newBytes, "byte")}. ` +
    `${counts && `Entries: ${counts}. `}Shares are estimates.`;
}

function notesOn({ oldName, reason, encoder, correctionBytes, code }: ExplainedEntry): string {
  const notes = [
    oldName !== undefined && `was ${oldName}`,
    reason,
    code && `${formatCount(code.newCode)} for new code, ${formatCount(code.references)} for mispredicted references, ` +
      `${formatCount(code.tables)} for tables`,
    encoder,
    correctionBytes !== undefined && `${counted(correctionBytes, "byte")} of corrections`,
  ];
  return notes.filter(Boolean).join("; ");
}
