import { Random } from "../support/random.ts";
import { dexItemsTarget, dexKernelsTarget, dexTarget } from "./dex_targets.ts";
import { containerTarget, deflateTarget } from "./file_targets.ts";
import { executableTarget, referencesTarget } from "./machine_targets.ts";
import { itemsTarget, lendersTarget, longStreamTarget, nativeTarget, repeatsTarget } from "./native_targets.ts";
import { endsleyTarget, fileByFileTarget, puffinTarget, sectionsTarget, zucchiniTarget } from "./patch_targets.ts";
import { deflate64Target, familiesTarget, runsTarget } from "./prediction_targets.ts";
import { CONTAINERS } from "./samples.ts";
import type { Case, Target } from "./target.ts";
import { manifestTarget, sideFileTarget } from "./text_targets.ts";
import { archiveTarget, journalTarget } from "./zip_targets.ts";

export const TARGETS: Record<string, Target> = {
  "deflate": deflateTarget,
  ...Object.fromEntries(CONTAINERS.map((container) => [container, containerTarget(container)])),
  "nested": containerTarget(),
  "zip-archive": archiveTarget,
  "zip-journal": journalTarget,
  "native": nativeTarget,
  "native-items": itemsTarget,
  "native-references": referencesTarget,
  "executable": executableTarget,
  "native-long-stream": longStreamTarget,
  "native-repeats": repeatsTarget,
  "native-lenders": lendersTarget,
  "dex": dexTarget,
  "dex-kernels": dexKernelsTarget,
  "dex-items": dexItemsTarget,
  "native-families": familiesTarget,
  "native-runs": runsTarget,
  "native-deflate64": deflate64Target,
  "puffin": puffinTarget,
  "puffin-zucchini": zucchiniTarget,
  "file-by-file": fileByFileTarget(false),
  "file-by-file-wrapped": fileByFileTarget(true),
  "bsdiff40": sectionsTarget("BSDIFF40"),
  "bsdf2": sectionsTarget("BSDF2"),
  "endsley": endsleyTarget,
  "side-file": sideFileTarget,
  "manifest": manifestTarget,
};

/** Making valid inputs takes several times as long as a case, so this many seeds in a row share them. */
const CASES_PER_SAMPLE = 32;
const prepared = new Map<string, { sample: number; run: Case }>();

/** Runs the case that a target and a seed alone decide. Tells whether its input was accepted, and throws at a find. */
export async function runCase(target: string, seed: number): Promise<boolean> {
  const sample = Math.floor(seed / CASES_PER_SAMPLE);
  if (prepared.get(target)?.sample !== sample) {
    prepared.set(target, { sample, run: await TARGETS[target](new Random(~sample)) });
  }
  return await prepared.get(target)!.run(new Random(seed));
}
