import protobuf from "npm:protobufjs@8.8.1";
import { ascii, concat } from "../../lib/base/bytes.ts";
import { DEFAULT_LIMITS } from "../../lib/base/limits.ts";
import { layOut } from "../../lib/deflate/puff/layout.ts";
import { puffinHeader, readPuffinHeader } from "../../lib/formats/puffin/header.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";
import { StreamReader } from "../../lib/io/stream_reader.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { Random } from "../support/random.ts";

const Header = protobuf.parse(`syntax = "proto3";
  message Range { uint64 offset = 1; uint64 length = 2; }
  message Side { repeated Range deflates = 1; repeated Range puffs = 2; uint64 puffed = 3; }
  message Header { int32 version = 1; Side before = 2; Side after = 3; int32 type = 4; }`).root.lookupType("Header");

function randomLayout(random: Random) {
  let bitOffset = 0;
  const extents = Array.from({ length: random.below(5) }, () => {
    bitOffset += 5000 + random.below(2 ** 30) * 2 ** random.below(12);
    return { bitOffset, bitLength: 500 + random.below(4000), puffLength: 300 + random.below(500) };
  });
  return layOut(extents, Math.ceil(bitOffset / 8) + 1000);
}

function sideOf({ extents, puffedBytes }: ReturnType<typeof layOut>) {
  return {
    deflates: extents.map(({ bitOffset, bitLength }) => ({ offset: bitOffset, length: bitLength })),
    puffs: extents.map(({ puffOffset, puffLength }) => ({ offset: 8 * puffOffset, length: 8 * puffLength })),
    puffed: puffedBytes,
  };
}

function framed(...parts: ArrayLike<number>[]) {
  const message = concat(parts.map((part) => Uint8Array.from(part)));
  return new ByteWriter().bytes(ascii("PUF1")).u32be(message.length).bytes(message).view();
}

const read = (header: Uint8Array) => readPuffinHeader(new StreamReader([header], "the patch"), DEFAULT_LIMITS);

Deno.test("a header is spelled as protobufjs spells it, and reads back", async () => {
  const random = new Random(1);
  for (let round = 0; round < 100; round++) {
    const [oldLayout, newLayout] = [randomLayout(random), randomLayout(random)];
    const type = round % 2;
    const fields = { version: 1, before: sideOf(oldLayout), after: sideOf(newLayout), ...type ? { type } : {} };
    const header = framed(Header.encode(fields).finish());
    assertBytes(puffinHeader(oldLayout, newLayout, type), header);
    assert.deepEqual(await read(header), { version: 1, type, oldLayout, newLayout });
  }
});

Deno.test("unknown fields of every wire type are skipped", async () => {
  const known = Header.encode({ version: 1, before: { puffed: 7 }, after: { puffed: 9 } }).finish();
  const unknown = new protobuf.Writer()
    .uint32(9 << 3).int64(-1)
    .uint32(9 << 3 | 1).fixed64(1)
    .uint32(900 << 3 | 2).string("a note")
    .uint32(9 << 3 | 3).uint32(8 << 3 | 3).uint32(1 << 3).uint32(5).uint32(8 << 3 | 4).uint32(9 << 3 | 4)
    .uint32(9 << 3 | 5).fixed32(1)
    .finish();
  assert.deepEqual(await read(framed(unknown, known, unknown)), await read(framed(known)));
});

Deno.test("malformed fields are refused", async () => {
  const cases: [number[], RegExp][] = [
    [[1 << 3], /runs past/],
    [[2 << 3 | 2, 1, 3 << 3, 5], /runs past/],
    [[2 << 3 | 2, 9, 0], /runs past/],
    [[9 << 3 | 3], /runs past/],
    [[9 << 3 | 4], /impossible type/],
    [[9 << 3 | 7], /impossible type/],
    [[0, 0], /without a number/],
    [[1 << 3, ...Array(7).fill(128), 16], /impossibly large/],
    [[9 << 3, ...Array(10).fill(128), 0], /impossibly long/],
  ];
  for (const [message, expected] of cases) await assertFails(() => read(framed(message)), "corrupt", expected);
});
