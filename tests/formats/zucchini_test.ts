import "../../workers/entry.ts";
import { brotliCompressSync, brotliDecompressSync, constants, crc32 } from "node:zlib";
import * as fc from "npm:fast-check@5.0.1";
import { inspect } from "../../lib/api/inspect.ts";
import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import { GIB, MIB } from "../../lib/base/limits.ts";
import { layOut } from "../../lib/deflate/puff/layout.ts";
import { puffinHeader, TYPE_ZUCCHINI } from "../../lib/formats/puffin/header.ts";
import { writeZucchini } from "../../lib/formats/zucchini/write.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { MemorySink } from "../../lib/io/sink.ts";
import { MemorySource } from "../../lib/io/source.ts";
import { openJob, openScratch } from "../../lib/pool/job.ts";
import { apply, applyFile, diff, type DiffOptions } from "../../mod.ts";
import { buildGzip } from "../support/archives.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { assertEveryTruncationFails, interop, PUFFIN_CASES } from "../support/interop.ts";
import { Random } from "../support/random.ts";

const REFERENCE_CASES = PUFFIN_CASES.filter(({ name }) => ["blocks", "cases", "members"].includes(name));
const OLD = ascii("0123456789");
const NEW = ascii("<4577|013>");

interface Element {
  /** Old offset and length, new offset and length. */
  ranges: number[];
  type: string;
  version: number;
  seeks: number[];
  literalCounts: number[];
  copyLengths: number[];
  literals: Uint8Array;
  equalCounts: number[];
  differences: number[];
  references: number[];
}

/** Makes NEW of OLD: copies "4567" and "012", and adds 1 to the 6 and the 2. */
const ELEMENT: Element = {
  ranges: [0, 10, 0, 10],
  type: "NoOp",
  version: 1,
  seeks: [8, 15],
  literalCounts: [1, 1],
  copyLengths: [4, 3],
  literals: ascii("<|>"),
  equalCounts: [2, 3],
  differences: [1, 1],
  references: [],
};

/** Spelled apart from the writer, so that the two can be compared. */
function spell(changes: Partial<Element>[], { major = 1, after = NEW } = {}): Uint8Array {
  const writer = new ByteWriter().bytes(ascii("Zucc")).u16(major).u16(0);
  writer.u32(OLD.length).u32(crc32(OLD)).u32(after.length).u32(crc32(after)).u32(changes.length);
  for (const change of changes) {
    const element = { ...ELEMENT, ...change };
    for (const value of element.ranges) writer.u32(value);
    writer.bytes(ascii(element.type)).u16(element.version);
    const { seeks, literalCounts, copyLengths, literals, equalCounts, differences, references } = element;
    for (const buffer of [seeks, literalCounts, copyLengths, literals, equalCounts, differences, references]) {
      writer.u32(buffer.length).bytes(Uint8Array.from(buffer));
    }
    writer.u32(0);
  }
  return writer.view();
}

