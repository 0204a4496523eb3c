// Content that the client has, or has been sent, is not sent again.
import { inspect } from "../../../lib/api/inspect.ts";
import { concat } from "../../../lib/base/bytes.ts";
import { KIB, MIB } from "../../../lib/base/limits.ts";
import { KeptPages } from "../../../lib/formats/native/coders/common/kept_pages.ts";
import { RecordId } from "../../../lib/formats/native/wire/records.ts";
import { Action, KEPT_PAGE_BYTES } from "../../../lib/formats/native/wire/windows.ts";
import { apply, diff, explain } from "../../../mod.ts";
import { codedWindow, identityOf, putTogether, takeApart } from "../../fuzz/native_patch.ts";
import { buildTar, buildZip } from "../../support/archives.ts";
import { assert, assertBytes, assertFails } from "../../support/assert.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { testWithRelease } from "../../support/release.ts";
import { copiedEntry, repeatedNoise, rewrittenInLayer } from "./samples.ts";

async function idsOf(patch: Uint8Array): Promise<RecordId[]> {
  return (await takeApart(patch)).records.map(({ id }) => id);
}

Deno.test("new content that occurs twice is paid once, however many windows lie between", async () => {
  const { before, after } = repeatedNoise(new Random(1), 3 * MIB);
  for (const jobs of [1, 2]) {
    const patch = await roundTrip(before, after, { jobs });
    assert.ok(patch.length < 3.01 * MIB, `${patch.length} bytes`);
  }
});

Deno.test("a change that is made in two copies of a file is paid once", async () => {
  const random = new Random(2);
  const noise = { name: "noise", bytes: random.bytes(3 * MIB), method: 0 };
  const { before, after } = copiedEntry(random, 1_000_000, [noise]);
  const [twice, once] = await Array.fromAsync(
    ["1.0", "1.1"],
    async (oldestApplier) => (await roundTrip(before, after, { oldestApplier })).length - noise.bytes.length,
  );
  assert.ok(once < 0.6 * twice, `${once} against ${twice} bytes`);
});

Deno.test("explain says which entry repeats another", async () => {
  const random = new Random(8);
  const [text, noise] = [random.text(1000), random.bytes(50_000)];
  const files = [{ name: "text", bytes: text }, { name: "a", bytes: noise }, { name: "b", bytes: noise }];
  const { entries } = await explain(buildTar(files.slice(0, 1)), buildTar(files));
  assert.match(entries.find(({ name }) => name === "a")!.reason, /nothing like it/);
  assert.match(entries.find(({ name }) => name === "b")!.reason, /repeats earlier new content/);
});

Deno.test("a patch keeps only the pages that it repeats", async () => {
  const random = new Random(3);
  const [far, noise] = [random.bytes(MIB), random.bytes(10 * KIB)];
  const patch = await roundTrip(far, concat([far, noise, far, noise]));
  const { payload } = (await takeApart(patch)).records.find(({ id }) => id === RecordId.KeptPages)!;
  assertBytes(payload, Uint8Array.of(MIB / KEPT_PAGE_BYTES, 0));
});

Deno.test("a repeat is refused unless its bytes are kept and lie before it", async (t) => {
  const page = new Random(4).bytes(KEPT_PAGE_BYTES);
  const patchOf = (id: RecordId, pages: number[], length: number, distance: number) => {
    const controls = Float64Array.of(Action.Copy, page.length, 0, Action.Repeat, length, distance);
    const after = concat([page, page.subarray(page.length - distance).subarray(0, length)]);
    return putTogether({
      header: {
        revision: 2,
        old: identityOf(page),
        new: { ...identityOf(after), size: page.length + length },
        layerCount: 0,
      },
      records: [
        { id: RecordId.Recipe, payload: new Uint8Array() },
        { id: RecordId.KeptPages, payload: KeptPages.of(pages).encode() },
        { ...codedWindow(controls, [32, 0, 10], new Uint8Array()), id },
      ],
    });
  };
  const valid = await patchOf(RecordId.RepeatingWindow, [0], 100, 300);
  assertBytes((await apply(page, valid)).subarray(page.length), page.subarray(-300, -200));
  const invalid = {
    "not kept": patchOf(RecordId.RepeatingWindow, [1], 100, 300),
    "overlapping": patchOf(RecordId.RepeatingWindow, [0, 1], 100, 99),
    "before the start": patchOf(RecordId.RepeatingWindow, [0], 100, page.length + 1),
    "in a window of version 1": patchOf(RecordId.CodedWindow, [0], 100, 300),
  };
  for (const [name, patch] of Object.entries(invalid)) {
    await t.step(name, async () => void await assertFails(async () => apply(page, await patch), "corrupt"));
  }
});

for (const depth of [1, 2, 3]) {
  Deno.test(`a file that lies in ${depth} unchanged streams lends its content`, async () => {
    const { before, after } = rewrittenInLayer(new Random(depth), 60_000, depth);
    const patch = await roundTrip(before, after);
    assert.ok(patch.length < 1000, `${patch.length} bytes`);
    assert.equal((await idsOf(patch)).includes(RecordId.Lenders), depth > 1);
    const { entries } = await explain(before, after);
    assert.match(
      entries.find(({ name }) => name.startsWith("top") && name.endsWith("lib/app"))!.reason,
      /draws on base/,
    );
  });
}

Deno.test("a bundle of entries that are still there costs next to nothing, and only they are inflated", async () => {
  const random = new Random(5);
  const files = Array.from({ length: 30 }, (_, index) => ({ name: `src/${index}.js`, bytes: random.text(8000) }));
  const bundle = { name: "bundle.js", bytes: concat(files.slice(10, 20).map(({ bytes }) => bytes)) };
  const [before, after] = [buildZip(files), buildZip([...files, bundle])];
  const patch = await roundTrip(before, after);
  assert.ok(patch.length < 600, `${patch.length} bytes`);
  assertBytes(await apply(before, patch, { limits: { maxExpandedBytes: bundle.bytes.length } }), after);
});

Deno.test("a patch states the oldest release that applies it", async () => {
  const random = new Random(6);
  const text = random.text(5000);
  const { before, after } = repeatedNoise(random, 100_000);
  const oldestOf = async (patch: Uint8Array) =>
    (await inspect(patch) as { fields: Record<string, unknown> }).fields.oldestApplier;
  assert.equal(await oldestOf(await diff(text, random.edit(text, 3))), "1.0");
  assert.equal(await oldestOf(await diff(before, after)), "1.1");
  assert.equal(await oldestOf(await diff(before, after, { oldestApplier: "1.0.0" })), "1.0");
  for (const oldestApplier of ["0.9", "latest", ""]) {
    await assertFails(() => diff(before, after, { oldestApplier }), "invalid-argument");
  }
});

testWithRelease("release 1.0 applies what is made for it, and asks for an update otherwise", async (release) => {
  const random = new Random(7);
  const pairs = [repeatedNoise(random, 100_000), copiedEntry(random, 50_000), rewrittenInLayer(random, 20_000, 2)];
  for (const { before, after } of pairs) {
    assertBytes(await release.apply(before, await diff(before, after, { oldestApplier: "1.0" }), { jobs: 1 }), after);
    await assert.rejects(release.apply(before, await diff(before, after), { jobs: 1 }), { code: "unsupported" });
  }
});
