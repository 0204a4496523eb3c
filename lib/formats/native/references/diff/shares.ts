// What a projected program's part of a patch goes to, for `explain`.
import { endOf, equalBytes, lastAtOrBefore, type Range } from "../../../../base/bytes.ts";
import { EMPTY_MAP, inRewritingOrder, isCode, type Region } from "../../../../code/machine/common/region.ts";
import { Rewriter } from "../../../../code/machine/common/rewriter.ts";
import type { Source } from "../../../../io/source.ts";
import { Mode, REFERENCE_WORDS, RegionKind, ROLE_BITS } from "../../../../kernels/wire/machine.ts";
import { type Delta, weigh } from "../../../common/accounts.ts";
import type { CodeShares } from "../../../common/format.ts";
import type { PlannedReferences } from "./plan_references.ts";

/** In WebAssembly a reference is a number of up to five bytes, but seldom differs in more than the first two. */
const FIELD_BYTES = 4;
const WASM_FIELD_BYTES = 2;

/** Estimates in patch bytes, as `weigh` gives them. The rest of what the range weighs is new code and data. */
export interface ProgramShares extends Range {
  /** For references that were mispredicted. */
  references: number;
  /** For relocations, symbols, unwind tables and page hashes. */
  tables: number;
  /** Its part of the references record, which lies in no range. */
  record: number;
}

/** `delta` is between the projected bytes, and `plain` is the deepest new layer. */
export function sharesOfPrograms(planned: PlannedReferences, delta: Delta, plain: Source): ProgramShares[] {
  const sizes = planned.programs.map(({ image }) => image.regions.length + image.map.starts.length);
  const totalSize = sizes.reduce((sum, size) => sum + size, 0);
  const isTable = (region: Region) => !isCode(region) && region.kind !== RegionKind.Data;
  return planned.programs.map(({ offset, length, regions }, index) => ({
    offset,
    length,
    references: weigh(delta, mispredicted(regions.filter((region) => !isTable(region)), delta, plain)),
    tables: weigh(delta, regions.filter(isTable)),
    record: planned.payload.length * sizes[index] / totalSize,
  }));
}

/** The weight of an entry that holds these programs, with its parts. `weight` is what its own bytes weigh. */
export function withShares(
  weight: number,
  programs: ProgramShares[] = [],
): { weight: number; code?: CodeShares } {
  if (programs.length === 0) return { weight };
  const sum = (part: keyof ProgramShares) => programs.reduce((total, program) => total + program[part], 0);
  const newCode = Math.max(0, weight - sum("references") - sum("tables"));
  const code = { newCode, references: sum("references"), tables: sum("tables") + sum("record") };
  return { weight: code.newCode + code.references + code.tables, code };
}

/** The references that a match covers, but with another value. */
function mispredicted(regions: Region[], delta: Delta, plain: Source): Range[] {
  // A program has none if only its page hashes are computed.
  if (regions.length === 0) return [];
  const rewriter = new Rewriter();
  const fields: Range[] = [];
  const isMispredicted = comparer(delta);
  rewriter.openImage({ regions, map: EMPTY_MAP });
  for (const region of inRewritingOrder(regions)) {
    const length = region.kind === RegionKind.Wasm ? WASM_FIELD_BYTES : FIELD_BYTES;
    rewriter.listedPosition = 0;
    for (const piece of rewriter.rewrite(plain, region, Mode.List)) {
      const { listed } = rewriter;
      for (let at = 0; at < listed.length; at += REFERENCE_WORDS) {
        const field = { offset: region.offset + (listed[at] >>> ROLE_BITS), length };
        if (isMispredicted(field)) fields.push(field);
      }
      rewriter.listedPosition += piece.length;
    }
  }
  return fields;
}

function comparer({ oldBytes, newBytes, matches }: Delta): (field: Range) => boolean {
  const buffers = [new Uint8Array(FIELD_BYTES), new Uint8Array(FIELD_BYTES)];
  return (field) => {
    const match = matches[lastAtOrBefore(matches.length, field.offset, (index) => matches[index].offset)];
    if (!match?.mismatches || endOf(field) > endOf(match)) return false;
    const [predicted, actual] = buffers.map((buffer) => buffer.subarray(0, field.length));
    oldBytes.readInto(predicted, match.oldOffset + field.offset - match.offset);
    newBytes.readInto(actual, field.offset);
    return !equalBytes(predicted, actual);
  };
}
