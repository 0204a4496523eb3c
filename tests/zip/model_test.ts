import { endOf } from "../../lib/base/bytes.ts";
import { ZipArchive } from "../../lib/zip/archive.ts";
import { buildZip } from "../support/archives.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { assertContents, type Contents, namesTopDown, rawEntries, storedZip } from "./support.ts";

const text = new Random(0).text(300_000);
/** Each in the order that it must have, if its first is there. */
const LEADERS = [[], ["mimetype"], ["META-INF/MANIFEST.MF", "META-INF/A.SF"]];

/** Does one random edit to the archive and to the plain map. */
async function step(random: Random, zip: ZipArchive, model: Contents, aligns: Map<string, number>, leaders: string[]) {
  const ordinary = `${random.pick(["a", "long/name/", "é"])}${random.below(6)}`;
  const name = leaders.length > 0 && random.below(6) === 0 ? random.pick(leaders) : ordinary;
  const kind = random.below(10);
  if (kind < 3) {
    assert.equal(await zip.delete(name), name in model);
    delete model[name];
    return;
  }
  // Sizes close to each other leave the awkward rests.
  const size = random.pick([0, 100, 4000, 65500, 131000]) + random.below(80);
  const start = random.below(1000);
  const bytes = text.subarray(start, start + size);
  model[name] = bytes;
  const options = { replace: true, level: random.pick([0, 0, 0, 1]), align: random.pick([1, 1, 4, 4096, 16384]) };
  if (name !== "mimetype") aligns.set(name, options.align);
  if (kind < 8) return await zip.add(name, kind === 3 ? ReadableStream.from([bytes]) : bytes, options);
  const source = buildZip([{ name: "x", bytes }], { descriptors: true });
  await zip.merge(source, { ...options, level: undefined, entries: [{ name: "x", as: name }] });
}

for (let seed = 1; seed <= 6; seed++) {
  Deno.test(`random edits agree with a plain map, seed ${seed}`, async () => {
    using folder = temporaryFolder();
    const random = new Random(seed);
    const prefix = text.subarray(0, seed % 2 * 123);
    const path = folder.write("a.zip", storedZip({}, { prefix }));
    const leaders = LEADERS[seed % LEADERS.length];
    let saved: Contents = {};
    for (let session = 0; session < 30; session++) {
      const before = Deno.readFileSync(path);
      const model = { ...saved };
      const aligns = new Map<string, number>();
      await using zip = await ZipArchive.open(path);
      for (let steps = random.below(12); steps > 0; steps--) await step(random, zip, model, aligns, leaders);
      await assertContents(zip, model);
      if (random.below(5) === 0) {
        await zip.discard();
        assertBytes(Deno.readFileSync(path), before, "the discarded edit");
        continue;
      }
      const { written, payload, directory, end } = await zip.close();
      const after = Deno.readFileSync(path);
      saved = model;
      await assertContents(path, model);
      const topDown = namesTopDown(after, prefix.length);
      assert.deepEqual(topDown.filter(Boolean).sort(), Object.keys(model).sort());
      assert.notEqual(topDown[0], "");
      if (leaders.length > 0 && leaders[0] in model) {
        const present = leaders.filter((name) => name in model && (name === leaders[0] || aligns.has(name)));
        assert.deepEqual(topDown.slice(0, present.length), present);
      }
      for (const { name, dataOffset } of rawEntries(after)) assert.equal(dataOffset % (aligns.get(name) ?? 1), 0);
      assert.deepEqual([endOf(payload), endOf(directory), endOf(end)], [directory.offset, end.offset, after.length]);

      const replayed = new Uint8Array(after.length);
      replayed.set(before.subarray(0, after.length));
      for (const range of written) replayed.set(after.subarray(range.offset, endOf(range)), range.offset);
      assertBytes(replayed, after, "the old file with the written ranges");
      assert.deepEqual(folder.names(), ["a.zip"]);
    }
  });
}
