import { gunzipSync } from "node:zlib";
import { buildPairs, RECIPES } from "./corpus.ts";

/** Every kernel benchmark works through this much plain text, so that their speeds compare. */
export const SAMPLE_BYTES = 4_000_000;

/** The start of the tar files of two TypeScript releases. */
export async function loadSample(): Promise<{ oldText: Uint8Array; newText: Uint8Array }> {
  const [{ oldPath, newPath }] = await buildPairs(RECIPES.filter(({ name }) => name === "tgz-text"));
  const startOf = (path: string) => new Uint8Array(gunzipSync(Deno.readFileSync(path)).subarray(0, SAMPLE_BYTES));
  return { oldText: startOf(oldPath), newText: startOf(newPath) };
}
