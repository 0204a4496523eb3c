// The native format is frozen: stored patches must go on applying, and new ones must follow its specification.
import { apply, diff, type DiffOptions } from "../../../mod.ts";
import { buildGzip, buildPng, buildTar, buildZip } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { randomLegalStream } from "../../support/deflate_assembler.ts";
import { ROOT, testWith } from "../../support/environment.ts";
import { Random } from "../../support/random.ts";
import { assertReferenceAppliesAll, type PatchCase } from "../../support/reference_applier.ts";
import { copiedEntry, rewrittenInLayer } from "./samples.ts";

const FIXTURES = `${ROOT}tests/fixtures/native/`;

function readFixtures(): PatchCase[] {
  const names = [...Deno.readDirSync(FIXTURES)].filter((entry) => entry.isDirectory).map(({ name }) => name).sort();
  assert.ok(names.length > 0, "there are no fixtures");
  return names.map((name) => {
    const [before, after, patch] = ["old", "new", "patch"].map((file) =>
      Deno.readFileSync(`${FIXTURES}${name}/${file}`)
    );
    return { name, before, after, patch };
  });
}

Deno.test("every stored native patch applies", async (t) => {
  for (const { name, before, after, patch } of readFixtures()) {
    await t.step(name, async () => assertBytes(await apply(before, patch, { jobs: 1 }), after));
  }
});

async function freshCases(): Promise<PatchCase[]> {
  const random = new Random(1);
  const text = random.text(3000);
  const other = random.text(1000);
  const odd = randomLegalStream(random, { maxTokens: 30, length258As284: true });
  const files = (edits: number) => [
    { name: "a", bytes: random.edit(text, edits) },
    { name: "b.png", bytes: buildPng(random.edit(other, edits), { chunkBytes: 200 }), method: 0 },
  ];
  const oddEntry = { name: "odd", bytes: odd.plain, compressed: odd.stream };
  const pairs: [string, Uint8Array, Uint8Array, DiffOptions["effort"]][] = [
    ["plain", text, random.edit(text, 8), "max"],
    ["gzip", buildGzip(text, { level: 1 }), buildGzip(random.edit(text, 3), { level: 9 }), "default"],
    ["zip", buildZip(files(0)), buildZip([...files(2), oddEntry], { descriptors: true }), "fast"],
    ["tar.gz", buildGzip(buildTar(files(0))), buildGzip(buildTar(files(2))), "default"],
  ];
  const samples = { repeats: copiedEntry(random, 4000), lenders: rewrittenInLayer(random, 6000, 2) };
  for (const [name, { before, after }] of Object.entries(samples)) pairs.push([name, before, after, "default"]);
  const cases: PatchCase[] = [];
  for (const [name, before, after, effort] of pairs) {
    cases.push({ name: `fresh ${name}`, before, after, patch: await diff(before, after, { effort, jobs: 1 }) });
  }
  return cases;
}

testWith(["python3"], "the reference applier applies every stored native patch, and fresh ones", async () => {
  await assertReferenceAppliesAll([...readFixtures(), ...await freshCases()]);
});
