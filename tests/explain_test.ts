import { FORMAT_NAMES } from "../lib/api/appliers.ts";
import { diff } from "../lib/api/diff.ts";
import { explain, shareOut } from "../lib/api/explain.ts";
import { inspect } from "../lib/api/inspect.ts";
import { concat } from "../lib/base/bytes.ts";
import { weigh, WHOLE_FILE } from "../lib/formats/common/accounts.ts";
import { STRUCTURE } from "../lib/formats/common/format.ts";
import { limitRecompression } from "../lib/formats/file_by_file/modifiers.ts";
import { MemorySource } from "../lib/io/source.ts";
import type { DiffOptions, Limits } from "../mod.ts";
import { changedPair, deflated } from "./formats/file_by_file_support.ts";
import { buildGzip, buildTar, buildZip } from "./support/archives.ts";
import { assert } from "./support/assert.ts";
import { temporaryFolder } from "./support/environment.ts";
import { Random } from "./support/random.ts";

const random = new Random(1);
const [kept, edited, moved] = [30_000, 20_000, 10_000].map((size) => random.text(size));
const oldZip = buildZip([deflated("kept", kept), deflated("edited", edited), deflated("before", moved)]);
const newZip = buildZip([
  deflated("kept", kept),
  deflated("edited", random.edit(edited, 20)),
  deflated("after", random.edit(moved, 1)),
  deflated("added", random.bytes(30_000)),
]);

for (const format of FORMAT_NAMES) {
  Deno.test(
    `explain accounts for every entry and byte of a ${format} patch`,
    { permissions: { read: true } },
    async () => {
      const { entries, ...sizes } = await explain(oldZip, newZip, { format });
      const { length: patchBytes } = await diff(oldZip, newZip, { format, compress: format === "file-by-file" });
      assert.deepEqual(sizes, { format, oldBytes: oldZip.length, newBytes: newZip.length, patchBytes });
      const shares = entries.map((entry) => entry.patchBytes);
      const named = (name: string) => entries.find((entry) => entry.name === name)!;
      assert.equal(shares.reduce((sum, share) => sum + share), patchBytes);
      assert.deepEqual(shares, shares.toSorted((left, right) => right - left));
      assert.deepEqual(["kept", "edited", "after", "added"].map((name) => named(name).status), [
        "unchanged",
        "changed",
        "renamed",
        "new",
      ]);
      assert.equal(named("after").oldName, "before");
      assert.ok(named(STRUCTURE));
      assert.ok(named("kept").patchBytes < 30);
      assert.ok(Math.abs(named("added").patchBytes - 30_000) < 3000, `${named("added").patchBytes}`);
    },
  );
}

Deno.test("explain shows what a limit held back, and takes paths and streams", async () => {
  using folder = temporaryFolder();
  const [before, after] = changedPair([20_000, 1000]);
  const modifiers = [limitRecompression(5000)];
  const { entries } = await explain(folder.write("old", before), ReadableStream.from([after]), {
    format: "file-by-file",
    modifiers,
  });
  assert.deepEqual([entries[0].name, entries[0].status, entries[0].reason], [
    "20000",
    "held-back",
    "RESOURCE_CONSTRAINED",
  ]);
});

Deno.test("explain takes a file that is no archive as one entry", async () => {
  for (const [after, status] of [[kept, "unchanged"], [edited, "changed"]] as const) {
    const { entries, patchBytes } = await explain(kept, after, { format: "bsdiff" });
    assert.deepEqual(entries.map((entry) => [entry.status, entry.patchBytes]), [[status, patchBytes]]);
  }
});

Deno.test("shares add up exactly, also when nothing has weight", () => {
  const sharesOf = (weights: number[]) =>
    shareOut(100, weights.map((weight) => ({ name: "", status: "new", reason: "", weight }))).map((entry) =>
      entry.patchBytes
    );
  assert.deepEqual(sharesOf([1, 1, 1]), [34, 33, 33]);
  assert.deepEqual(sharesOf([0, 0]), [100, 0]);
});

