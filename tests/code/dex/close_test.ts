// Opening and closing one dex file, against what smali writes, dexdump checks and the runtime's hashes give.
import { ascii, concat, viewOf } from "../../../lib/base/bytes.ts";
import { HEADER_BYTES, LISTED_SECTION_BYTES } from "../../../lib/code/dex/layout.ts";
import { DexOpener } from "../../../lib/code/dex/open.ts";
import { STRIP_BYTES } from "../../../lib/code/dex/workspace.ts";
import { ByteWriter } from "../../../lib/io/byte_writer.ts";
import { FIRST_FRESH_LABEL, Kind, MAX_ITEM_BYTES, MAX_VALUE_DEPTH } from "../../../lib/kernels/wire/dex.ts";
import { assert, assertBytes, assertFails } from "../../support/assert.ts";
import { run, temporaryFolder, testWith } from "../../support/environment.ts";
import { assemble, upTo } from "./smali_app.ts";
import {
  close,
  dexFile,
  NEW_DEX,
  OLD_DEX,
  openFresh,
  resigned,
  withAnnotationsSwapped,
  withSectionsReversed,
  withStringsSwapped,
} from "./support.ts";

const ANNOTATION_TYPE = 0x2004;
const SET_TYPE = 0x1003;

async function layoutsOf(dex: Uint8Array): Promise<Uint8Array[]> {
  return [await withSectionsReversed(dex), await withAnnotationsSwapped(dex), withStringsSwapped(dex)];
}

function changed(dex: Uint8Array, change: (view: DataView, offsetOf: (kind: Kind) => number) => void): Uint8Array {
  const copy = dex.slice();
  change(viewOf(copy), (kind) => dexFile(dex).layout.sectionOf(kind)!.offset);
  return copy;
}

/** Closes an excerpt at offset 4, whose sections are given as type, count, closed length and opened bytes. */
function closeExcerpt(
  sections: [number, number, number, ArrayLike<number>][],
  request: Parameters<typeof close>[1] = {},
) {
  const opened = new ByteWriter().u8(sections.length);
  for (const [type, count, length] of sections) opened.u16(type).u32(count).u32(length);
  for (const [, , , bytes] of sections) opened.bytes(Uint8Array.from(bytes));
  return close(opened.view(), { offset: 4, labelLimit: 10, ...request });
}

Deno.test("a dex file closes to its own bytes in any layout", async () => {
  for (const dex of [OLD_DEX, NEW_DEX, ...await layoutsOf(NEW_DEX)]) assertBytes(await close(openFresh(dex)), dex);
});

testWith(["dexdump"], "dexdump reads the same classes from a file that was closed in another layout", async () => {
  using folder = temporaryFolder();
  const dumps: string[] = [];
  for (const dex of [NEW_DEX, ...await layoutsOf(NEW_DEX)]) {
    const { code, text, stderr } = await run(["dexdump", "-a", "-d", folder.write("classes.dex", dex)]);
    assert.equal(code, 0, stderr);
    dumps.push(text.replace(/^.*_offset.*$|\(offset \d+\)|\/\/ offset \d+/gm, ""));
  }
  assert.match(dumps[0], /invoke-custom/);
  for (const dump of dumps) assert.equal(dump, dumps[0]);
});

testWith(["smali"], "sections and items that are longer than a strip close to their own bytes", async () => {
  const dex = await assemble({ classes: upTo(120), arrayBytes: 3 * STRIP_BYTES });
  assert.ok(dexFile(dex).layout.sectionOf(Kind.Code)!.length > 3.5 * STRIP_BYTES);
  assertBytes(await close(openFresh(dex)), dex);
});

Deno.test("right sums are computed and wrong ones are kept, at every length around a block and a strip", async () => {
  const sumsAt = 1 + LISTED_SECTION_BYTES * dexFile(OLD_DEX).layout.sections.length + 8;
  const aroundStrip = upTo(3).map((index) => STRIP_BYTES + 31 + index - OLD_DEX.length);
  for (const extraBytes of [...upTo(64).map((index) => 4 + index), ...aroundStrip]) {
    const unsigned = concat([OLD_DEX, new Uint8Array(extraBytes).fill(255)]);
    assertBytes(openFresh(resigned(unsigned)).subarray(sumsAt, sumsAt + 24), new Uint8Array(24), "the masked sums");
    assertBytes(await close(openFresh(unsigned)), unsigned);
  }
});

Deno.test("equal items of two old files get one label, whatever the dictionary's seed", () => {
  const open = (dexes: Uint8Array[]) => {
    const files = dexes.map(dexFile);
    using opener = new DexOpener(files);
    const pieces = files.map((file) =>
      Array.from(opener.open(file), ({ kind, bytes }) => ({ kind, bytes: bytes.slice() }))
    );
    return pieces.map((file) => concat(file.filter(({ kind }) => kind === Kind.Method).map(({ bytes }) => bytes)));
  };
  const [first, second] = open([OLD_DEX, withStringsSwapped(OLD_DEX)]);
  assert.ok(first.length > 0);
  assertBytes(second, first);
  assertBytes(open([OLD_DEX, NEW_DEX])[1], open([OLD_DEX, NEW_DEX])[1]);
});

