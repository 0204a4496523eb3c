// The figures of a measurement, how each is written, and ratios between two contenders.
import { formatCount } from "../lib/cli/common/terminal.ts";
import { type Recipe, RECIPES } from "./corpus.ts";
import { measured, type Measurement, type Outcome } from "./measure.ts";
import type { PairResults, Results } from "./results.ts";

export interface Figure {
  of(measurement: Measurement): number | undefined;
  text(value: number): string;
}

/** Marks a contender whose result had the new file's entries but not its bytes. */
const REPACKED = "\u2020";

export const secondsText = (seconds: number): string => seconds.toFixed(seconds < 10 ? 2 : 1);
export const megabytesText = (bytes: number): string => formatCount(Math.round(bytes / 1e6));
export const ratioText = (ratio: number): string => ratio >= 99.5 ? ratio.toFixed(0) : ratio.toPrecision(2);

/** In powers of 1,000, to three digits. */
export function sizeText(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes >= 999_500 ? `${(bytes / 1e6).toPrecision(3)} MB` : `${(bytes / 1e3).toPrecision(3)} kB`;
}

export const SIZE: Figure = { of: ({ patchBytes }) => patchBytes, text: formatCount };
export const DIFF_TIME: Figure = { of: ({ diff }) => diff.seconds, text: secondsText };
export const APPLY_TIME: Figure = { of: ({ apply }) => apply.seconds, text: secondsText };
export const DIFF_MEMORY: Figure = { of: ({ diff }) => diff.peakBytes, text: megabytesText };
export const APPLY_MEMORY: Figure = { of: ({ apply }) => apply.peakBytes, text: megabytesText };

export function valueOf(outcome: Outcome | undefined, figure: Figure): number | undefined {
  const measurement = measured(outcome);
  return measurement && figure.of(measurement);
}

export function cellOf(outcome: Outcome | undefined, figure: Figure): string {
  if (outcome && "error" in outcome) return "failed";
  const value = valueOf(outcome, figure);
  return value === undefined ? "-" : `${outcome?.isRepacked ? `${REPACKED} ` : ""}${figure.text(value)}`;
}

/** Real pairs are as their makers built them. The re-encoded ones all have the same contents. */
export type Group = "real" | "re-encoded";
export type MeasuredPair = Recipe & PairResults;

/** In the order of pairs.tsv. */
export function measuredPairs({ corpus }: Results, group?: Group): MeasuredPair[] {
  const isInGroup = ({ encoder }: Recipe) => group === undefined || (group === "real") === (encoder === undefined);
  return RECIPES.filter((recipe) => corpus[recipe.name] && isInGroup(recipe))
    .map((recipe) => ({ ...recipe, ...corpus[recipe.name] }));
}

/** One contender's figure over another's. Undefined unless both have it. */
export function ratioOn({ outcomes }: PairResults, figure: Figure, id: string, otherId: string): number | undefined {
  const [own, other] = [id, otherId].map((each) => valueOf(outcomes[each], figure));
  return own === undefined || other === undefined ? undefined : own / other;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
