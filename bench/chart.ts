// Draws patch sizes as a small bar chart for each real pair. Each has its own linear scale: they differ a thousandfold.
import { measured } from "./measure.ts";
import type { PairResults, Results } from "./results.ts";
import { HEADLINE_IDS, measuredPairs } from "./tables.ts";

const COLUMNS = 3;
const MARGIN = 20;
const HEADER_HEIGHT = 62;
const PANEL_WIDTH = 300;
const PANEL_TITLE_HEIGHT = 26;
const PANEL_GAP = 16;
const ROW_HEIGHT = 18;
const LABEL_WIDTH = 100;
const BAR_WIDTH = 125;
const COLOURS = { ours: "#0b66c3", peer: "#b4bcc6", text: "#1f2328", muted: "#59636e" };

function sizeText(bytes: number): string {
  const [value, unit] = bytes >= 999_500 ? [bytes / 1e6, "MB"] : bytes >= 1000 ? [bytes / 1e3, "kB"] : [bytes, "B"];
  return `${unit === "B" ? value : value.toPrecision(3)} ${unit}`;
}

function barsOf({ outcomes }: PairResults): { id: string; bytes: number }[] {
  return HEADLINE_IDS.flatMap((id) => {
    const bytes = measured(outcomes[id])?.patchBytes;
    return bytes === undefined ? [] : [{ id, bytes }];
  });
}

function panel(name: string, pair: PairResults, labels: Results["labels"]): string[] {
  const bars = barsOf(pair);
  const largest = Math.max(...bars.map(({ bytes }) => bytes));
  const note = `<tspan dx="8" font-size="12" font-weight="400" fill="${COLOURS.muted}">${sizeText(pair.newBytes)} file`;
  return [
    `<text y="14" font-size="14" font-weight="700">${name}${note}</tspan></text>`,
    ...bars.flatMap(({ id, bytes }, row) => {
      const top = PANEL_TITLE_HEIGHT + row * ROW_HEIGHT;
      const width = Math.max(1, Math.round(BAR_WIDTH * bytes / largest));
      const isOurs = id === "native";
      const colour = isOurs ? COLOURS.ours : COLOURS.peer;
      const style = `y="${top + 10}"${isOurs ? ` font-weight="700" fill="${colour}"` : ""}`;
      return [
        `<text ${style}>${labels[id]}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${top}" width="${width}" height="12" fill="${colour}"/>`,
        `<text x="${LABEL_WIDTH + width + 5}" ${style}>${sizeText(bytes)}</text>`,
      ];
    }),
  ];
}

/** Undefined if no real pair is measured. */
export function drawChart(results: Results): string | undefined {
  const pairs = measuredPairs(results, "real").filter(([, pair]) => barsOf(pair).length > 0);
  if (pairs.length === 0) return undefined;
  const rowCount = Math.max(...pairs.map(([, pair]) => barsOf(pair).length));
  const panelHeight = PANEL_TITLE_HEIGHT + rowCount * ROW_HEIGHT + PANEL_GAP;
  const width = 2 * MARGIN + COLUMNS * PANEL_WIDTH;
  const height = HEADER_HEIGHT + Math.ceil(pairs.length / COLUMNS) * panelHeight;
  const title = "Patch size between two real releases";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" ` +
    `role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="${COLOURS.text}">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" rx="8" fill="#ffffff"/>`,
    `<text x="${MARGIN}" y="28" font-size="17" font-weight="700">${title}</text>`,
    `<text x="${MARGIN}" y="46" fill="${COLOURS.muted}">Shorter is better. Each pair has its own linear scale. ` +
    "archive-patcher takes zip files only.</text>",
    ...pairs.flatMap(([name, pair], index) => {
      const x = MARGIN + index % COLUMNS * PANEL_WIDTH;
      const y = HEADER_HEIGHT + Math.floor(index / COLUMNS) * panelHeight;
      return [`<g transform="translate(${x} ${y})">`, ...panel(name, pair, results.labels), "</g>"];
    }),
    "</svg>\n",
  ].join("\n");
}
