import { apply, diff, type DiffOptions } from "../../mod.ts";
import { assertBytes } from "./assert.ts";

/** Makes a native patch without diff's own check, applies it, and gives it. */
export async function roundTrip(before: Uint8Array, after: Uint8Array, options: DiffOptions = {}) {
  const patch = await diff(before, after, { jobs: 1, verify: false, ...options });
  assertBytes(await apply(before, patch, { jobs: options.jobs ?? 1, limits: options.limits }), after, "the results");
  return patch;
}