function patchOf(delta: Uint8Array, newBytes = NEW.length, type = TYPE_ZUCCHINI): Uint8Array {
  const packed = brotliCompressSync(delta, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
  return concat([puffinHeader(layOut([], OLD.length), layOut([], newBytes), type), packed]);
}

async function fieldsOf(patch: Uint8Array) {
  const inspection = await inspect(patch);
  assert.ok(inspection.kind === "patch");
  return inspection.fields;
}

async function roundTrip(before: Uint8Array, after: Uint8Array, options: DiffOptions = {}): Promise<Uint8Array> {
  const patch = await diff(before, after, { format: "puffin", patchAlgorithm: "zucchini", verify: false, ...options });
  assertBytes(await apply(before, patch), after);
  return patch;
}

Deno.test("Puffin's Zucchini patches apply and are described, and ours are no larger", async () => {
  for (const { name, oldName, newName } of REFERENCE_CASES) {
    const theirs = interop(`${name}/zucchini.patch`);
    assertBytes(await apply(interop(oldName), theirs), interop(newName), name);
    const ours = await roundTrip(interop(oldName), interop(newName));
    assert.ok(ours.length <= theirs.length, `${name}: ${ours.length} bytes against ${theirs.length}`);
    for (const patch of [theirs, ours]) {
      const { delta, zucchiniVersion, elements, elementTypes } = await fieldsOf(patch);
      assert.deepEqual([delta, zucchiniVersion, elements, elementTypes], ["Zucchini", "1.0", 1, "raw"]);
    }
    const puffedCrc32 = crc32(interop(`${name}/new.puff`)).toString(16).padStart(8, "0");
    assert.equal((await fieldsOf(theirs)).newPuffedCrc32, puffedCrc32);
  }
});

Deno.test("matches are written in Zucchini's spelling", async () => {
  using scratch = openScratch(MIB);
  using job = openJob({}, { scratch, memoryBytes: MIB, jobs: 1, inputBytes: 0 });
  const sink = new MemorySink();
  const matches = [{ offset: 1, oldOffset: 4, length: 4 }, { offset: 6, oldOffset: 0, length: 3 }];
  await writeZucchini(new MemorySource(OLD), new MemorySource(NEW), [matches], sink, job);
  assertBytes(brotliDecompressSync(sink.bytes()), spell([{}]));
  const huge = { size: 2 * GIB, readInto() {} };
  await assertFails(() => writeZucchini(huge, huge, [], sink, job), "unsupported", /2 GiB/);
});

Deno.test("edited, moved, unrelated and emptied files round-trip", () =>
  fc.assert(
    fc.asyncProperty(fc.integer(), async (seed) => {
      const random = new Random(seed);
      const before = random.text(random.pick([1, 300, 20_000]));
      const moved = concat([before.subarray(before.length / 2), before]);
      const after = random.pick([NO_BYTES, before, random.bytes(500), random.edit(before, 20), random.edit(moved, 5)]);
      if (random.below(2) === 0) await roundTrip(before, after, { effort: "fast" });
      else await roundTrip(buildGzip(before), buildGzip(after), { effort: "fast" });
    }),
    { seed: 1, numRuns: 80, endOnFailure: true },
  ));

Deno.test("a delta larger than apply's memory round-trips through files, the same with any number of jobs", async () => {
  using folder = temporaryFolder();
  const random = new Random(2);
  const before = random.bytes(2 * MIB);
  const after = concat([before.map((byte, at) => at % 23 === 0 ? byte + 1 : byte), random.bytes(3 * MIB)]);
  const options = { effort: "fast", memory: 64 * MIB } as const;
  const patch = await roundTrip(before, after, { ...options, jobs: 1 });
  assert.ok(patch.length < 3.1 * MIB, `${patch.length} bytes`);
  await applyFile(before, ReadableStream.from([patch]), `${folder.path}/new`);
  assertBytes(Deno.readFileSync(`${folder.path}/new`), after);
  const inline = await roundTrip(before, after, { effort: "fast", jobs: 1 });
  assertBytes(await roundTrip(before, after, { effort: "fast", jobs: 2 }), inline);
});

Deno.test("a delta of several raw elements applies, in Android's version and in Chromium's", async () => {
  const after = concat([NEW, ascii("<6799|235>")]);
  for (const major of [1, 2]) {
    const patch = patchOf(spell([{}, { ranges: [2, 8, 10, 10] }], { major, after }), after.length);
    assertBytes(await apply(OLD, patch), after);
    const { zucchiniVersion, elements } = await fieldsOf(patch);
    assert.deepEqual([zucchiniVersion, elements], [`${major}.0`, 2]);
  }
});

Deno.test("an executable element is described, and refused as unsupported", async () => {
  const after = concat([NEW, NEW]);
  const executable = { ranges: [0, 10, 10, 10], type: "Ex64", references: [1] };
  const patch = patchOf(spell([{}, executable], { after }), after.length);
  assert.match(`${(await fieldsOf(patch)).elementTypes}`, /ELF x64.*not supported/);
  await assertFails(() => apply(OLD, patch), "unsupported", /executable element \(ELF x64\), which is not supported/);
});

Deno.test("both CRCs are checked", async () => {
  const patch = patchOf(spell([{}]));
  assertBytes(await apply(OLD, patch), NEW);
  // No copy reads the last byte.
  await assertFails(() => apply(OLD.with(9, 0), patch), "wrong-old", /CRC-32/);
  const damaged = patchOf(spell([{ differences: [1, 2] }]));
  await assertFails(() => apply(OLD, damaged), "wrong-result", /CRC-32/);
});

Deno.test("a truncated patch is refused, and so is a stale tail, which Puffin cannot apply", async () => {
  const patch = await roundTrip(OLD, NEW);
  await assertEveryTruncationFails(OLD, patch);
  await assertFails(() => apply(OLD, concat([patch, Uint8Array.of(0)])), "corrupt", /after the end/);
});

Deno.test("hostile deltas are refused", async () => {
  const hugeBuffer = spell([{}]);
  viewOf(hugeBuffer).setUint32(50, GIB, true);
  const cases: [Uint8Array, Parameters<typeof assertFails>[1], RegExp][] = [
    [spell([{}]).with(0, 0), "corrupt", /start with Zucc/],
    [spell([{}], { major: 3 }), "unsupported", /version 3.0/],
    [spell([{}], { after: NO_BYTES }), "corrupt", /other sizes/],
    [spell([]), "corrupt", /end before/],
    [spell([{}, {}]), "corrupt", /overlap/],
    [spell([{}]).subarray(0, -1), "truncated", /too soon/],
    [concat([spell([{}]), Uint8Array.of(0)]), "corrupt", /after its last element/],
    [hugeBuffer, "corrupt", /too long/],
    [spell([{ type: "What" }]), "unsupported", /unknown type/],
    [spell([{ version: 2 }]), "unsupported", /element has version 2/],
    [spell([{ ranges: [1, 10, 0, 10] }]), "corrupt", /outside its file/],
    [spell([{ ranges: [0, 10, 0, 11] }]), "corrupt", /outside its file/],
    [spell([{ ranges: [0, 7, 0, 10] }]), "corrupt", /outside itself/],
    [spell([{ seeks: [8, 17] }]), "corrupt", /outside itself/],
    [spell([{ seeks: [8] }]), "corrupt", /ends too soon/],
    [spell([{ seeks: [128, 128, 128, 128, 128, 0] }]), "corrupt", /impossibly large/],
    [spell([{ copyLengths: [4, 0] }]), "corrupt", /empty copy/],
    [spell([{ copyLengths: [4, 2] }]), "corrupt", /add up/],
    [spell([{ copyLengths: [4, 4] }]), "corrupt", /add up/],
    [spell([{ literalCounts: [1, 3] }]), "corrupt", /add up/],
    [spell([{ equalCounts: [2, 4] }]), "corrupt", /after its last copy/],
    [spell([{ differences: [1, 1, 1] }]), "corrupt", /after its last copy/],
    [spell([{ differences: [1, 0] }]), "corrupt", /difference of 0/],
    [spell([{ references: [1] }]), "corrupt", /has references/],
  ];
  for (const [delta, code, message] of cases) {
    await assertFails(() => apply(OLD, patchOf(delta)), code, message);
  }
  await assertFails(() => apply(OLD, patchOf(spell([{}]), NEW.length, 2)), "unsupported", /type 2/);
});

Deno.test("the limits hold", async () => {
  const after = concat([NEW, NEW]);
  const patch = patchOf(spell([{}, { ranges: [0, 10, 10, 10] }], { after }), after.length);
  await assertFails(() => apply(OLD, patch, { limits: { maxEntries: 1 } }), "limit", /Zucchini elements/);
  await assertFails(() => apply(OLD, patch, { limits: { maxHeaderBytes: 19 } }), "limit", /records/);
  await assertFails(() => apply(OLD, patch, { limits: { maxOutputBytes: 19 } }), "limit", /maxOutputBytes/);
});

Deno.test("diff refuses an empty old file, an unknown algorithm, and the option for another format", async () => {
  await assertFails(() => roundTrip(NO_BYTES, NEW), "unsupported", /empty file/);
  await assertFails(
    () => roundTrip(OLD, NEW, { patchAlgorithm: "xdelta" as "bsdiff" }),
    "invalid-argument",
    /zucchini/,
  );
  await assertFails(() => roundTrip(OLD, NEW, { format: "bsdiff" }), "invalid-argument", /puffin format only/);
});
