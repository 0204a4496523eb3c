// What a dex file's share of a patch went to, for `explain`.
import { endOf, lastAtOrBefore, type Range } from "../../../../base/bytes.ts";
import type { OpenedPiece } from "../../../../code/dex/open.ts";
import { Kind, LABEL_BYTES } from "../../../../kernels/wire/dex.ts";
import { type Delta, weigh } from "../../../common/accounts.ts";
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

/** Divides the `weight` of some ranges of the deepest layer. Undefined if they hold no opened dex file. */
export function weighCode(delta: Delta, layer: Layer, ranges: readonly Range[], weight: number) {
  const { bodies } = layer;
  const code = ranges.flatMap((range) => {
    const [first, last] = [range.offset, endOf(range)].map((end) =>
      lastAtOrBefore(bodies.length, end - 1, (index) => bodies[index].offset)
    );
    return bodies.slice(first + 1, last + 1).flatMap(({ offset, respelling }) =>
      respelling?.codeRanges.map((inner) => ({ offset: offset + inner.offset, length: inner.length })) ?? []
    );
  });
  if (code.length === 0) return undefined;
  const all = Math.min(weight, weigh(delta, code));
  const references = Math.min(all, weigh(delta, code.flatMap((range) => nearMissesIn(range, delta))));
  return { newCodeBytes: all - references, referenceBytes: references, tableBytes: weight - all };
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
