// The recipe tells the applier how to open up the old file, so that it needs none of the scanner's judgement.
import { endOf } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { checkLimit, expansionAllowance } from "../../../base/limits.ts";
import { inflateSized } from "../../../deflate/inflate/parsed_stream.ts";
import { rebuildSegmentsTask } from "../../../deflate/prediction/corrections.ts";
import type { Cursor } from "../../../io/cursor.ts";
import { checkInside, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { Layer, type Unit } from "../transforms/common/layer.ts";
import { joinOldBytes, type Lender } from "../transforms/common/old_bytes.ts";
import { PlanReader } from "../transforms/common/plan.ts";
import { TRANSFORMS } from "../transforms/transforms.ts";
import { needsNewerRelease } from "../wire/header.ts";
import { PlanField, type UnitKind } from "../wire/plans.ts";

/** How fast an old text is inflated, and the new one that comes of it is deflated. */
const OPENED_BYTES_PER_MS = 80_000;

/** Opens up the old file as the recipe says, and gives the bytes that controls address. */
export async function followRecipe(
  recipe: Cursor,
  deepLenders: Cursor | undefined,
  oldFile: Source,
  job: Job,
): Promise<Source> {
  const lenders: Lender[] = [];
  let expandedBytes = 0;
  /** Reads a plan for `layer`, and inflates its streams. */
  async function follow(payload: Cursor, layer: Source, hasUnits: boolean): Promise<Unit[]> {
    const plan = new PlanReader(payload, layer, job.limits);
    const units = hasUnits ? readUnits(plan) : [];
    readLenders(plan, lenders);
    const plainBytes = plan.streams.reduce((sum, stream) => sum + stream.plainBytes, 0);
    expandedBytes += plainBytes;
    checkExpansion(expandedBytes, oldFile.size, job);
    job.pool.expectWork(plainBytes / OPENED_BYTES_PER_MS, rebuildSegmentsTask);
    await inflatePlanned(plan, job);
    return units;
  }

  let layer = oldFile;
  for (let depth = 1; recipe.remaining > 0; depth++) {
    checkLimit(job.limits, "maxDepth", depth, "the depth of the old file");
    const units = await follow(recipe, layer, true);
    await prepareUnits(units, layer, job);
    if (units.length > 0) layer = new Layer(layer, units, job.scratch, { isNew: false, listsBodies: false });
    for (const unit of units) unit.release?.();
  }
  for (let depth = 1; deepLenders && deepLenders.remaining > 0; depth++) {
    checkLimit(job.limits, "maxDepth", depth, "the depth of the lenders");
    await follow(deepLenders, joinOldBytes(layer, lenders), false);
  }
  return joinOldBytes(layer, lenders);
}

function readUnits(plan: PlanReader): Unit[] {
  const units: Unit[] = [];
  let end = 0;
  for (let left = plan.number(PlanField.Count); left > 0; left--) {
    const kind: UnitKind = plan.number(PlanField.Kind);
    const transform = TRANSFORMS.find(({ kinds }) => kinds.includes(kind));
    if (!transform) throw needsNewerRelease(`a container of kind ${kind}`);
    const unit = transform.readUnit(kind, end + plan.number(PlanField.Gap), plan);
    checkInside(plan.layer, unit.offset, unit.length);
    units.push(unit);
    end = endOf(unit);
  }
  return units;
}

async function prepareUnits(units: Unit[], layer: Source, job: Job): Promise<void> {
  for (const { kinds, prepare } of TRANSFORMS) {
    const own = prepare ? units.filter(({ kind }) => kinds.includes(kind)) : [];
    if (own.length > 0) await prepare?.(own, layer, job);
  }
}

function readLenders(plan: PlanReader, lenders: Lender[]): void {
  let end = 0;
  for (let left = plan.number(PlanField.Count); left > 0; left--) {
    const lender: Lender = { offset: end + plan.number(PlanField.Gap) };
    end = lender.offset + plan.stream(lender.offset, lender);
    lenders.push(lender);
  }
}

async function inflatePlanned({ layer, streams }: PlanReader, job: Job): Promise<void> {
  const texts = await inflateSized(layer, streams, { keepsParse: true, job });
  for (const [index, { holder }] of streams.entries()) {
    if (!texts[index]) throw corrupt("an old stream does not inflate as the patch says");
    holder.text = texts[index];
  }
}

/** Refuses more inflated bytes than a file of this size may have. */
export function checkExpansion(expandedBytes: number, fileBytes: number, { limits }: Job): void {
  if (expandedBytes <= expansionAllowance(limits, fileBytes)) return;
  checkLimit(limits, "maxExpandedBytes", expandedBytes, "the size of the inflated content");
  checkLimit(
    limits,
    "maxExpansionRatio",
    Math.ceil(expandedBytes / Math.max(fileBytes, 1)),
    "the ratio of inflated content",
  );
}