Deno.test("opening refuses what is malformed", async (t) => {
  const mapOffset = viewOf(OLD_DEX).getUint32(0x34, true);
  const damages: Record<string, Parameters<typeof changed>[1]> = {
    "a map past the end": (view) => view.setUint32(0x34, OLD_DEX.length, true),
    "too many sections": (view) => view.setUint32(mapOffset, 33, true),
    "sections out of order": (view) => view.setUint32(mapOffset + 24, OLD_DEX.length, true),
    "a section twice": (view) => view.setUint16(mapOffset + 16, 2, true),
    "more items than bytes": (view) => view.setUint32(mapOffset + 20, 2 ** 31, true),
    "an index past its table": (view, offsetOf) => view.setUint32(offsetOf(Kind.Type), 60000, true),
    "an offset into an item": (view, offsetOf) => view.setUint32(offsetOf(Kind.String), HEADER_BYTES + 1, true),
    "a list past its section": (view, offsetOf) => view.setUint32(offsetOf(Kind.TypeList), 2 ** 32 - 1, true),
    "code past its section": (view, offsetOf) => view.setUint32(offsetOf(Kind.Code) + 12, 2 ** 32 - 1, true),
    "an index that is spelled too long": (view, offsetOf) => view.setUint16(offsetOf(Kind.Annotation) + 1, 0x81, true),
  };
  for (const [name, damage] of Object.entries(damages)) {
    await t.step(name, async () => {
      await assertFails(() => openFresh(changed(OLD_DEX, damage)), ["corrupt", "truncated"]);
    });
  }
});

Deno.test("an excerpt's indexes get their shortest spelling, and its offsets follow the moves", async () => {
  const stringValue = [0, 0, 5, 1, 0, 0, 201, 1, 0, 0, 1, 0x17, 0, 1, 1];
  const empty = [0, 0, 0, 2, 0, 0, 1, 0];
  const set = [0, 0, 0, 2, 0, 0, 0, 0, 0, 5, 0xe0, 0, 0];
  const closed = await closeExcerpt(
    [[ANNOTATION_TYPE, 2, 12, [...stringValue, ...empty]], [SET_TYPE, 1, 12, set]],
    { moves: Uint8Array.of(1, 0) },
  );
  assert.deepEqual([...closed], [2, 0, 0, 1, 0xc8, 1, 1, 0, 0x37, 0, 1, 0, 2, 0, 0, 0, 7, 0, 0, 0, 4, 0, 0, 0]);
});

Deno.test("closing refuses what is malformed", async (t) => {
  const item = (label: number) => [0, 0, label, 1, 0, 0, 1, 0];
  const nested = (depth: number) => [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, ...upTo(depth).flatMap(() => [0x1c, 1]), 0x1e];
  const one = (bytes: ArrayLike<number>, length = 3) => closeExcerpt([[ANNOTATION_TYPE, 1, length, bytes]]);
  const endless = concat([
    Uint8Array.of(0, 0, 0, 1, 0, 0, 1, 255, 255, 255, 127),
    ascii("\0\0\x01\x1e".repeat(MAX_ITEM_BYTES / 4)),
  ]);
  const cases: Record<string, [() => Promise<unknown>, RegExp]> = {
    "no sections": [() => close(Uint8Array.of(0)), /map is invalid/],
    "a short list": [() => close(Uint8Array.of(3, 0)), /ends too soon/],
    "too many labels": [() => close(openFresh(OLD_DEX), { labelLimit: FIRST_FRESH_LABEL + 1 }), /too many labels/],
    "a huge section": [() => one(item(1), 2 ** 30), /too large/],
    "a label past the limit": [() => one(item(10)), /invalid item/],
    "a label twice": [() => closeExcerpt([[ANNOTATION_TYPE, 2, 6, [...item(1), ...item(1)]]]), /invalid item/],
    "an unknown label": [() => closeExcerpt([[SET_TYPE, 1, 8, [0, 0, 0, 1, 0, 0, 0, 0, 0, 1]]]), /invalid item/],
    "items past their section": [() => one(item(1), 2), /invalid item/],
    "a cut item": [() => one(item(1).slice(0, -1)), /does not end/],
    "too long an item": [() => one(endless, 2 ** 24), /does not end/],
    "a missing tail": [() => one(item(1), 7), /does not end/],
    "bytes left over": [() => one([...item(1), 0]), /left over/],
    "values nested too deep": [() => one(nested(MAX_VALUE_DEPTH), 5 + 2 * MAX_VALUE_DEPTH), /invalid item/],
    "too few moves": [() => close(openFresh(OLD_DEX), { moves: Uint8Array.of(0) }), /does not have/],
    "a move too far": [
      () => closeExcerpt([[ANNOTATION_TYPE, 1, 3, item(1)]], { moves: Uint8Array.of(1) }),
      /out of its/,
    ],
  };
  assert.equal((await one(item(9))).length, 3);
  assert.equal((await one(nested(MAX_VALUE_DEPTH - 1), 3 + 2 * MAX_VALUE_DEPTH)).at(-1), 0x1e);
  for (const [name, [call, message]] of Object.entries(cases)) {
    await t.step(name, async () => {
      await assertFails(call, "corrupt", message);
    });
  }
});
