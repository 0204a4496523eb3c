import type { ParsedStream } from "../../../deflate/inflate/parsed_stream.ts";
import type { SegmentReport } from "../../../deflate/prediction/find_corrections.ts";

export interface StreamReport {
  encoder: string;
  correctionBytes: number;
}

/** Sums up what prediction found in each stream's segments, in whatever order they come. */
export class StreamReports {
  readonly #segments = new Map<ParsedStream, SegmentReport[]>();

  readonly add = (text: ParsedStream, report: SegmentReport): void => {
    const reports = this.#segments.get(text);
    if (reports) reports.push(report);
    else this.#segments.set(text, [report]);
  };

  /** The encoder is the one that was told from the most searched text: unchanged text fits any. */
  of(text: ParsedStream): StreamReport | undefined {
    const evidence = new Map<string, number>();
    let bits = 0;
    for (const { encoder, correctionBits, modelledTokens } of this.#segments.get(text) ?? []) {
      evidence.set(encoder, (evidence.get(encoder) ?? 0) + modelledTokens);
      bits += correctionBits;
    }
    const [best] = [...evidence].sort((left, right) => right[1] - left[1] || (left[0] < right[0] ? -1 : 1));
    return best && { encoder: best[0], correctionBytes: Math.round(bits / 8) };
  }
}
