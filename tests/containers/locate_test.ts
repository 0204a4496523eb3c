import { deflateRawSync, deflateSync, inflateRawSync } from "node:zlib";
import { locateDeflates } from "../../lib/api/building_blocks.ts";
import { ascii, concat, viewOf } from "../../lib/base/bytes.ts";
import { MIB } from "../../lib/base/limits.ts";
import type { RunOptions } from "../../lib/pool/job.ts";
import { CENTRAL, CENTRAL_HEADER_BYTES, END_RECORD_BYTES } from "../../lib/zip/records.ts";
import { buildGzip, buildZip } from "../support/archives.ts";
import { assert } from "../support/assert.ts";
import { Random } from "../support/random.ts";

const random = new Random(1);
const texts = [3000, 100, 50_000].map((length) => random.text(length));
const entries = texts.map((bytes, index) => ({ name: `${index}`, bytes }));

/** Each stream that is found, as its container and the index of the text that zlib inflates it to. */
async function found(file: Uint8Array, options?: RunOptions): Promise<string> {
  return (await locateDeflates(file, options)).map(({ offset, length, container }) => {
    assert.throws(() => inflateRawSync(file.subarray(offset, offset + length - 1)));
    const plain = inflateRawSync(file.subarray(offset, offset + length));
    return `${container} ${texts.findIndex((text) => plain.equals(text))}`;
  }).join(", ");
}

Deno.test("raw deflate and zlib are told by content", async () => {
  assert.equal(await found(deflateRawSync(texts[2])), "raw 2");
  assert.equal(await found(concat([deflateSync(texts[0]), ascii("junk")])), "zlib 0");
});

Deno.test("other files have no streams", async () => {
  const startsLikeDeflate = concat([Uint8Array.of(3, 0), texts[0]]);
  for (const file of [new Uint8Array(), Uint8Array.of(0x78), texts[0], random.bytes(999), startsLikeDeflate]) {
    assert.equal(await found(file), "");
  }
});

Deno.test("gzip members are found with every header field, up to trailing bytes", async () => {
  const fields = { extra: random.bytes(700), name: "name", comment: "comment", headerCrc: true };
  const file = concat([buildGzip(texts[2], fields), buildGzip(texts[1], { level: 0 }), buildGzip(texts[0])]);
  for (const tail of [new Uint8Array(), new Uint8Array(512), file.subarray(0, 2000)]) {
    assert.equal(await found(concat([file, tail])), "gzip 2, gzip 1, gzip 0");
  }
  assert.equal(await found(file.subarray(0, -5)), "gzip 2, gzip 1, gzip 0");
});

Deno.test("zip entries are found with zip64, descriptors, a prefix and a signing block", async () => {
  const signing = { beforeDirectory: concat([random.bytes(4080), ascii("APK Sig Block 42")]) };
  const prefix = ascii("#!/bin/sh\n");
  for (const options of [{}, { zip64: true }, { descriptors: true }, { prefix }, { prefix, zip64: true }, signing]) {
    assert.equal(await found(buildZip(entries, options)), "zip 0, zip 1, zip 2");
  }
});

Deno.test("archives stored in a zip are searched, as deep as the limit allows", async () => {
  const file = buildZip([
    { name: "inner.zip", method: 0, bytes: buildZip([entries[0]]) },
    entries[1],
    { name: "inner.gz", method: 0, bytes: buildGzip(texts[2]) },
  ]);
  assert.equal(await found(file), "zip 0, zip 1, gzip 2");
  assert.equal(await found(file, { limits: { maxDepth: 1 } }), "zip 1");
});

Deno.test("damaged, encrypted and otherwise compressed entries are passed over", async () => {
  const compressed = deflateRawSync(texts[0]);
  const odd = [{ compressed: compressed.subarray(0, 500) }, { compressed: Uint8Array.of(7) }, { flags: 1 }, {
    method: 9,
    compressed,
  }];
  assert.equal(await found(buildZip([...odd.map((change) => ({ ...entries[0], ...change })), entries[1]])), "zip 1");
});

Deno.test("entries that share their data are found once", async () => {
  const file = buildZip([entries[0], entries[0]]);
  const lastRecord = file.length - END_RECORD_BYTES - CENTRAL_HEADER_BYTES - 1;
  viewOf(file).setUint32(lastRecord + CENTRAL.headerOffset, 0, true);
  assert.equal(await found(file), "zip 0");
});

Deno.test("an entry of several pieces is found alike on workers and inline", async () => {
  const large = { name: "large", bytes: random.bytes(3 * MIB).map((byte) => byte & 63), level: 1 };
  for (const jobs of [1, 2]) {
    assert.equal(await found(buildZip([entries[0], large, entries[1]]), { jobs }), "zip 0, zip -1, zip 1");
  }
});
