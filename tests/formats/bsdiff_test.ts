import { brotliCompressSync, brotliDecompressSync } from "node:zlib";
import * as fc from "npm:fast-check@5.0.1";
import { apply, applyFile } from "../../lib/api/apply.ts";
import { bsdiff, bspatch } from "../../lib/api/building_blocks.ts";
import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { GIB, MIB } from "../../lib/base/limits.ts";
import { packBrotliStream } from "../../lib/formats/bsdiff/brotli.ts";
import { writeNumber } from "../../lib/formats/bsdiff/control.ts";
import { describePatch } from "../../lib/formats/bsdiff/describe.ts";
import { interleaved } from "../../lib/formats/bsdiff/endsley.ts";
import { bsdf2Header } from "../../lib/formats/bsdiff/header.ts";
import { MAGICS } from "../../lib/formats/common/format.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { run, temporaryFolder, testWith } from "../support/environment.ts";
import { assertEveryTruncationFails, interop } from "../support/interop.ts";
import { Random } from "../support/random.ts";

const OLD = interop("plain/old.bin");
const NEW = interop("plain/new.bin");
const REFERENCE_PATCHES = ["bsdiff40", "bsdf2-bzip2", "bsdf2-brotli", "endsley"].map((name) =>
  interop(`plain/${name}.patch`)
);

const numbers = (...values: number[]) => values.reduce(writeNumber, new ByteWriter()).view();
const endsley = (newBytes: number, ...parts: Uint8Array[]) => concat([MAGICS.endsley, numbers(newBytes), ...parts]);

function brotliHeader(controlBytes: number, differenceBytes: number, newBytes: number): Uint8Array {
  return bsdf2Header({ codecs: interleaved("brotli"), controlBytes, differenceBytes, newBytes });
}

function bsdf2(newBytes: number, ...sections: Uint8Array[]): Uint8Array {
  const packed = sections.map((section) => brotliCompressSync(section, { params: { 1: 2 } }));
  return concat([brotliHeader(packed[0].length, packed[1].length, newBytes), ...packed]);
}

Deno.test("the reference patch of each layout applies, and is described", async () => {
  const described: string[] = [];
  for (const patch of REFERENCE_PATCHES) {
    assertBytes(await bspatch(OLD, patch), NEW);
    const { layout, newBytes, compression } = await describePatch(new StreamReader([patch], "the patch"));
    assert.equal(newBytes, NEW.length);
    described.push(`${layout} ${`${compression}`.split(",")[0]}`);
  }
  assert.deepEqual(described, ["BSDIFF40 bzip2", "BSDF2 bzip2", "BSDF2 brotli", "ENDSLEY/BSDIFF43 none"]);
});

Deno.test("a patch may arrive in chunks of any size", async () => {
  using folder = temporaryFolder();
  const random = new Random(1);
  for (const patch of REFERENCE_PATCHES) {
    const chunks: Uint8Array[] = [];
    for (let at = 0; at < patch.length;) chunks.push(patch.slice(at, at += random.below(40)));
    await applyFile(OLD, ReadableStream.from(chunks), `${folder.path}/new`);
    assertBytes(Deno.readFileSync(`${folder.path}/new`), NEW);
  }
});

Deno.test("all layouts round-trip edited, moved, unrelated and empty inputs", () =>
  fc.assert(
    fc.asyncProperty(fc.integer(), fc.constantFrom("bsdf2", "bsdiff40", "endsley"), async (seed, layout) => {
      const random = new Random(seed);
      const before = random.text(random.pick([0, 1, 300, 20_000]));
      const moved = concat([before.subarray(before.length / 2), before]);
      const after = random.pick([NO_BYTES, before, random.bytes(500), random.edit(before, 20), random.edit(moved, 5)]);
      const patch = await bsdiff(before, after, { layout, effort: random.pick(["fast", "default"]), verify: false });
      assertBytes(await bspatch(before, patch), after);
    }),
    { seed: 1, numRuns: 80, endOnFailure: true },
  ));

