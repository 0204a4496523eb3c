import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { CachedSource } from "../../lib/io/cached_source.ts";
import { Cursor } from "../../lib/io/cursor.ts";
import { Scratch } from "../../lib/io/scratch.ts";
import { MemorySource, read, type Source } from "../../lib/io/source.ts";
import { Tape } from "../../lib/io/tape.ts";
import { spillFileOpener } from "../../lib/io/temporary_file.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";

function checkReads(source: Source, expected: Uint8Array, random: Random, count: number) {
  for (; count > 0; count--) {
    const offset = random.below(source.size + 1);
    const length = random.below(Math.min(source.size - offset, 9000) + 1);
    assertBytes(read(source, offset, length), expected.subarray(offset, offset + length));
  }
}

Deno.test("a tape and a spool read back what was written, while they grow past memory into a file", async () => {
  using folder = temporaryFolder();
  const random = new Random(1);
  const bytes = random.bytes(3_000_000);
  {
    using scratch = new Scratch(100_000, spillFileOpener(folder.path));
    const tape = new Tape(scratch);
    const spool = scratch.spool();
    while (tape.size < bytes.length) {
      const chunk = bytes.subarray(tape.size, tape.size + random.pick([1, 70, 3000, 90_000]));
      tape.write(chunk);
      await spool.write(chunk);
      for (const source of [tape, spool]) checkReads(source, bytes, random, 5);
    }
  }
  assert.deepEqual(folder.names(), []);
});

Deno.test("a cached source gives the right page where two share a slot", async () => {
  const random = new Random(2);
  const bytes = random.bytes(5_000_000);
  const cached = new CachedSource(new MemorySource(bytes));
  checkReads(cached, bytes, random, 3000);
  await assertFails(() => read(cached, bytes.length - 1, 2), "truncated");
});

Deno.test("numbers have their published spellings", async () => {
  const bytes = new ByteWriter().varint(300).signedVarint(-2).u64(2 ** 40 + 1).u32be(1).varint(2 ** 53 - 1).view();
  assert.equal(bytes.toHex(), "ac02" + "03" + "0100000000010000" + "00000001" + "ffffffffffffff0f");
  const cursor = new Cursor(bytes, "the test");
  assert.deepEqual([cursor.varint(), cursor.signedVarint(), cursor.u64(), cursor.u32be(), cursor.varint()], [
    300,
    -2,
    2 ** 40 + 1,
    1,
    2 ** 53 - 1,
  ]);
  await assertFails(() => cursor.u8(), "truncated");
  await assertFails(() => new Cursor(Uint8Array.fromHex("ffffffffffffff1f"), "the test").varint(), "corrupt");
});

Deno.test("scratch space holds what fits, and nothing once it expects far more", () => {
  function spilledBytes(expectedBytes: number) {
    const file = {
      size: 0,
      append: (bytes: Uint8Array) => void (file.size += bytes.length),
      readInto() {},
      close() {},
    };
    using scratch = new Scratch(1000, () => file);
    scratch.expect(expectedBytes);
    for (let count = 0; count < 3; count++) scratch.copy(new Uint8Array(400));
    return file.size;
  }
  assert.deepEqual([1200, 100_000].map(spilledBytes), [400, 1200]);
});
