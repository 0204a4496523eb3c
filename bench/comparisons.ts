// deltapuff beside the other tools in brief: the README's figures, and the means of the benchmark's page.
import { formatCount } from "../lib/cli/common/terminal.ts";
import { type Contender, PEERS, RELEASE } from "./contenders.ts";
import {
  APPLY_MEMORY,
  APPLY_TIME,
  DIFF_TIME,
  type Figure,
  geometricMean,
  type Group,
  type MeasuredPair,
  measuredPairs,
  megabytesText,
  ratioOn,
  ratioText,
  secondsText,
  SIZE,
  sizeText,
} from "./figures.ts";
import { table } from "./markdown.ts";
import { measured, type Measurement } from "./measure.ts";
import type { Results } from "./results.ts";

/** Every real archive on which the peers run, and one of the programs. */
const isHeadline = ({ kind, name }: MeasuredPair) => kind !== "code" || name === "elf-x64";
/** The other peers take every file as plain bytes, which is no fair match on a compressed one. */
const SPECIALISTS = PEERS.filter(({ kinds }) => kinds !== undefined);

/** The README's first commands. A test runs them and compares their output. */
export function example({ corpus }: Results): string {
  const pair = corpus["tgz-small"];
  const patchBytes = measured(pair?.outcomes.native)?.patchBytes;
  if (patchBytes === undefined) return "";
  const share = (100 * patchBytes / pair.newBytes).toFixed(2);
  return [
    "```console",
    "$ npm pack --silent react-dom@19.1.0 react-dom@19.1.1",
    "react-dom-19.1.0.tgz",
    "react-dom-19.1.1.tgz",
    "$ deltapuff diff react-dom-19.1.0.tgz react-dom-19.1.1.tgz update.patch",
    `update.patch: native patch of ${formatCount(patchBytes)} bytes, ${share}% of react-dom-19.1.1.tgz`,
    "$ deltapuff apply react-dom-19.1.0.tgz update.patch rebuilt.tgz",
    `rebuilt.tgz: ${formatCount(pair.newBytes)} bytes rebuilt from a native patch`,
    "```",
  ].join("\n");
}

function applyText({ apply }: Measurement): string {
  return `${secondsText(apply.seconds)} s${apply.peakBytes ? `, ${megabytesText(apply.peakBytes)} MB` : ""}`;
}

/** The peer with the smallest patch that rebuilds the new file byte for byte. */
function smallestPeer({ outcomes }: MeasuredPair): { label: string; measurement: Measurement } | undefined {
  const exact = PEERS.flatMap(({ id, label }) => {
    const measurement = measured(outcomes[id]);
    return measurement && !measurement.isRepacked ? [{ label, measurement }] : [];
  });
  return exact.sort((left, right) => left.measurement.patchBytes - right.measurement.patchBytes)[0];
}

export function headlineTable(results: Results): string {
  const rows = measuredPairs(results, "real").filter(isHeadline).flatMap((pair) => {
    const own = measured(pair.outcomes.native);
    const peer = smallestPeer(pair);
    if (!own || !peer) return [];
    return [[
      `${pair.title} (${pair.form})`,
      sizeText(pair.newBytes),
      `**${sizeText(own.patchBytes)}**`,
      applyText(own),
      peer.label,
      sizeText(peer.measurement.patchBytes),
      applyText(peer.measurement),
    ]];
  });
  const headings = ["Releases", "New file", "Patch", "To apply", "Best other tool", "Its patch", "To apply"];
  return table(headings, rows, (column) => column === 0 || column === 4);
}

function meanRatio(pairs: MeasuredPair[], figure: Figure, otherId: string): string {
  const ratios = pairs.flatMap((pair) => ratioOn(pair, figure, "native", otherId) ?? []);
  return ratios.length === 0 ? "-" : ratioText(geometricMean(ratios));
}

function pairsWithBoth(results: Results, group: Group, otherId: string): MeasuredPair[] {
  return measuredPairs(results, group).filter((pair) => ratioOn(pair, SIZE, "native", otherId) !== undefined);
}

function meansRow(results: Results, group: Group, { id, label }: Contender, figures: Figure[]): string[][] {
  const pairs = pairsWithBoth(results, group, id);
  if (pairs.length === 0) return [];
  const repacked = pairs.filter(({ outcomes }) => measured(outcomes[id])?.isRepacked).length;
  const count = `${pairs.length}${repacked > 0 ? ` (${repacked} not byte for byte)` : ""}`;
  return [[label, count, ...figures.map((figure) => meanRatio(pairs, figure, id))]];
}

export function summaryTable(results: Results): string {
  const rows = SPECIALISTS.flatMap((peer) => meansRow(results, "real", peer, [SIZE, APPLY_TIME, APPLY_MEMORY]));
  return table(["deltapuff over", "Pairs", "Patch size", "Apply time", "Apply memory"], rows);
}

export function meansTable(results: Results, group: Group): string {
  const figures = [SIZE, APPLY_TIME, APPLY_MEMORY, DIFF_TIME];
  const rows = [...PEERS, RELEASE].flatMap((other) => meansRow(results, group, other, figures));
  return table(["deltapuff over", "Pairs", "Patch size", "Apply time", "Apply memory", "Diff time"], rows);
}