Deno.test("a range weighs what its own literals, mismatches and controls cost", () => {
  const before = random.bytes(1000);
  const spotted = before.map((byte, at) => at % 10 === 0 ? byte + 1 + random.below(200) : byte);
  const after = concat([before, spotted, new Uint8Array(1000), random.bytes(1000)]);
  const matches = [0, 1000].map((offset) => ({ offset, oldOffset: 0, length: 1000 }));
  const delta = { oldBytes: new MemorySource(before), newBytes: new MemorySource(after), matches };
  const [equal, mismatched, zeros, noise] = [0, 1000, 2000, 3000].map((offset) =>
    weigh(delta, [{ offset, length: 1000 }])
  );
  assert.ok(equal > 0 && equal < 10 && zeros < 30 && mismatched > 100 && mismatched < 200 && noise === 1000);
  assert.equal(weigh(delta, [{ offset: 10, length: 500 }]), 0);
});

async function reasonFor(name: string, after: Uint8Array, options: DiffOptions = {}) {
  const { status, reason } = (await explain(oldZip, after, options)).entries.findLast((entry) => entry.name === name)!;
  return `${status}: ${reason}`;
}

Deno.test("explain names the encryption or the compression that kept an entry closed", async () => {
  const noise = random.bytes(2000);
  const signatures = { xz: "fd377a585a00", zstd: "28b52ffd", bzip2: "425a6839314159265359" };
  for (const format of ["native", "puffin", "bsdiff"] as const) {
    for (const [name, method] of Object.entries({ xz: 95, zstd: 93, bzip2: 12 })) {
      const file = concat([Uint8Array.fromHex(signatures[name as "xz"]), noise]);
      const zip = buildZip([{ name: "a", bytes: kept, method, compressed: noise }, {
        name: "b",
        bytes: file,
        method: 0,
      }]);
      const named = new RegExp(`compressed with ${name},`);
      for (const entry of ["a", "b"]) assert.match(await reasonFor(entry, zip, { format }), named);
      assert.match(await reasonFor(WHOLE_FILE, file, { format }), named);
      if (format === "native") {
        assert.match(await reasonFor("c", buildGzip(buildTar([{ name: "c", bytes: file }]))), named);
      }
    }
    const encrypted = buildZip([{ name: "a", bytes: kept, flags: 1, compressed: noise }]);
    assert.match(await reasonFor("a", encrypted, { format }), /encrypted/);
  }
});

Deno.test("explain names the limit that kept an entry closed", async () => {
  const nested = buildZip([deflated("inner.jar", newZip)]);
  const inTar = buildTar([{ name: "a.gz", bytes: buildGzip(edited) }]);
  const cases: [string, Uint8Array, Partial<Limits>, string][] = [
    ["inner.jar", nested, { maxDepth: 1 }, "maxDepth"],
    [WHOLE_FILE, nested, { maxDepth: 0 }, "maxDepth"],
    ["inner.jar", nested, { maxExpandedBytes: 100 }, "maxExpandedBytes"],
    ["a.gz", inTar, { maxExpandedBytes: 100 }, "maxExpandedBytes"],
    [WHOLE_FILE, buildGzip(edited), { maxExpandedBytes: 100 }, "maxExpandedBytes"],
    ["inner.jar", nested, { maxEntries: 4 }, "maxEntries"],
    [WHOLE_FILE, newZip, { maxEntries: 3 }, "maxEntries"],
    [WHOLE_FILE, newZip, { maxHeaderBytes: 100 }, "maxHeaderBytes"],
  ];
  for (const [name, after, limits, limit] of cases) {
    assert.match(await reasonFor(name, after, { limits }), new RegExp(`^held-back: .*the ${limit} limit`));
  }
});

Deno.test("explain names the encoders that inspect names", async () => {
  const texts = [400, 3000, 200_000, 900].map((size) => random.text(size));
  const zipOf = (texts: Uint8Array[]) => buildZip(texts.map((text, at) => deflated(`${at}`, text, [9, 1, 9, 4][at])));
  const after = zipOf(texts.map((text, at) => at === 1 ? text : concat([text, Uint8Array.of(1)])));
  const inspection = await inspect(after);
  assert.ok(inspection.kind === "file");
  const named = (await explain(zipOf(texts), after)).entries.filter(({ encoder }) => encoder);
  assert.equal(named.length, 3);
  for (const { name, encoder } of named) assert.equal(encoder, inspection.streams[Number(name)].encoder);
});
