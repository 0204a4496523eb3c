import { assert } from "../support/assert.ts";
import { runCase, TARGETS } from "./targets.ts";

const CASES = 64;

for (const target of Object.keys(TARGETS)) {
  Deno.test(`fuzzing ${target} gives only correct results and typed errors`, async () => {
    for (let seed = 0; seed < CASES; seed++) {
      await assert.doesNotReject(runCase(target, seed), `deno task fuzz --target ${target} --seed ${seed} --seconds 0`);
    }
  });
}
