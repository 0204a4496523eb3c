// What a dex file's share of a patch went to, for `explain`.
import { endOf, lastAtOrBefore, type Range } from "../../../../base/bytes.ts";
import type { OpenedPiece } from "../../../../code/dex/open.ts";
import { Kind, LABEL_BYTES } from "../../../../kernels/wire/dex.ts";
import { type Delta, gapsBetween, weigh } from "../../../common/accounts.ts";
import type { Layer } from "../common/layer.ts";

const CODE_KINDS = new Set([Kind.Code, Kind.DebugInfo, Kind.Annotation, Kind.EncodedArray]);

/** Takes the pieces of an opened form in order, and adds those that are code to `ranges`. */
export function codeLister(ranges: Range[]): (piece: OpenedPiece) => void {
  let offset = 0;
  return ({ kind, bytes: { length } }) => {
    if (kind !== undefined && CODE_KINDS.has(kind)) ranges.push({ offset, length });
    offset += length;
  };
}

/** For each opened dex file of the deepest new layer: its range there, and estimates as `weigh` gives them. */
export function sharesOfDexFiles(layer: Layer | undefined, delta: Delta) {
  return (layer?.bodies ?? []).flatMap(({ offset, length, respelling }) => {
    if (!respelling) return [];
    const code = respelling.codeRanges.map((range) => ({ offset: offset + range.offset, length: range.length }));
    const references = weigh(delta, code.flatMap((range) => nearMissesIn(range, delta)));
    const tables = weigh(
      delta,
      gapsBetween([{ offset: 0, length: offset - respelling.frameBytes }, ...code], offset + length),
    );
    return { offset, length, references, tables, record: 0 };
  });
}

/** Edits, and gaps no longer than a label after which a copy goes on, with the start of that copy. */
function nearMissesIn(range: Range, { matches }: Delta): Range[] {
  const misses: Range[] = [];
  const first = lastAtOrBefore(matches.length, range.offset - 1, (index) => matches[index].offset) + 1;
  for (let index = first; index < matches.length && matches[index].offset < endOf(range); index++) {
    const match = matches[index];
    const last = matches[index - 1];
    const resumes = last !== undefined && match.offset - endOf(last) <= LABEL_BYTES &&
      match.oldOffset - match.offset === last.oldOffset - last.offset;
    const offset = resumes ? endOf(last) : match.offset;
    if (resumes || match.mismatches) misses.push({ offset, length: Math.min(endOf(match), endOf(range)) - offset });
  }
  return misses;
}
