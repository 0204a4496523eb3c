// A round trip alone would pass if nothing were opened, so each case also bounds the patch: the edit is a few bytes in
// text that compresses to tens of kilobytes.
import { deflateRawSync, deflateSync } from "node:zlib";
import { ascii, concat, NO_BYTES } from "../../../lib/base/bytes.ts";
import { diff, explain } from "../../../mod.ts";
import { buildGzip, buildPng, buildTar, buildZip, type ZipOptions } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { publicFiles, run, temporaryFolder, testWith } from "../../support/environment.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { raw, stockZlib } from "../../support/stock_zlib.ts";

const random = new Random(1);
const BEFORE = random.text(120_000);
const OTHER = random.text(30_000);
const NOISE = random.bytes(3000);
const AFTER = concat([BEFORE.subarray(0, 500), ascii("changed!"), BEFORE.subarray(508)]);

const deflated = (name: string, bytes: Uint8Array) => ({ name, bytes, compressed: stockZlib(bytes, raw(6)) });
const zip = (bytes: Uint8Array, options?: ZipOptions) =>
  buildZip([deflated("a", bytes), deflated("b", OTHER)], options);
const gzip = (bytes: Uint8Array) => buildGzip(bytes, { compressed: stockZlib(bytes, raw(9)) });
const tar = (bytes: Uint8Array) => buildTar([{ name: "first", bytes: OTHER }, { name: "second", bytes }]);

const WRAPPINGS: Record<string, (text: Uint8Array) => Uint8Array> = {
  "raw deflate": (text) => deflateRawSync(text),
  "raw deflate with bytes after it": (text) => concat([deflateRawSync(text), NOISE]),
  "zlib": (text) => deflateSync(text),
  "gzip with every header field": (text) => buildGzip(text, { extra: NOISE, name: "n", comment: "c", headerCrc: true }),
  "gzip members and trailing bytes": (text) => concat([gzip(OTHER), gzip(text), gzip(NO_BYTES), NOISE]),
  "gzip with a wrong CRC": (text) => gzip(text).map((byte, at, all) => at === all.length - 6 ? ~byte : byte),
  "zip": zip,
  "zip with descriptors": (text) => zip(text, { descriptors: true }),
  "zip64 with descriptors": (text) => zip(text, { descriptors: true, zip64: true }),
  "zip with a prefix, a signing block and a comment": (text) =>
    zip(text, { prefix: NOISE, beforeDirectory: NOISE, comment: ascii("c") }),
  "PNG": (text) => buildPng(text),
  "PNG in many chunks": (text) => buildPng(text, { chunkBytes: 1000 }),
  "a jar in a tar.gz": (text) => gzip(tar(zip(text))),
  "a stored apk in a zip": (text) => buildZip([{ name: "app.apk", bytes: zip(text), method: 0 }]),
  "a PNG in a zip in a zip in gzip": (text) => gzip(zip(zip(buildPng(text, { chunkBytes: 8192 })))),
  "zlib and raw deflate in a tar": (text) =>
    buildTar([{ name: "z", bytes: deflateSync(text) }, { name: "r", bytes: deflateRawSync(text) }]),
  "a zip inside unknown bytes": (text) => concat([NOISE, zip(text), OTHER, OTHER, OTHER]),
  "gzip inside unknown bytes": (text) => concat([NOISE, gzip(text), NOISE]),
  "an installer script with a tar.gz of jars": (text) => concat([ascii("#!/bin/sh\n"), gzip(tar(zip(text)))]),
};

for (const [name, wrap] of Object.entries(WRAPPINGS)) {
  Deno.test(`a small edit gives a small patch: ${name}`, async () => {
    const { length } = await roundTrip(wrap(BEFORE), wrap(AFTER));
    assert.ok(length < 700, `the patch has ${length} bytes`);
  });
}

Deno.test("nesting is opened to the stated depth and no further", async () => {
  const [before, after] = [BEFORE, AFTER].map((text) => gzip(gzip(gzip(text))));
  assert.ok((await roundTrip(before, after, { limits: { maxDepth: 3 } })).length < 700);
  assert.ok((await roundTrip(before, after, { limits: { maxDepth: 2 } })).length > 3000);
});

Deno.test("content is found across a change of container", async () => {
  assert.ok((await roundTrip(gzip(tar(BEFORE)), zip(AFTER))).length < 400);
  assert.ok((await roundTrip(zip(BEFORE), AFTER)).length < 200);
});

Deno.test("CRCs, sizes, offsets and a common time cost under a byte an entry", async () => {
  const texts = Array.from({ length: 400 }, () => random.text(200 + random.below(600)));
  for (const options of [{}, { descriptors: true }]) {
    const archive = (level: number, year: number) => {
      const bytes = buildZip(
        texts.map((text, at) => ({ name: `${at}`, bytes: text, compressed: stockZlib(text, raw(level)) })),
        options,
      );
      for (let at = 0; at < bytes.length; at++) {
        if (bytes[at] !== 0x50 || bytes[at + 1] !== 0x4b) continue;
        if (bytes[at + 2] === 3 && bytes[at + 3] === 4) bytes[at + 13] = year;
        if (bytes[at + 2] === 1 && bytes[at + 3] === 2) bytes[at + 15] = year;
      }
      return bytes;
    };
    const { length } = await roundTrip(archive(1, 80), archive(9, 82));
    assert.ok(length < texts.length, `the patch has ${length} bytes`);
  }
});