Deno.test("a patch of the reference pair is about as small as the reference's", async () => {
  assert.ok((await bsdiff(OLD, NEW)).length <= 1.05 * interop("plain/bsdf2-brotli.patch").length);
  assert.ok((await bsdiff(OLD, NEW, { layout: "bsdiff40" })).length <= 1.05 * interop("plain/bsdiff40.patch").length);
});

Deno.test("a section that is too large to hold is packed as a stream", async () => {
  const text = new Random(1).text(MIB);
  let readBytes = 0;
  const onRead = (bytes: number) => Promise.resolve(void (readBytes += bytes));
  const packed = concat(await Array.fromAsync(packBrotliStream(new MemorySource(text), 5, onRead)));
  assertBytes(brotliDecompressSync(packed), text);
  assert.equal(readBytes, text.length);
  const stopped = packBrotliStream(new MemorySource(text), 5, () => Promise.reject(new Error("stop")));
  await assert.rejects(Array.fromAsync(stopped), /stop/);
});

Deno.test("a delta over a sixteenth of the memory budget round-trips", async () => {
  const random = new Random(6);
  const before = concat([random.text(5000), new Uint8Array(9 * MIB)]);
  const after = random.edit(before, 3);
  assertBytes(
    await bspatch(before, await bsdiff(before, after, { memory: 128 * MIB, effort: "fast", verify: false })),
    after,
  );
});

Deno.test("a result too long for three windows at once is rebuilt, and its sections are still checked", async () => {
  using folder = temporaryFolder();
  const random = new Random(7);
  const before = random.bytes(6000);
  const extras = random.bytes(3000 * 100);
  // 3000 controls, each of which takes all of the old file and 100 extras.
  const controls = concat(Array(3000).fill(numbers(before.length, 100, -before.length)));
  const differences = new Uint8Array(3000 * before.length);
  const after = concat(
    Array.from({ length: 3000 }, (_, at) => [before, extras.subarray(100 * at, 100 * at + 100)]).flat(),
  );
  const path = `${folder.path}/new`;
  await applyFile(before, bsdf2(after.length, controls, differences, extras), path);
  assertBytes(Deno.readFileSync(path), after);
  const withSpareExtra = bsdf2(after.length, controls, differences, concat([extras, Uint8Array.of(0)]));
  await assertFails(() => applyFile(before, withSpareExtra, path), "corrupt", /after its end/);
});

testWith(
  ["bsdiff"],
  "the system bsdiff's patches apply, with sections of several bzip2 blocks or of none",
  async () => {
    using folder = temporaryFolder();
    const random = new Random(2);
    const before = random.text(20_000);
    for (const after of [concat([random.edit(before, 50), random.bytes(MIB)]), Uint8Array.of(0)]) {
      const { code } = await run([
        "bsdiff",
        folder.write("old", before),
        folder.write("new", after),
        `${folder.path}/patch`,
      ]);
      assert.equal(code, 0);
      assertBytes(await apply(before, Deno.readFileSync(`${folder.path}/patch`)), after);
    }
  },
);

testWith(
  ["bspatch"],
  "the system bspatch applies BSDIFF40, with sections that are empty or packed in pieces",
  async () => {
    using folder = temporaryFolder();
    const random = new Random(7);
    const sparse = concat([random.text(5000), new Uint8Array(8 * MIB), random.text(5000)]);
    const pairs = [
      [OLD, NEW],
      [OLD, OLD],
      [OLD, NO_BYTES],
      [NO_BYTES, NEW],
      [OLD, concat([OLD.subarray(OLD.length / 2), OLD])],
      [sparse, concat([random.edit(sparse, 9), random.bytes(MIB)])],
    ];
    for (const [before, after] of pairs) {
      const patch = await bsdiff(before, after, { layout: "bsdiff40", effort: "fast" });
      const newPath = `${folder.path}/new`;
      const { code, stderr } = await run([
        "bspatch",
        folder.write("old", before),
        newPath,
        folder.write("patch", patch),
      ]);
      assert.equal(code, 0, stderr);
      assertBytes(Deno.readFileSync(newPath), after);
    }
  },
);

