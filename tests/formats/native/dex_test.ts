// Patches between dex files: what is opened, what that gains, and what stays closed.
import { gunzipSync } from "node:zlib";
import { concat, viewOf } from "../../../lib/base/bytes.ts";
import { KIB } from "../../../lib/base/limits.ts";
import { deflate } from "../../../lib/deflate/zlib/deflate.ts";
import { UnitKind } from "../../../lib/formats/native/wire/plans.ts";
import { Kind } from "../../../lib/kernels/wire/dex.ts";
import { diff, explain } from "../../../mod.ts";
import { assemble, CORE_CLASSES, upTo } from "../../code/dex/smali_app.ts";
import { dexFile, NEW_DEX, OLD_DEX, resigned, withAnnotationsSwapped } from "../../code/dex/support.ts";
import { buildElf } from "../../code/machine/executables.ts";
import { makeProgram, nextRelease } from "../../code/machine/program.ts";
import { buildGzip, buildTar, buildZip } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { ROOT, testWith } from "../../support/environment.ts";
import { expansionOf } from "../../support/expansion.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { assertReferenceAppliesAll, type PatchCase } from "../../support/reference_applier.ts";
import { testWithRelease } from "../../support/release.ts";

function fixture(name: string): [Uint8Array, Uint8Array] {
  const read = (file: string) => Deno.readFileSync(`${ROOT}tests/fixtures/native/${name}/${file}`);
  return [read("old"), read("new")];
}

function apkOf(dexes: Uint8Array[], method = 8): Uint8Array {
  return buildZip(dexes.map((bytes, index) => ({ name: `classes${index + 1}.dex`, bytes, method })));
}

/** Checks the round trip too. */
async function openedKinds(before: Uint8Array, after: Uint8Array): Promise<UnitKind[]> {
  await roundTrip(before, after);
  return (await expansionOf(before, after)).dexUnits.map(({ kind }) => kind);
}

/** The patch's size over that of one in which no dex file is opened. */
async function gainOf(patch: Uint8Array, before: Uint8Array, after: Uint8Array): Promise<number> {
  return patch.length / (await diff(before, after, { jobs: 1, oldestApplier: "1.0" })).length;
}

function damaged(dex: Uint8Array): Uint8Array {
  const copy = dex.slice();
  viewOf(copy).setUint32(dexFile(dex).layout.sectionOf(Kind.ClassDef)!.offset, 60000, true);
  return copy;
}

Deno.test("dex files are opened alone, stored, deflated and nested, also at different depths", async () => {
  const nested = (dex: Uint8Array) => buildGzip(buildTar([{ name: "app.apk", bytes: apkOf([dex]) }]));
  const wrappers = [(dex: Uint8Array) => dex, (dex: Uint8Array) => apkOf([dex], 0), buildGzip, nested];
  for (const wrapOld of wrappers) {
    for (const wrapNew of wrappers) {
      assert.deepEqual(await openedKinds(wrapOld(OLD_DEX), wrapNew(NEW_DEX)), [UnitKind.Dex]);
    }
  }
});

Deno.test("versions 035 to 040 are opened, and no others", async () => {
  for (let version = 34; version <= 41; version++) {
    const after = NEW_DEX.slice();
    after.set(new TextEncoder().encode(`0${version}`), 4);
    assert.equal((await openedKinds(OLD_DEX, after)).length, Number(version >= 35 && version <= 40), `${version}`);
  }
});

Deno.test("no more is opened than has changed", async () => {
  const retouched = OLD_DEX.slice();
  retouched[dexFile(OLD_DEX).layout.sectionOf(Kind.StringData)!.offset + 1]++;
  assert.deepEqual(await openedKinds(OLD_DEX, resigned(retouched)), []);
  const swapped = await withAnnotationsSwapped(OLD_DEX);
  const kinds = await openedKinds(apkOf([OLD_DEX, NEW_DEX, OLD_DEX]), apkOf([swapped, NEW_DEX, swapped]));
  assert.deepEqual(kinds, [UnitKind.DexExcerpt, UnitKind.DexExcerpt]);
  assert.ok(await gainOf(await roundTrip(OLD_DEX, swapped), OLD_DEX, swapped) < 0.6);
});

Deno.test("a malformed dex file stays closed with its namesake, and the others are opened", async () => {
  const [oldOther, newOther] = fixture("dex-odd");
  const noise = concat([NEW_DEX.subarray(0, 8), new Random(1).bytes(500)]);
  const twinStrings = NEW_DEX.slice();
  const ids = dexFile(NEW_DEX).layout.sectionOf(Kind.String)!.offset;
  twinStrings.copyWithin(ids, ids + 4, ids + 8);
  const pairs = [[damaged(OLD_DEX), NEW_DEX], ...[damaged(NEW_DEX), noise, twinStrings].map((dex) => [OLD_DEX, dex])];
  for (const [before, after] of pairs) {
    assertBytes(await roundTrip(before, after), await diff(before, after, { jobs: 1, oldestApplier: "1.0" }));
    assert.deepEqual(await openedKinds(apkOf([before, oldOther]), apkOf([after, newOther])), [UnitKind.Dex]);
  }
});

