// Draws patch sizes as a small bar chart for each real pair. Each has its own linear scale: they differ a thousandfold.
import { PEERS } from "./contenders.ts";
import { type MeasuredPair, measuredPairs, sizeText } from "./figures.ts";
import { measured } from "./measure.ts";
import type { Results } from "./results.ts";

const IDS = ["native", ...PEERS.map(({ id }) => id)];
const COLUMNS = 3;
const MARGIN = 20;
const HEADER_HEIGHT = 62;
const PANEL_WIDTH = 330;
const PANEL_TITLE_HEIGHT = 40;
const PANEL_GAP = 16;
const ROW_HEIGHT = 18;
const LABEL_WIDTH = 135;
const BAR_WIDTH = 125;
const COLOURS = { ours: "#0b66c3", peer: "#b4bcc6", text: "#1f2328", muted: "#59636e" };

function barsOf({ outcomes }: MeasuredPair): { id: string; bytes: number }[] {
  return IDS.flatMap((id) => {
    const measurement = measured(outcomes[id]);
    return measurement && !measurement.isRepacked ? [{ id, bytes: measurement.patchBytes }] : [];
  });
}

function panel(pair: MeasuredPair, labels: Results["labels"]): string[] {
  const bars = barsOf(pair);
  const largest = Math.max(...bars.map(({ bytes }) => bytes));
  return [
    `<text y="14" font-size="13" font-weight="700">${pair.title}</text>`,
    `<text y="30" fill="${COLOURS.muted}">${pair.form}, ${sizeText(pair.newBytes)}</text>`,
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

/** Undefined if no real pair is measured beside a peer. */
export function drawChart(results: Results): string | undefined {
  const pairs = measuredPairs(results, "real").filter((pair) => barsOf(pair).length > 1);
  if (pairs.length === 0) return undefined;
  const rowCount = Math.max(...pairs.map((pair) => barsOf(pair).length));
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
    "Only patches that rebuild the file byte for byte are shown.</text>",
    ...pairs.flatMap((pair, index) => {
      const x = MARGIN + index % COLUMNS * PANEL_WIDTH;
      const y = HEADER_HEIGHT + Math.floor(index / COLUMNS) * panelHeight;
      return [`<g transform="translate(${x} ${y})">`, ...panel(pair, results.labels), "</g>"];
    }),
    "</svg>\n",
  ].join("\n");
}
