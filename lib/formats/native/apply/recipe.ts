// The recipe tells the applier how to open up the old file, so that it needs none of the scanner's judgement.
import { endOf } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { checkLimit } from "../../../base/limits.ts";
import { inflateSized } from "../../../deflate/inflate/parsed_stream.ts";
import { rebuildSegmentsTask } from "../../../deflate/prediction/corrections.ts";
import type { Cursor } from "../../../io/cursor.ts";
import { checkInside, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { Layer, type Unit } from "../transforms/common/layer.ts";
import { joinOldBytes, type Lender } from "../transforms/common/old_bytes.ts";
import { PlanReader } from "../transforms/common/plan.ts";
import type { Transform } from "../transforms/common/transform.ts";
import { type Listing, listingOfKind } from "../transforms/transforms.ts";
import { PlanField, type UnitKind } from "../wire/plans.ts";
import { checkExpansion } from "./sizes.ts";

/** How fast an old text is inflated, and the new one that comes of it is deflated. */
const OPENED_BYTES_PER_MS = 80_000;

type LoadedTransforms = Map<Listing, Transform>;

/** Opens up the old file as the recipe says, and gives the bytes that controls address. */
export async function followRecipe(
  recipe: Cursor,
  deepLenders: Cursor | undefined,
  oldFile: Source,
  job: Job,
): Promise<Source> {
  const lenders: Lender[] = [];
  let expandedBytes = 0;
  const transforms: LoadedTransforms = new Map();
  /** Reads a plan for `layer`, and inflates its streams. */
  async function follow(payload: Cursor, layer: Source, hasUnits: boolean): Promise<Unit[]> {
    const start = payload.offset;
    const plan = new PlanReader(payload, layer, job.limits);
    const { units, missing } = hasUnits ? readUnits(plan, transforms) : { units: [] };
    if (missing) {
      // A plan's reader holds the arena and cannot wait, so it starts again.
      transforms.set(missing, await missing.load());
      payload.offset = start;
      return await follow(payload, layer, hasUnits);
    }
    readLenders(plan, lenders);
    const plainBytes = plan.streams.reduce((sum, stream) => sum + stream.plainBytes, 0);
    expandedBytes += plainBytes;
    checkExpansion(expandedBytes, oldFile.size, job);
    job.scratch.expect(plainBytes);
    job.pool.expectWork(plainBytes / OPENED_BYTES_PER_MS, rebuildSegmentsTask);
    await inflatePlanned(plan, job);
    return units;
  }

  let layer = oldFile;
  for (let depth = 1; recipe.remaining > 0; depth++) {
    checkLimit(job.limits, "maxDepth", depth, "the depth of the old file");
    const units = await follow(recipe, layer, true);
    await prepareUnits(units, transforms, layer, job);
    if (units.length > 0) layer = new Layer(layer, units, job.scratch, { isNew: false, listsBodies: false });
    for (const unit of units) unit.release?.();
  }
  for (let depth = 1; deepLenders && deepLenders.remaining > 0; depth++) {
    checkLimit(job.limits, "maxDepth", depth, "the depth of the lenders");
    await follow(deepLenders, joinOldBytes(layer, lenders), false);
  }
  return joinOldBytes(layer, lenders);
}

/** Stops at the first unit whose transform is `missing`. */
function readUnits(plan: PlanReader, transforms: LoadedTransforms): { units: Unit[]; missing?: Listing } {
  const units: Unit[] = [];
  let end = 0;
  for (let left = plan.number(PlanField.Count); left > 0; left--) {
    const kind: UnitKind = plan.number(PlanField.Kind);
    const listing = listingOfKind(kind);
    const transform = transforms.get(listing);
    if (!transform) return { units, missing: listing };
    const unit = transform.readUnit(kind, end + plan.number(PlanField.Gap), plan);
    checkInside(plan.layer, unit.offset, unit.length);
    units.push(unit);
    end = endOf(unit);
  }
  return { units };
}

async function prepareUnits(units: Unit[], transforms: LoadedTransforms, layer: Source, job: Job): Promise<void> {
  for (const [{ kinds }, { prepare }] of transforms) {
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