Deno.test("a dex file stays closed if what it resembles does", async () => {
  assert.deepEqual(await openedKinds(apkOf([OLD_DEX]), apkOf([OLD_DEX, NEW_DEX])), []);
  assert.deepEqual(await openedKinds(new Uint8Array(100), NEW_DEX), []);
});

Deno.test("dex files stay closed where a limit leaves no room", async () => {
  const [before, after] = [OLD_DEX, NEW_DEX].map((dex) => apkOf([dex]));
  const sizes: number[] = [];
  for (const maxDepth of [1, 2]) sizes.push((await roundTrip(before, after, { limits: { maxDepth } })).length);
  assert.ok(sizes[1] < 0.9 * sizes[0]);
  assert.equal((await expansionOf(OLD_DEX, NEW_DEX, 64 * KIB)).dexUnits.length, 0);
});

Deno.test("origins are stated for the stream around a dex file: only long ones if its encoder is known", async () => {
  const [before, after] = fixture("dex-origins");
  const [{ origins }] = (await expansionOf(before, after)).dexUnits;
  assert.ok(origins.some(({ isExact }) => isExact) && origins.some(({ isExact }) => !isExact));
  const tail = new Random(2).text(100 * KIB);
  const [oldLong, newLong] = [OLD_DEX, NEW_DEX].map((dex) => concat([dex, tail]));
  const [oldGzip, newGzip] = [oldLong, newLong].map((dex) =>
    buildGzip(dex, { compressed: deflate(dex, { level: 6, strategy: 0, wrapped: false }) })
  );
  const [modelled] = (await expansionOf(oldGzip, newGzip)).dexUnits;
  assert.ok(modelled.origins.length === 1 && modelled.origins[0].length > 90 * KIB);
  await roundTrip(oldGzip, newGzip);
  assert.deepEqual((await expansionOf(oldLong, newLong)).dexUnits[0].origins, []);
});

Deno.test("a patch between dex files is the same for any number of jobs, and beside another under way", async () => {
  const [before, after] = fixture("dex-moved");
  const patches = await Promise.all([1, 1, 2].map((jobs) => roundTrip(before, after, { jobs })));
  for (const patch of patches) assertBytes(patch, patches[0]);
});

Deno.test("explain divides a dex file's share", async () => {
  const withArray = new Uint8Array(gunzipSync(fixture("dex-origins")[1]));
  const { entries: [entry, ...others] } = await explain(apkOf([OLD_DEX], 0), apkOf([withArray], 0), { jobs: 1 });
  const { newCode, references, tables } = entry.code!;
  assert.ok(newCode > 5 * (references + tables) && references > 0 && tables > 0);
  assert.ok(Math.abs(newCode + references + tables - entry.patchBytes) <= 4);
  assert.ok(others.every(({ code }) => code === undefined));
});

Deno.test("dex files and machine code in one archive both have their references computed", async () => {
  const program = makeProgram(1, 150);
  const [before, after] = [program, nextRelease(program)].map((release, index) =>
    buildZip([
      { name: "classes.dex", bytes: [OLD_DEX, NEW_DEX][index] },
      { name: "lib/arm64-v8a/libapp.so", bytes: buildElf(release, "arm64").view() },
    ])
  );
  await roundTrip(before, after);
  const { entries } = await explain(before, after, { jobs: 1 });
  assert.equal(entries.filter(({ code }) => code).length, 2);
});

testWithRelease("release 1.0 applies a patch between dex files that is made for it", async (release) => {
  const [before, after] = fixture("dex-moved");
  assertBytes(await release.apply(before, await diff(before, after, { oldestApplier: "1.0", jobs: 1 })), after);
});

testWith(["smali", "python3"], "renumbering costs little, and the reference applier agrees", async () => {
  const all = upTo(40);
  const [whole, front, back] = await Promise.all(
    [all, all.slice(0, 20), [...upTo(CORE_CLASSES), ...all.slice(20)]].map((classes) => assemble({ classes })),
  );
  const [oldMinified, newMinified] = await Promise.all(
    [all.toSpliced(CORE_CLASSES, 1), all].map((classes) => assemble({ classes, renamedAmong: classes })),
  );
  const cases: Record<string, [Uint8Array, Uint8Array, number]> = {
    "classes that move between files": [apkOf([front, back], 0), apkOf([whole], 0), 0.55],
    // Pairing by name alone does not reach this.
    "names that a minifier has shifted": [oldMinified, newMinified, 0.65],
  };
  const patches: PatchCase[] = [];
  for (const [name, [before, after, mostGain]] of Object.entries(cases)) {
    const patch = await roundTrip(before, after);
    const gain = await gainOf(patch, before, after);
    assert.ok(gain < mostGain, `${name}: the patch is ${gain} of the plain one`);
    patches.push({ name, before, after, patch });
  }
  await assertReferenceAppliesAll(patches);
});
