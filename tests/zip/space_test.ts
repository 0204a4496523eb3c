import { ascii, concat, NO_BYTES, viewOf } from "../../lib/base/bytes.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { FreeStore } from "../../lib/zip/free_store.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { assertContents, contains, edit, namesTopDown, rawEntry, storedZip } from "./support.ts";

const small = new Random(3).bytes(1000);
const STORE = { level: 0 };

Deno.test("the free store merges neighbours, takes the best fit, and leaves no sliver", () => {
  const store = new FreeStore(1000);
  const take = (payloadBytes: number, align = 1) =>
    store.allocate({ headerBytes: 31, payloadBytes, align, maxPaddingBytes: 65535 });
  for (const offset of [100, 300, 200, 600]) store.free({ offset, length: 100 });
  assert.deepEqual(store.unfilled(), [{ offset: 100, length: 300 }, { offset: 600, length: 100 }]);
  assert.deepEqual(take(40), { offset: 600, length: 100, paddingBytes: 29 });
  assert.deepEqual(take(266, 4), { offset: 1000, length: 298, paddingBytes: 1 });
  assert.deepEqual(take(239), { offset: 100, length: 270, paddingBytes: 0 });
  store.free({ offset: 400, length: 898 });
  assert.deepEqual([store.end, store.unfilled()], [370, []]);
});

Deno.test("holes of every awkward size become virtual entries, and are found again whole", async () => {
  using folder = temporaryFolder();
  for (const holeBytes of [31, 33, 34, 65564, 65565, 65566, 65594, 65595, 2 * 65565, 2 * 65565 + 1]) {
    const hole = new Uint8Array(holeBytes - 31).fill(7);
    const before = storedZip({ a: small, h: hole, z: small });
    const path = folder.write("a.zip", before);
    await edit(path, (zip) => zip.delete("h"));
    const virtual = Array(Math.ceil(holeBytes / 65565)).fill("");
    assert.deepEqual(namesTopDown(Deno.readFileSync(path)), ["a", ...virtual, "z"]);
    await edit(path, (zip) => zip.add("n", hole, STORE));
    assert.deepEqual(namesTopDown(Deno.readFileSync(path)), ["a", "n", "z"]);
    assert.equal(Deno.statSync(path).size, before.length);
  }
});

Deno.test("holes merge across edits and descriptors, and one at the end shrinks the file", async () => {
  using folder = temporaryFolder();
  for (const zip64 of [false, true]) {
    const contents = { a: small, b: small, c: small, d: small, e: small };
    const path = folder.write("a.zip", storedZip(contents, { descriptors: true, zip64 }));
    const holeOffset = rawEntry(path, "b").headerOffset;
    const large = concat([small, small, small]);
    for (const name of ["b", "d", "c"]) await edit(path, (zip) => zip.delete(name));
    await edit(path, (zip) => zip.add("large", large, STORE));
    assert.equal(rawEntry(path, "large").headerOffset, holeOffset);
    await assertContents(path, { a: small, large, e: small });
    for (const name of ["a", "large", "e"]) await edit(path, (zip) => zip.delete(name));
    assert.equal(Deno.statSync(path).size, 22);
  }
});

Deno.test("a prefix, foreign bytes, the comment and trailing bytes stay, and deleted bytes do not", async () => {
  using folder = temporaryFolder();
  const prefix = ascii("#!/bin/sh\nexit\n");
  const secret = concat([small, ascii("a secret")]);
  const options = { prefix, beforeDirectory: ascii("foreign bytes"), comment: ascii("a comment") };
  for (const countsPrefix of [false, true]) {
    const bytes = concat([storedZip({ a: secret, b: small, c: secret }, options), ascii(", a trailer")]);
    if (countsPrefix) {
      const view = viewOf(bytes);
      const directoryOffset = bytes.length - 42 - 3 * 47;
      for (const at of [42, 47 + 42, 2 * 47 + 42, 3 * 47 + 16].map((field) => directoryOffset + field)) {
        view.setUint32(at, view.getUint32(at, true) + prefix.length, true);
      }
    }
    const path = folder.write("a.zip", bytes);
    await edit(path, (zip) => Promise.all([zip.delete("a"), zip.delete("c")]));
    assert.ok(!contains(Deno.readFileSync(path), "a secret"));
    await edit(path, (zip) => zip.addAll(["x", "y"].map((name) => ({ name, content: small })), STORE));
    await assertContents(path, { b: small, x: small, y: small });
    assert.equal(rawEntry(path, "b").headerOffset, prefix.length);
    const after = Deno.readFileSync(path);
    assertBytes(after.subarray(0, prefix.length), prefix);
    assertBytes(after.subarray(-20), ascii("a comment, a trailer"));
    assert.ok(contains(after, "foreign bytes"));
  }
});

Deno.test("an edit drops the signing block and its padding, and no edit leaves it", async () => {
  using folder = temporaryFolder();
  const block = new ByteWriter().u64(124).bytes(small.subarray(0, 100)).u64(124).bytes(ascii("APK Sig Block 42"))
    .view();
  const before = storedZip({ a: small }, { beforeDirectory: concat([new Uint8Array(500), block]) });
  const path = folder.write("a.apk", before);
  const untouched = await edit(path, (zip) => zip.delete("missing"));
  assert.deepEqual([untouched.written, untouched.droppedSigningBlock, untouched.payload.length], [[], false, 1531]);
  assertBytes(Deno.readFileSync(path), before);
  assert.deepEqual(await edit(path, (zip) => zip.add("b", block, STORE)), {
    written: [{ offset: 1031, length: 163 + 94 + 22 }],
    payload: { offset: 0, length: 1194 },
    directory: { offset: 1194, length: 94 },
    end: { offset: 1288, length: 22 },
    droppedSigningBlock: true,
  });
  // The last entry now ends as a signing block does.
  assert.equal((await edit(path, (zip) => zip.add("c", NO_BYTES))).droppedSigningBlock, false);
  await assertContents(path, { a: small, b: block, c: NO_BYTES });
});

Deno.test("an archive that an edit would harm is refused untouched", async () => {
  using folder = temporaryFolder();
  const endOffset = 2 * 1031 + 2 * 47;
  const defects: [offset: number, value: number, cause: RegExp][] = [
    [endOffset - 47 + 42, 0, /overlap/],
    [28, 5, /overlap/],
    [endOffset + 10, 3, /instead of the stated 3/],
    [endOffset + 4, 0x20002, /split/],
  ];
  for (const [offset, value, cause] of defects) {
    const bytes = storedZip({ a: small, b: small });
    const view = viewOf(bytes);
    view.setUint16(offset, value, true);
    if (value > 0xffff) view.setUint32(offset, value, true);
    const path = folder.write("a.zip", bytes);
    await assertFails(() => edit(path, (zip) => zip.delete("b")), "unsupported", cause);
    assertBytes(Deno.readFileSync(path), bytes);
    assert.deepEqual(folder.names(), ["a.zip"]);
  }
});
