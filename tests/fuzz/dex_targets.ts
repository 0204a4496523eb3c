// Damaged dex files, and damaged patches between sound ones.
import { RecordId } from "../../lib/formats/native/wire/records.ts";
import { apply, diff } from "../../mod.ts";
import {
  close,
  NEW_DEX,
  OLD_DEX,
  openFresh,
  withAnnotationsSwapped,
  withSectionsReversed,
} from "../code/dex/support.ts";
import { buildGzip } from "../support/archives.ts";
import { assertBytes } from "../support/assert.ts";
import { ROOT } from "../support/environment.ts";
import { expansionOf } from "../support/expansion.ts";
import type { Random } from "../support/random.ts";
import { mutate } from "./mutate.ts";
import { identityOf, putTogether, takeApart } from "./native_patch.ts";
import { tryPatch } from "./patch_targets.ts";
import { type Case, OPTIONS, unlessRefused } from "./target.ts";

async function somePair(random: Random): Promise<Uint8Array[]> {
  const relaid = random.pick([withAnnotationsSwapped, withSectionsReversed, (dex: Uint8Array) => dex]);
  const after = await relaid(NEW_DEX);
  return random.pick([[OLD_DEX, after], [after, OLD_DEX], [OLD_DEX, await withAnnotationsSwapped(OLD_DEX)]]);
}

/** diff takes any bytes. A case is accepted if its dex files are opened. */
export async function dexTarget(random: Random): Promise<Case> {
  const pair = await somePair(random);
  const wrap = random.pick([buildGzip, (dex: Uint8Array) => dex]);
  return async (random) => {
    const side = random.below(2);
    const [before, after] = pair.with(side, mutate(random, pair[side])).map((dex) => wrap(dex));
    const patch = await diff(before, after, { ...OPTIONS, verify: false });
    assertBytes(await apply(before, patch, OPTIONS), after, "the results");
    return (await takeApart(patch)).header.revision > 1;
  };
}

/** The kernels alone, which is many times quicker: whatever opens and closes has to come back as it was. */
export async function dexKernelsTarget(random: Random): Promise<Case> {
  const [dex] = await somePair(random);
  const opened = openFresh(dex);
  return async (random) => {
    const damaged = random.below(2) === 0
      ? mutate(random, dex)
      : await unlessRefused(() => close(mutate(random, opened), { labelLimit: 1000 }));
    const closed = damaged && await unlessRefused(() => close(openFresh(damaged)));
    if (closed) assertBytes(closed, damaged, "the closed files");
    return closed !== undefined;
  };
}

/** Sends the deepest layer as a stored window, so that a dex item's frame and body can be damaged byte by byte. */
export async function dexItemsTarget(random: Random): Promise<Case> {
  const withOrigins = ["old", "new"].map((name) =>
    Deno.readFileSync(`${ROOT}tests/fixtures/native/dex-origins/${name}`)
  );
  const [before, after] = random.pick([await somePair(random), withOrigins]);
  const { header, records } = await takeApart(await diff(before, after, OPTIONS));
  const { deepest } = await expansionOf(before, after);
  const others = records.filter(({ id }) => id === RecordId.Recipe || id === RecordId.Corrections);
  const patchOf = (old: Uint8Array, payload: Uint8Array) =>
    putTogether({
      header: { ...header, old: identityOf(old) },
      records: others.toSpliced(1, 0, { id: RecordId.StoredWindow, payload }),
    });
  assertBytes(await apply(before, await patchOf(before, deepest), OPTIONS), after);
  return async (random) => {
    // The recipe meets an old file that is not as it says.
    const old = random.below(4) === 0 ? mutate(random, before) : before;
    const result = await tryPatch(old, await patchOf(old, old === before ? mutate(random, deepest) : deepest));
    if (result) assertBytes(result, after, "the results");
    return result !== undefined;
  };
}
