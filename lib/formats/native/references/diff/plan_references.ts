// Finds the programs in both files, and projects those for which that pays.
import { hashedRangeOf, PageHasher } from "../../../../code/machine/common/page_hashes.ts";
import { EMPTY_MAP, type Region } from "../../../../code/machine/common/region.ts";
import { chunksOf, read, SliceSource, type Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import type { Controls } from "../../coders/common/controls.ts";
import { MAX_REGIONS, MAX_STEPS } from "../../wire/references.ts";
import { originControlsFor, project } from "../common/project.ts";
import { Appraiser, type Heir, restoredRegionsOf } from "./appraiser.ts";
import { encodePlan } from "./encode_plan.ts";
import { type Family, findFamilies } from "./families.ts";
import { findPrograms, type Layered } from "./programs.ts";

/** What a references record changes about writing the windows. */
export interface PlannedReferences {
  payload: Uint8Array;
  /** What windows are made from. */
  oldBytes: Source;
  newBytes: Source;
  originControls(controls: Controls): Controls;
  /** The new programs that are projected, in order. */
  programs: Heir[];
}

/** Undefined if there is no machine code whose projection pays. */
export async function planReferences(
  old: Layered & { oldBytes: Source },
  fresh: Layered,
  job: Job,
): Promise<PlannedReferences | undefined> {
  const newSide = { source: fresh.deepest, programs: await findPrograms(fresh, job) };
  if (newSide.programs.length === 0) return undefined;
  const oldSide = { source: old.deepest, programs: await findPrograms(old, job) };
  const programs = await chooseHeirs(findFamilies(oldSide, newSide), new Appraiser(old.deepest, fresh.deepest, job));
  if (programs.length === 0) return undefined;

  const images = [...new Set(programs.map(({ image }) => image))];
  programs.sort((left, right) => left.offset - right.offset);
  const restored = programs.map(restoredRegionsOf).filter((regions) => regions.length > 0);
  const newImages = restored.map((regions) => ({ regions, map: EMPTY_MAP }));
  const plan = { images, newRegions: restored.flat() };
  return {
    payload: encodePlan(plan),
    oldBytes: await project(old.oldBytes, images, job),
    newBytes: await project(fresh.deepest, newImages, job, withoutHashes),
    originControls: originControlsFor(plan),
    programs,
  };
}

/** Those of the families that pay and that the record has room for, in the families' order. */
async function chooseHeirs(families: Family[], appraiser: Appraiser): Promise<Heir[]> {
  const chosen: Heir[] = [];
  let regionsLeft = MAX_REGIONS;
  let stepsLeft = MAX_STEPS;
  for (const family of families) {
    const heirs = await appraiser.appraise(family);
    if (heirs.length === 0) continue;
    const { regions, map } = heirs[0].image;
    const regionCount = heirs.reduce((sum, heir) => sum + restoredRegionsOf(heir).length, regions.length);
    if (regionCount > regionsLeft || map.starts.length > stepsLeft) continue;
    regionsLeft -= regionCount;
    stepsLeft -= map.starts.length;
    for (const heir of heirs) chosen.push(heir);
  }
  return chosen;
}

/** Zeros, where the hashes are right. */
function withoutHashes(source: Source, region: Region): Uint8Array[] {
  const hasher = new PageHasher(region);
  const hashed = hashedRangeOf(region);
  for (const chunk of chunksOf(new SliceSource(source, hashed.offset, hashed.length))) hasher.update(chunk);
  return [hasher.xor(read(source, region.offset, region.length), 0)];
}
