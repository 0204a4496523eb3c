// The references record: what the applier refuses, and that the reference applier reads it alike.
import { EMPTY_MAP, makeRegion, type Region } from "../../../lib/code/machine/common/region.ts";
import { ModelRun } from "../../../lib/formats/native/coders/common/model_run.ts";
import { decodePlan } from "../../../lib/formats/native/references/apply/decode_plan.ts";
import { encodePlan } from "../../../lib/formats/native/references/diff/encode_plan.ts";
import { MAX_REGIONS, ReferenceField, REFERENCES_BUCKET_BITS } from "../../../lib/formats/native/wire/references.ts";
import { Cursor } from "../../../lib/io/cursor.ts";
import { RegionKind } from "../../../lib/kernels/wire/machine.ts";
import { apply, diff } from "../../../mod.ts";
import { buildGzip, buildTar } from "../../support/archives.ts";
import { assert, assertBytes, assertFails } from "../../support/assert.ts";
import { testWith } from "../../support/environment.ts";
import { Random } from "../../support/random.ts";
import { assertReferenceAppliesAll } from "../../support/reference_applier.ts";
import { buildElf } from "./executables.ts";
import { noiseCase, noiseImage, patchOfPlan } from "./noise.ts";
import { makeProgram, nextRelease } from "./program.ts";

const FILE = new Random(1).bytes(10_000);

function region(kind: RegionKind, offset: number, length: number, parameters: Partial<Region> = {}): Region {
  return makeRegion(kind, { offset, length, address: 0 }, parameters);
}

function hashes(offset: number, hashedBytes: number, parameters: Partial<Region> = {}): Region {
  return region(RegionKind.PageHashes, offset, 32, { pageBits: 12, hashedBytes, ...parameters });
}

function numbers(...pairs: [ReferenceField, number][]): Uint8Array {
  const run = new ModelRun(1000, REFERENCES_BUCKET_BITS);
  for (const [field, value] of pairs) run.arena.kernels.codeNumber(field, value);
  return run.finish();
}

Deno.test("a map survives its record", () => {
  for (let seed = 0; seed < 20; seed++) {
    const { image } = noiseImage(new Random(seed), 100);
    const plan = decodePlan(new Cursor(encodePlan({ images: [image], newRegions: [] }), "the record"));
    assert.deepEqual(plan.images[0].map, image.map);
  }
});

Deno.test("an invalid references record is refused with its reason", async (t) => {
  const inOld = (regions: Region[], map = EMPTY_MAP) => encodePlan({ images: [{ regions, map }], newRegions: [] });
  const inNew = (...newRegions: Region[]) => encodePlan({ images: [], newRegions });
  const twoSteps = { starts: Uint32Array.of(1, 2), shifts: Int32Array.of(1, 2) };
  const cases: Record<string, [Uint8Array, RegExp]> = {
    "past the old file": [inOld([region(RegionKind.X86, 9000, 1001)]), /outside the old file/],
    "past the new file": [inNew(region(RegionKind.X86, 9000, 1001)), /outside the new file/],
    "an image without regions": [inOld([]), /impossible size/],
    "a huge span": [inOld([region(RegionKind.X86, 0, 8), region(RegionKind.Data, 2 ** 29, 8)]), /impossible size/],
    "a huge region": [inNew(region(RegionKind.Arm64, 0, 2 ** 29 + 1)), /invalid region/],
    "no columns": [inNew(region(RegionKind.Table, 0, 64)), /invalid region/],
    "nine columns": [inNew(region(RegionKind.Table, 0, 64, { columns: 9 })), /invalid region/],
    "tiny pages": [inNew(hashes(5000, 100, { pageBits: 11 })), /invalid region/],
    "too few hashes": [inNew(hashes(5000, 4097)), /invalid region/],
    "hashes of what is before the file": [inNew(hashes(100, 101)), /invalid region/],
    "hashes of hashes": [inNew(hashes(100, 100), hashes(200, 100)), /invalid region/],
    "more steps than references": [inOld([region(RegionKind.X86, 0, 7)], twoSteps), /too long a map/],
    "too many regions": [numbers([ReferenceField.Count, 0], [ReferenceField.Count, MAX_REGIONS + 1]), /too many/],
  };
  for (const [name, [payload, message]] of Object.entries(cases)) {
    const patch = await patchOfPlan(FILE, payload, FILE);
    await t.step(name, async () => void await assertFails(() => apply(FILE, patch, { jobs: 1 }), "corrupt", message));
  }
});

Deno.test("a region of an unknown kind asks for a newer release", async () => {
  const payload = numbers([ReferenceField.Count, 0], [ReferenceField.Count, 1], [ReferenceField.Kind, 99]);
  const patch = await patchOfPlan(FILE, payload, FILE);
  await assertFails(() => apply(FILE, patch, { jobs: 1 }), "unsupported", /newer deltapuff/);
});

testWith(["python3"], "the reference applier projects and restores alike", async () => {
  const program = makeProgram(5, 120);
  const [before, after] = [program, nextRelease(program)].map((release) =>
    buildGzip(buildTar([{ name: "tool", bytes: buildElf(release, "arm64").view() }]))
  );
  const cases = [{ name: "a program", before, after, patch: await diff(before, after, { jobs: 1 }) }];
  // The longest regions pass the end of the kernels' buffer.
  for (const [seed, regionBytes] of [10, 40, 2000, 2000, 2000, 2000, 72_000].entries()) {
    cases.push({ name: `noise ${seed}`, ...await noiseCase(new Random(seed), regionBytes) });
  }
  await assertReferenceAppliesAll(cases);
  for (const { before, patch, after } of cases) assertBytes(await apply(before, patch, { jobs: 1 }), after);
});
