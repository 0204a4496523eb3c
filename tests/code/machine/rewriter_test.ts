// The kernels, on bytes that only look like code.
import { concat } from "../../../lib/base/bytes.ts";
import { EMPTY_MAP, inRewritingOrder } from "../../../lib/code/machine/common/region.ts";
import { Rewriter } from "../../../lib/code/machine/common/rewriter.ts";
import { project } from "../../../lib/formats/native/references/common/project.ts";
import { MemorySource, read } from "../../../lib/io/source.ts";
import { Mode, RegionKind } from "../../../lib/kernels/wire/machine.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { Random } from "../../support/random.ts";
import { noiseImage, openTestJob, restored } from "./noise.ts";

Deno.test("restoring undoes projecting on any bytes, in chunks of any size", async () => {
  using job = openTestJob();
  for (const [seed, regionBytes] of [1, 20, 50, 3000, 3000, 3000, 80_000].entries()) {
    const random = new Random(seed);
    const { bytes: plausible, image } = noiseImage(random, regionBytes);
    const regions = image.regions.filter(({ kind }) => kind !== RegionKind.PageHashes);
    for (const bytes of [plausible, random.bytes(plausible.length)]) {
      const source = await project(new MemorySource(bytes), [{ regions, map: EMPTY_MAP }], job);
      const projected = read(source, 0, source.size);
      assert.ok(regionBytes < 3000 || projected.some((byte, at) => byte !== bytes[at]));
      assertBytes(await restored(projected, regions, () => 1 + random.below(2 ** random.below(18))), bytes);
    }
  }
});

Deno.test("a region is projected alike however its bytes arrive", () => {
  const random = new Random(10);
  const { bytes, image } = noiseImage(random, 75_000);
  const [whole, piecemeal] = [new Rewriter(), new Rewriter()];
  whole.openImage(image);
  piecemeal.openImage(image);
  for (const region of inRewritingOrder(image.regions)) {
    const pieces: Uint8Array[] = [];
    piecemeal.openRegion(region, Mode.Project);
    for (let rest = bytes.subarray(region.offset, region.offset + region.length); rest.length > 0;) {
      const chunk = rest.subarray(0, 1 + random.below(5000));
      rest = rest.subarray(chunk.length);
      for (const piece of piecemeal.push(chunk)) pieces.push(piece.slice());
    }
    const expected = Array.from(whole.rewrite(new MemorySource(bytes), region, Mode.Project), (piece) => piece.slice());
    assertBytes(concat(pieces), concat(expected), RegionKind[region.kind]);
    assert.equal(concat(pieces).length, region.length);
  }
});
