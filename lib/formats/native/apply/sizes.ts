// How large the layers of a patch may be.
import { corrupt } from "../../../base/errors.ts";
import { checkLimit, expansionAllowance } from "../../../base/limits.ts";
import type { Job } from "../../../pool/job.ts";
import { MAX_FRAMING_RATIO } from "../wire/items.ts";

/** Layer 0 is the file. */
export function checkLayerSize(layer: number, layerBytes: number, fileBytes: number, job: Job): void {
  if (layer > 0) checkExpansion(layerBytes / MAX_FRAMING_RATIO - fileBytes, fileBytes, job);
  else if (layerBytes > fileBytes) throw corrupt("the patch gives more bytes than it states");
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
