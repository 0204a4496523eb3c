/** Laid out as `deno fmt` would. The columns that `isText` names align left, and the others right. */
export function table(
  headings: string[],
  rows: string[][],
  isText = (column: number): boolean => column === 0,
): string {
  if (rows.length === 0) return "";
  const widths = headings.map((_, column) => Math.max(3, ...[headings, ...rows].map((row) => row[column].length)));
  const pad = (cell: string, column: number) =>
    isText(column) ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  const rule = widths.map((width, column) => "-".repeat(width - 1) + (isText(column) ? "-" : ":"));
  return [headings, rule, ...rows].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n");
}
