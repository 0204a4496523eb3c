// Damaged executables for diff, and damaged accounts of them for apply.
import { NO_PARAMETERS, type Region } from "../../lib/code/machine/common/region.ts";
import { encodePlan } from "../../lib/formats/native/references/diff/encode_plan.ts";
import { apply, diff, explain } from "../../mod.ts";
import { buildMachO, buildUniversal, EXECUTABLES } from "../code/machine/executables.ts";
import { noiseCase, patchOfPlan } from "../code/machine/noise.ts";
import { makeProgram, nextRelease, type Program } from "../code/machine/program.ts";
import { assert, assertBytes } from "../support/assert.ts";
import type { Random } from "../support/random.ts";
import { changeOne, edgeNumber, mutate } from "./mutate.ts";
import { tryPatch } from "./patch_targets.ts";
import { type Case, OPTIONS } from "./target.ts";

const HEADER_BYTES = 640;
const BUILDERS: ((program: Program) => Uint8Array)[] = [
  ...Object.values(EXECUTABLES).map(({ build }) => (program: Program) => build(program).view()),
  (program) => buildUniversal([buildMachO(program, "x86").view(), buildMachO(program, "arm64").view()]),
];

/** Whatever its headers say, an executable is rebuilt exactly, and its patch is explained. */
export function executableTarget(random: Random): Case {
  const program = makeProgram(random.below(2 ** 32), 100);
  const valid = [program, nextRelease(program)].map(random.pick(BUILDERS));
  return async (random) => {
    const [before, after] = changeOne(random, valid, (bytes) => {
      // Headers lie at either end, and those of Go's tables anywhere.
      const start = random.pick([0, bytes.length - HEADER_BYTES, random.below(bytes.length - HEADER_BYTES)]);
      const damaged = bytes.slice();
      damaged.set(mutate(random, bytes.subarray(start, start + HEADER_BYTES)).subarray(0, HEADER_BYTES), start);
      return random.below(8) === 0 ? mutate(random, bytes) : damaged;
    });
    const patch = await diff(before, after, { ...OPTIONS, verify: false });
    assertBytes(await apply(before, patch, OPTIONS), after);
    if (random.below(4) === 0) {
      const { entries } = await explain(before, after, OPTIONS);
      assert.equal(entries.reduce((sum, { patchBytes }) => sum + patchBytes, 0), patch.length);
    }
    return true;
  };
}

export async function referencesTarget(random: Random): Promise<Case> {
  const { before, after, plan } = await noiseCase(random, random.pick([30, 700]));
  const [image] = plan.images;
  return async (random) => {
    const damage = (regions: Region[]) => inOrder(changeOne(random, regions, (region) => damaged(random, region)));
    const payload = random.pick([
      () => mutate(random, encodePlan(plan)),
      () => encodePlan({ ...plan, images: [{ ...image, regions: damage(image.regions) }] }),
      () => encodePlan({ ...plan, newRegions: damage(plan.newRegions) }),
    ])();
    const result = await tryPatch(before, await patchOfPlan(before, payload, after));
    if (result) assertBytes(result, after, "the results");
    return result !== undefined;
  };
}

function damaged(random: Random, region: Region): Region {
  const name = random.pick(["kind", "offset", "length", "address", random.pick(Object.keys(NO_PARAMETERS))]);
  const value = name === "kind" ? random.below(8) : random.pick([edgeNumber(random), random.below(region.length)]);
  return { ...region, [name]: value };
}

/** The record cannot say that regions overlap or are empty. */
function inOrder(regions: Region[]): Region[] {
  let end = 0;
  return regions.map((region) => {
    const placed = { ...region, offset: Math.max(end, region.offset), length: Math.max(1, region.length) };
    end = placed.offset + placed.length;
    return placed;
  });
}
