import { checkChoice } from "../../base/errors.ts";
import { findMatches, recording } from "../../delta/find_matches.ts";
import type { DeltaCosts, Match } from "../../delta/match.ts";
import type { DiffRequest } from "../common/format.ts";
import { writeBsdf2 } from "./bsdf2.ts";
import { writeBsdiff40 } from "./bsdiff40.ts";
import { writeEndsley } from "./write_delta.ts";

/** What a delta costs after brotli or bzip2, whether of plain bytes or of puffs. */
export const COSTS: DeltaCosts = {
  literal: 7,
  predictedLiteral: 2,
  equal: 0.03,
  mismatch: 14,
  repeatedMismatch: 6,
  control: 40,
  seekBit: 1,
};

const WRITERS = { bsdf2: writeBsdf2, bsdiff40: writeBsdiff40, endsley: writeEndsley };

export async function writePatch(
  { oldFile, newFile, sink, job, options, accounts }: DiffRequest<{ layout?: string }>,
): Promise<void> {
  const layout = checkChoice("layout", options.layout ?? "bsdf2", ["bsdf2", "bsdiff40", "endsley"]);
  const matches: Match[] = [];
  const batches = recording(findMatches(oldFile, newFile, COSTS, job), accounts && matches);
  await WRITERS[layout](oldFile, newFile, batches, sink, job);
  if (!accounts) return;
  const { accountForEntries } = await import("../common/accounts.ts");
  const delta = { oldBytes: oldFile, newBytes: newFile, matches };
  for (const account of await accountForEntries({ oldFile, newFile, job }, delta)) accounts.push(account);
}
