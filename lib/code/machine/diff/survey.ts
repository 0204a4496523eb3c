// Lists an executable's references, and makes the copy of it in which two releases are aligned.
import { bytesOf, endOf } from "../../../base/bytes.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import type { Scratch } from "../../../io/scratch.ts";
import type { Source } from "../../../io/source.ts";
import { Mode, REFERENCE_WORDS, RegionKind, Role, ROLE_BITS } from "../../../kernels/wire/machine.ts";
import type { Pool } from "../../../pool/pool.ts";
import { cut, EMPTY_MAP, inRewritingOrder, isCode, type Region } from "../common/region.ts";
import type { Rewriter } from "../common/rewriter.ts";

export const ROLE_MASK = (1 << ROLE_BITS) - 1;
const REFERENCE_BYTES = 4 * REFERENCE_WORDS;
/** ARM64 code was measured to have a reference in 12 to 15 bytes, and x86-64 code fewer. */
const CODE_BYTES_PER_REFERENCE = 12;

export interface Survey {
  /** Without the stretches of data that hold no references, such as embedded files. */
  regions: Region[];
  /** The regions end to end, code first, with the references in code blanked. */
  blanked: Source;
  /** As the kernels list them, by ascending position in `blanked`. In a buffer of their own. */
  references: Uint32Array;
}

export interface SurveyTools {
  rewriter: Rewriter;
  scratch: Scratch;
  pool: Pool;
  maxReferences: number;
}

/** Undefined if there are too many references. */
export async function survey(source: Source, regions: Region[], tools: SurveyTools): Promise<Survey | undefined> {
  const { rewriter, maxReferences } = tools;
  const codeBytes = regions.filter(isCode).reduce((sum, { length }) => sum + length, 0);
  const expected = Math.ceil(codeBytes / CODE_BYTES_PER_REFERENCE);
  // Leaving out jumps costs only 2% of a patch. Rows of jump tables are too alike to align, and would mislead.
  const ignoredRoles = 1 << Role.Case | (expected > maxReferences ? 1 << Role.Jump : 0);
  const references = new ByteWriter(REFERENCE_BYTES * Math.min(expected, maxReferences), true);
  const blanked = tools.scratch.spool();
  const kept: Region[] = [];
  rewriter.openImage({ regions, map: EMPTY_MAP });
  for (const region of inRewritingOrder(regions)) {
    if (region.kind === RegionKind.PageHashes) {
      kept.push(region);
      continue;
    }
    let start = region.offset;
    let end = region.offset;
    rewriter.listedPosition = blanked.size;
    for (const piece of rewriter.rewrite(source, region, Mode.List)) {
      if (region.kind === RegionKind.Data && rewriter.listed.length === 0) {
        kept.push(cut(region, start, end));
        start = end + piece.length;
      } else {
        references.bytes(bytesOf(without(ignoredRoles, rewriter.listed)));
        if (references.length > REFERENCE_BYTES * maxReferences) return undefined;
        await blanked.write(piece);
      }
      end += piece.length;
      rewriter.listedPosition = blanked.size;
      await tools.pool.breathe();
    }
    kept.push(cut(region, start, endOf(region)));
  }
  return {
    regions: kept.filter(({ length }) => length > 0).sort((left, right) => left.offset - right.offset),
    blanked,
    references: new Uint32Array(references.view().buffer, 0, references.length / 4),
  };
}

/** Filters in place. `roles` has a bit for each. */
function without(roles: number, listed: Uint32Array): Uint32Array {
  let end = 0;
  for (let at = 0; at < listed.length; at += REFERENCE_WORDS) {
    if (roles >> (listed[at] & ROLE_MASK) & 1) continue;
    for (let word = 0; word < REFERENCE_WORDS; word++) listed[end + word] = listed[at + word];
    end += REFERENCE_WORDS;
  }
  return listed.subarray(0, end);
}
