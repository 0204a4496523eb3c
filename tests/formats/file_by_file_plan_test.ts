import { gzipSync } from "node:zlib";
import { diff } from "../../lib/api/diff.ts";
import { NO_BYTES } from "../../lib/base/bytes.ts";
import { limitOldBlob, limitRecompression } from "../../lib/formats/file_by_file/modifiers.ts";
import type { PlanModifier, PlannedEntry } from "../../lib/formats/file_by_file/plan.ts";
import { buildZip, type ZipEntry } from "../support/archives.ts";
import { assert, assertFails } from "../support/assert.ts";
import { Random } from "../support/random.ts";
import { raw } from "../support/stock_zlib.ts";
import { changedPair, deflated, headerOf, roundTrip, stored } from "./file_by_file_support.ts";

const random = new Random(1);
const text = random.text(20_000);
const edited = random.edit(text, 3);
const other = random.text(9000);

function decisionOf({ oldEntry, inflateOld, inflateNew, reason }: PlannedEntry): string {
  return `${oldEntry?.name ?? "-"} ${["neither", "old", "new", "both"][+inflateOld + 2 * +inflateNew]} ${reason}`;
}

function namesInflated(plan: readonly PlannedEntry[]): string[] {
  return plan.filter(({ inflateNew }) => inflateNew).map(({ newEntry }) => newEntry.name);
}

Deno.test("the planner decides each case by the first rule that fits", async () => {
  const cases: [ZipEntry, ZipEntry, string][] = [
    [deflated("a", text), deflated("a", edited, 0), "a neither DEFLATE_UNSUITABLE"],
    [{ ...stored("a", text), method: 12 }, deflated("a", edited), "a neither UNSUITABLE"],
    [deflated("a", text), { ...deflated("a", edited), flags: 1 }, "a neither UNSUITABLE"],
    [stored("a", text), stored("a", edited), "a neither BOTH_ENTRIES_UNCOMPRESSED"],
    [stored("a", text), deflated("a", text), "a new UNCOMPRESSED_CHANGED_TO_COMPRESSED"],
    [deflated("a", text), stored("a", text), "a old COMPRESSED_CHANGED_TO_UNCOMPRESSED"],
    [deflated("a", text, 0), deflated("a", edited), "a both COMPRESSED_BYTES_CHANGED"],
    [deflated("a", text, 1), deflated("a", text, 9), "a both COMPRESSED_BYTES_CHANGED"],
    [deflated("a", text), deflated("a", NO_BYTES), "a old COMPRESSED_BYTES_CHANGED"],
    [deflated("a", text, 0), deflated("a", text, 0), "a neither COMPRESSED_BYTES_IDENTICAL"],
    [deflated("a", text), deflated("moved", text), "a neither COMPRESSED_BYTES_IDENTICAL"],
    [deflated("a", text), deflated("moved", edited), "a both COMPRESSED_BYTES_CHANGED"],
    [deflated("lib-1.1.js", text), deflated("lib-1.2.js", other), "lib-1.1.js both COMPRESSED_BYTES_CHANGED"],
    [deflated("a", text), deflated("unrelated", other), "- new NEW_ENTRY"],
    [deflated("a", text), stored("unrelated", other), "- neither NEW_ENTRY"],
  ];
  for (const [before, after, expected] of cases) {
    assert.deepEqual((await roundTrip(buildZip([before]), buildZip([after]))).plan.map(decisionOf), [expected]);
  }
});

Deno.test("only changed entries are divined", async () => {
  const same = deflated("same", other);
  const { plan } = await roundTrip(buildZip([same, deflated("a", text)]), buildZip([same, deflated("a", edited, 2)]));
  assert.deepEqual(plan.map(({ settings }) => settings), [undefined, raw(2)]);
});

Deno.test("a renamed and changed entry, and a copy of a changed one, cost little", async () => {
  const oldZip = buildZip([deflated("decoy", other), deflated("a", text)]);
  for (const entries of [[deflated("b", edited)], [deflated("a", edited), deflated("copy", text)]]) {
    const { patch } = await roundTrip(oldZip, buildZip(entries));
    assert.equal((await headerOf(patch)).oldRanges.length, 1);
    assert.ok(gzipSync(patch).length < 700);
  }
});

Deno.test("limitRecompression keeps the largest entries that fit", async () => {
  const pair = changedPair([1000, 5000, 3000, 4000]);
  const kept = { 0: [], 5999: ["5000"], 6000: ["1000", "5000"], 12999: ["5000", "3000", "4000"] };
  for (const [limit, names] of Object.entries(kept)) {
    const { plan, patch } = await roundTrip(...pair, { modifiers: [limitRecompression(Number(limit))] });
    assert.deepEqual(namesInflated(plan), names);
    assert.equal((await headerOf(patch)).oldRanges.length, names.length);
    assert.equal(plan.filter(({ reason }) => reason === "RESOURCE_CONSTRAINED").length, 4 - names.length);
  }
});

Deno.test("limitOldBlob bounds the old blob to the byte", async () => {
  const pair = changedPair([1000, 5000, 3000]);
  const { oldBlobBytes } = await headerOf((await roundTrip(...pair)).patch);
  const kept: [number, string[]][] = [[0, []], [oldBlobBytes - 1, ["5000", "3000"]], [oldBlobBytes, [
    "1000",
    "5000",
    "3000",
  ]]];
  for (const [limit, names] of kept) {
    const { plan, patch } = await roundTrip(...pair, { modifiers: [limitOldBlob(limit)] });
    assert.deepEqual(namesInflated(plan), names);
    assert.ok((await headerOf(patch)).oldBlobBytes <= Math.max(limit, pair[0].length));
  }
});

Deno.test("modifiers run in turn, and may reorder entries or leave them out", async () => {
  const withoutLargest: PlanModifier = (plan) => plan.filter(({ newEntry }) => newEntry.size < 5000).reverse();
  const { plan } = await roundTrip(...changedPair([1000, 5000, 3000]), {
    modifiers: [withoutLargest, limitRecompression(5000)],
  });
  assert.deepEqual(namesInflated(plan), ["1000", "3000"]);
  assert.equal(plan[1].reason, "RESOURCE_CONSTRAINED");
});

Deno.test("a modifier cannot ask for what would not apply", async () => {
  const zip = buildZip([stored("a", text)]);
  const wrong: unknown[] = [
    (plan: PlannedEntry[]) => plan.map((entry) => ({ ...entry, inflateOld: true })),
    (plan: PlannedEntry[]) => plan.map((entry) => ({ ...entry, inflateNew: true, settings: raw(6) })),
    (plan: PlannedEntry[]) => structuredClone(plan),
    () => undefined,
    "no function",
  ];
  for (const modifier of wrong as PlanModifier[]) {
    await assertFails(() => diff(zip, zip, { format: "file-by-file", modifiers: [modifier] }), "invalid-argument");
  }
  await assertFails(() => diff(zip, zip, { format: "bsdiff", modifiers: [limitOldBlob(1)] }), "invalid-argument");
  await assertFails(() => limitRecompression(-1), "invalid-argument");
  await assertFails(() => limitOldBlob(NaN), "invalid-argument");
});