testWith(["bzip2"], "an ENDSLEY patch whose body is packed with bzip2 applies", async () => {
  const patch = interop("plain/endsley.patch");
  const headerBytes = MAGICS.endsley.length + 8;
  const { stdout } = await run(["bzip2", "-1"], { stdin: patch.subarray(headerBytes) });
  assertBytes(await apply(OLD, concat([patch.subarray(0, headerBytes), stdout])), NEW);
});

Deno.test("every truncation of a patch gives a typed error", async () => {
  const random = new Random(3);
  const before = random.text(200);
  for (const after of [random.edit(before, 2), before]) {
    for (const layout of ["bsdf2", "bsdiff40", "endsley"] as const) {
      await assertEveryTruncationFails(before, await bsdiff(before, after, { layout }));
    }
  }
  const patch = interop("plain/bsdiff40.patch");
  for (let cut = 1; cut < patch.length; cut += cut < 20 ? 1 : 41) {
    await assertFails(() => apply(OLD, patch.subarray(0, -cut)), ["truncated", "corrupt"]);
  }
});

Deno.test("bytes after a patch, or left over in a section, are refused", async () => {
  for (const patch of REFERENCE_PATCHES) {
    await assertFails(() => apply(OLD, concat([patch, Uint8Array.of(0)])), "corrupt", /after/);
  }
  const sections = [numbers(1, 1, 0), Uint8Array.of(0), ascii("x")];
  assertBytes(await apply(ascii("a"), bsdf2(2, ...sections)), ascii("ax"));
  for (const longer of sections) {
    const patch = bsdf2(2, ...sections.map((section) => section === longer ? concat([section, section]) : section));
    await assertFails(() => apply(ascii("a"), patch), "corrupt", /after its end/);
  }
});

Deno.test("a damaged bzip2 section is refused", async () => {
  const random = new Random(4);
  for (let round = 0; round < 40; round++) {
    const patch = interop("plain/bsdiff40.patch");
    patch[32 + random.below(patch.length - 33)] ^= 0x80;
    await assertFails(() => apply(OLD, patch), ["corrupt", "truncated"]);
  }
});

Deno.test("hostile sizes and controls are refused", async () => {
  const refuses = (patch: Uint8Array, code: Parameters<typeof assertFails>[1], message: RegExp) =>
    assertFails(() => apply(ascii("old"), patch), code, message);
  await refuses(endsley(1024 * GIB), "limit", /maxOutputBytes/);
  await refuses(endsley(2 ** 60), "corrupt", /impossibly large/);
  await refuses(endsley(1, numbers(-1, 2, 0)), "corrupt", /negative/);
  await refuses(endsley(1, numbers(0, GIB, 0)), "corrupt", /runs past/);
  await refuses(endsley(GIB, numbers(0, GIB, 0)), "truncated", /ends too soon/);
  await refuses(endsley(1, numbers(0, 0, -1, 1, 0, 0, 0)), "corrupt", /before the start/);
  await refuses(endsley(4, numbers(4, 0, 0), new Uint8Array(4)), "wrong-old", /past the end/);
  await refuses(endsley(1, numbers(0, 0, 2 ** 52, 0, 0, 2 ** 52)), "corrupt", /impossibly far/);
  await refuses(bsdf2(GIB, new Uint8Array(24 * MIB), NO_BYTES, NO_BYTES), "corrupt", /make no bytes/);
  await refuses(brotliHeader(1024 * GIB, 0, 1), "corrupt", /too long/);
  await refuses(concat([MAGICS.bsdf2, Uint8Array.of(2, 9, 2), numbers(0, 0, 0)]), "unsupported", /codec 9/);
});

Deno.test("bspatch refuses the other formats", async () => {
  await assertFails(() => bspatch(OLD, interop("blocks/puffin.patch")), "corrupt", /not a bsdiff/);
});
