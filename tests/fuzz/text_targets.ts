// The two text formats: the side file that goes with a puffed file, and the manifest.
import { DEFAULT_LIMITS } from "../../lib/base/limits.ts";
import { formatSideFile, parseSideFile } from "../../lib/deflate/puff/extents_text.ts";
import { checkLayout } from "../../lib/deflate/puff/layout.ts";
import { encodeManifest, parseManifest } from "../../lib/release/manifest.ts";
import { huff, puff } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/environment.ts";
import type { Random } from "../support/random.ts";
import { mutate, mutateText } from "./mutate.ts";
import { Sample } from "./samples.ts";
import { type Case, OPTIONS, unlessRefused } from "./target.ts";

export async function sideFileTarget(random: Random): Promise<Case> {
  const valid = await puff(new Sample(random, random.pick(["gzip", "zip"]), 0).after, OPTIONS);
  const validSideFile = formatSideFile(checkLayout(valid.extents, valid.bytes.length, DEFAULT_LIMITS));
  return async (random) => {
    const [bytes, sideFile] = random.below(2) === 0
      ? [mutate(random, valid.bytes), validSideFile]
      : [valid.bytes, mutateText(random, validSideFile)];
    const extents = await unlessRefused(() => parseSideFile(sideFile, bytes.length));
    const file = extents && await unlessRefused(() => huff({ bytes, extents }, OPTIONS));
    if (file) assert.equal(file.length, checkLayout(extents, bytes.length, DEFAULT_LIMITS).fileBytes);
    return file !== undefined;
  };
}

export function manifestTarget(): Case {
  const valid = Deno.readFileSync(`${ROOT}tests/fixtures/release/manifest.json`);
  return async (random) => {
    const manifest = await unlessRefused(() => parseManifest(mutateText(random, valid)));
    if (!manifest) return false;
    assert.deepEqual(parseManifest(encodeManifest(manifest)), manifest);
    for (const { name } of [manifest.newest, ...manifest.patches]) assert.doesNotMatch(name, /^\/|(^|\/)\.\.(\/|$)/);
    return true;
  };
}
