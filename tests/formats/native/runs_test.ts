import { assert } from "../../support/assert.ts";
import { Random } from "../../support/random.ts";
import { smallPatch } from "./prediction_support.ts";
import { editedPair } from "./runs_samples.ts";

Deno.test("runs cost few bytes, and are left out for release 1.0", async () => {
  for (const level of [4, 9]) {
    const { before, after } = editedPair(new Random(level), level, 40);
    const withRuns = await smallPatch(before, after);
    const without = await smallPatch(before, after, { oldestApplier: "1.0" });
    assert.deepEqual([withRuns.revision, without.revision], [2, 1]);
    assert.ok(withRuns.patch.length < 1.04 * without.patch.length, `${withRuns.patch.length}, ${without.patch.length}`);
  }
});