Deno.test("entries pair by path, content, versioned name and similarity, and draw on unchanged ones", async () => {
  const [moved, versioned, similar, lent] = [0, 1, 2, 3].map(() => random.text(20_000));
  const before = buildZip([
    deflated("same", lent),
    deflated("x", moved),
    deflated("lib-1.1.jar", zip(versioned)),
    deflated("one", similar),
  ]);
  const after = buildZip([
    deflated("two", random.edit(similar, 2)),
    deflated("lib-1.2.jar", zip(random.edit(versioned, 2))),
    deflated("fork", random.edit(lent, 2)),
    deflated("y", moved),
    deflated("same", lent),
  ]);
  assert.ok((await roundTrip(before, after)).length < 600);
  const found = Object.fromEntries(
    (await explain(before, after)).entries.map(({ name, status, oldName }) => [name, `${status} ${oldName ?? ""}`]),
  );
  const expected = {
    "two": "renamed one",
    "y": "renamed x",
    "lib-1.2.jar": "renamed lib-1.1.jar",
    "fork": "new ",
    "same": "unchanged ",
  };
  for (const [name, status] of Object.entries(expected)) assert.equal(found[name], status, name);
});

Deno.test("a new version of an archive finds the old one that stays beside it", async () => {
  const [first, second] = [{ name: "lib-1.1.jar", bytes: zip(BEFORE) }, { name: "lib-1.2.jar", bytes: zip(AFTER) }];
  const outers = [buildTar, buildZip, (entries) => buildZip(entries.map((entry) => ({ ...entry, method: 0 })))];
  for (const outer of outers) {
    const { length } = await roundTrip(outer([first]), outer([first, second]));
    assert.ok(length < 700, `the patch has ${length} bytes`);
  }
});

Deno.test("an entry with no partner is inflated only where that is cheaper", async () => {
  const before = zip(BEFORE);
  const text = random.text(200_000);
  const noise = random.bytes(100_000);
  const after = buildZip([deflated("a", BEFORE), deflated("text", text), deflated("noise", noise)]);
  const reasons = Object.fromEntries((await explain(before, after)).entries.map(({ name, reason }) => [name, reason]));
  assert.match(reasons.noise, /cheaper left compressed/);
  assert.ok((await roundTrip(before, after)).length < noise.length + 0.9 * stockZlib(text, raw(6)).length);
});

Deno.test("damaged, encrypted and misdescribed entries are carried as they are", async () => {
  const odd = (text: Uint8Array) => {
    const stream = stockZlib(text, raw(6));
    return buildZip([
      { name: "cut", bytes: text, compressed: stream.subarray(0, 900) },
      { name: "encrypted", bytes: text, compressed: stream.subarray(900, 1800), flags: 1 },
      {
        name: "longer than stated",
        bytes: OTHER.subarray(0, 9),
        compressed: stockZlib(text.subarray(0, 2000), raw(6)),
      },
      { name: "wrong CRC", bytes: new Uint8Array(text.length), compressed: stream },
      { name: "bzip2", bytes: text, compressed: text.subarray(0, 900), method: 12 },
    ]);
  };
  assert.ok((await roundTrip(odd(BEFORE), odd(AFTER))).length < 4000);
});

Deno.test("identical inputs give under 200 bytes, and unrelated ones hardly more than the new size", async () => {
  for (const file of [NO_BYTES, zip(BEFORE), new Uint8Array(70_000_000)]) {
    assert.ok((await roundTrip(file, file)).length < 200);
  }
  const unrelated = [
    NO_BYTES,
    random.bytes(1),
    random.bytes(3_000_000),
    gzip(random.bytes(200_000)),
    zip(random.bytes(20)),
  ];
  for (const after of unrelated) {
    for (const before of [NO_BYTES, NOISE]) {
      assert.ok((await roundTrip(before, after)).length <= after.length * 1.001 + 200);
    }
  }
});

Deno.test("the patch is the same for any number of jobs, at every effort", async () => {
  const texts = Array.from({ length: 60 }, () => random.text(random.pick([500, 9000, 60_000])));
  const large = random.text(1_500_000);
  const [before, after] = [0, 9].map((edits) =>
    buildZip([...texts, large].map((text, at) => ({ name: `${at}`, bytes: random.edit(text, edits) })))
  );
  for (const effort of ["fast", "default", "max"] as const) {
    const inline = await diff(before, after, { jobs: 1, effort, verify: false });
    assertBytes(await roundTrip(before, after, { jobs: 3, effort }), inline);
  }
});

testWith(
  ["shared"],
  "every public file is rebuilt from nothing, from itself damaged, and from its neighbour",
  async () => {
    let neighbour = NO_BYTES;
    for (const path of publicFiles()) {
      const file = Deno.readFileSync(path);
      const middle = file.length >> 1;
      await roundTrip(file.with(middle, ~file[middle]), file);
      await roundTrip(neighbour, file);
      await roundTrip(NO_BYTES, file, { effort: "fast" });
      neighbour = file;
    }
  },
);

testWith(["tar", "zip"], "tar's long names and Info-ZIP's archives, as those tools write them", async () => {
  using folder = temporaryFolder();
  const name = `${"long".repeat(40)}.jar`;
  for (const format of ["gnu", "posix"]) {
    const files = [];
    for (const text of [BEFORE, AFTER]) {
      folder.write("text", text);
      folder.write(name, (await run(["zip", "-", "text"], { cwd: folder.path })).stdout);
      files.push((await run(["tar", `--format=${format}`, "-czf", "-", name], { cwd: folder.path })).stdout);
    }
    assert.ok((await roundTrip(files[0], files[1])).length < 700);
    assert.ok((await explain(files[0], files[1])).entries.some((entry) => entry.name === `${name}!/text`));
  }
});
