import { inspect, type Inspection } from "../../api/inspect.ts";
import type { DeflateSettings } from "../../deflate/zlib/parse_model.ts";
import type { SurveyedStream } from "../../formats/native/diff/survey.ts";
import type { Command } from "../common/command.ts";
import { inputsOf, JSON_FLAG, RUN_FLAGS, runOptions } from "../common/flags.ts";
import { counted, formatCount, jsonText, printable } from "../common/terminal.ts";
import { nameTheFile } from "./apply.ts";

const STRATEGY_NOTES = ["", ", filtered", ", Huffman only"];

export const command: Command = {
  operands: ["FILE"],
  description: "Shows a patch's header. For any other file, lists the deflate streams at every level of nesting,\n" +
    "with their encoders and the zlib settings that reproduce them. - is standard input.",
  flags: { ...JSON_FLAG, ...RUN_FLAGS },
  async run(invocation) {
    const [path] = invocation.operands;
    const [file] = inputsOf(path);
    const inspection = await inspect(file, runOptions(invocation))
      .catch((error) => Promise.reject(nameTheFile(error, path, path)));
    invocation.print(invocation.has("json") ? jsonText(inspection) : report(inspection));
  },
};

export function report(inspection: Inspection): string {
  const size = `${formatCount(inspection.bytes)} bytes`;
  if (inspection.kind === "file") {
    const count = inspection.streams.length;
    const title = `${size}, ${counted(count, "deflate stream")}`;
    return count === 0 ? title : [title, "", ...streamTable(inspection.streams)].join("\n");
  }
  const rows = Object.entries(inspection.fields).map(([name, value]) => [
    name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`),
    typeof value === "number" ? formatCount(value) : value,
  ]);
  return [`${inspection.format} patch, ${size}`, "", ...columns(rows, 0)].join("\n");
}

function streamTable(streams: SurveyedStream[]): string[] {
  const rows = streams.map(({ name, depth, compressedBytes, plainBytes, correctionBytes, encoder, settings }) => [
    ...[compressedBytes, plainBytes, correctionBytes, depth].map(formatCount),
    encoder,
    settings ? describeSettings(settings) : "-",
    name,
  ]);
  return columns([["compressed", "plain", "corrections", "depth", "encoder", "settings", "name"], ...rows], 4);
}

function describeSettings({ level, strategy, wrapped }: DeflateSettings): string {
  return `level ${level}${STRATEGY_NOTES[strategy]}${wrapped ? ", wrapped" : ""}`;
}

/** The first `numberColumns` are aligned to the right. The last is not padded. */
function columns(rows: string[][], numberColumns: number): string[] {
  const widths = rows[0]?.map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  const pad = (cell: string, column: number) =>
    column < numberColumns
      ? cell.padStart(widths[column])
      : cell.padEnd(column < widths.length - 1 ? widths[column] : 0);
  return rows.map((row) => printable(row.map(pad).join("  ")));
}
