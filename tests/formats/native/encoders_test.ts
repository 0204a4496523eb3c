// The families of revision 2, against the real encoders.
import { type Driver, GO, KLAUSPOST, MINIZ_OXIDE, programOf } from "../../../bench/drivers.ts";
import { concat, NO_BYTES } from "../../../lib/base/bytes.ts";
import { MIB } from "../../../lib/base/limits.ts";
import { diff } from "../../../mod.ts";
import { buildGzip, buildZip } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { run, testWith } from "../../support/environment.ts";
import { Random } from "../../support/random.ts";
import { testWithRelease } from "../../support/release.ts";
import { raw, stockZlib } from "../../support/stock_zlib.ts";
import { onlyStream, readFixture, smallPatch } from "./prediction_support.ts";

const GZIP_HEADER_BYTES = 10;
const GZIP_TRAILER_BYTES = 8;

interface RealEncoder {
  needs: string[];
  encode(text: Uint8Array, level: number): Promise<Uint8Array>;
}

async function filter(command: string[], stdin: Uint8Array): Promise<Uint8Array> {
  const { code, stdout, stderr } = await run(command, { stdin });
  assert.equal(code, 0, stderr);
  return stdout;
}

function driven(driver: Driver, ...flags: string[]): RealEncoder {
  return {
    needs: driver.needs,
    encode: async (text, level) => filter([await programOf(driver), "-level", `${level}`, ...flags], text),
  };
}

const LIBDEFLATE: RealEncoder = {
  needs: ["libdeflate-gzip"],
  encode: (text, level) => filter(["libdeflate-gzip", `-${level}`], text),
};

/** The first of each one's levels is its usual one. */
const ENCODERS: [name: string, encoder: RealEncoder, levels: number[]][] = [
  ["libdeflate", LIBDEFLATE, [6, 1, 2, 3, 4, 5, 7, 8, 9]],
  ["miniz", driven(MINIZ_OXIDE), [6, 2, 3, 4, 5, 7]],
  ["Go", driven(GO), [1, 6]],
  ["klauspost", driven(KLAUSPOST), [5, 6]],
  ["pgzip", driven(KLAUSPOST, "-parallel"), [5]],
];

/** Stretches of words, of a few letters, of noise and of zeros, so that blocks end and the shortest match changes. */
function variedText(random: Random, byteLength: number): Uint8Array {
  const parts: Uint8Array[] = [];
  for (let index = 0; index < byteLength / 120_000; index++) {
    const letters = random.pick([2, 4, 12, 60]);
    parts.push(
      random.text(90_000),
      random.bytes(15_000).map((byte) => 48 + byte % letters),
      random.bytes(5_000),
      new Uint8Array(10_000),
    );
  }
  return concat(parts);
}

const SHORT = variedText(new Random(1), 240_000);
/** Two segments, and three of pgzip's strides. */
const LONG = variedText(new Random(2), 2_160_000);

for (const [name, { needs, encode }, levels] of ENCODERS) {
  testWith(needs, `${name} is named, and its parse costs next to nothing`, async () => {
    for (const level of levels) {
      const text = level === levels[0] ? LONG : SHORT;
      const { encoder, correctionBytes } = await onlyStream(await encode(text, level));
      assert.equal(encoder, `${name} level ${level}`);
      assert.ok(correctionBytes <= 50, `level ${level} needs ${correctionBytes} bytes`);
    }
  });

  testWith(needs, `an insertion into a stream from ${name} gives a small patch`, async () => {
    const edited = concat([LONG.subarray(0, 1000), new Random(3).text(21), LONG.subarray(1000)]);
    const { patch, revision } = await smallPatch(await encode(LONG, levels[0]), await encode(edited, levels[0]));
    assert.equal(revision, 2);
    assert.ok(patch.length <= 350, `the patch has ${patch.length} bytes`);
  });

  testWith(needs, `short entries from ${name} are rebuilt among those of zlib`, async () => {
    const random = new Random(4);
    const entries = [];
    for (const length of [40_000, 0, 1, 4, 5, 31, 127, 128, 300, 511, 512, 4000, 5001, 65_535, 65_536, 65_600]) {
      const bytes = random.text(length);
      const compressed = (await encode(bytes, levels[0])).subarray(GZIP_HEADER_BYTES, -GZIP_TRAILER_BYTES);
      entries.push({ name: `${length}`, bytes, compressed });
    }
    const fromZlib = entries.slice(-5).map(({ name, bytes }) => {
      return { name: `zlib ${name}`, bytes, compressed: stockZlib(bytes, raw(6)) };
    });
    const mixed = entries.toSpliced(-2, 0, ...fromZlib);
    const stored = buildZip(mixed.map(({ name, bytes }) => ({ name, bytes, method: 0 })));
    const { patch } = await smallPatch(stored, buildZip(mixed));
    assert.ok(patch.length <= 700, `the patch has ${patch.length} bytes`);
  });
}

testWith(KLAUSPOST.needs, "klauspost's tables may serve for so long that their block is cut", async () => {
  const text = concat([new Uint8Array(3 * MIB), SHORT]);
  const { encoder, correctionBytes } = await onlyStream(await driven(KLAUSPOST).encode(text, 5));
  assert.equal(encoder, "klauspost level 5");
  assert.ok(correctionBytes <= 200, `it needs ${correctionBytes} bytes`);
});

Deno.test("a stream from zlib needs nothing of revision 2", async () => {
  const [before, after] = [SHORT, new Random(5).edit(SHORT, 2)].map((text) => {
    return buildGzip(text, { compressed: stockZlib(text, raw(6)) });
  });
  assert.equal((await smallPatch(before, after)).revision, 1);
});

testWithRelease(
  "for release 1.0, the new families and Deflate64 give the patch that it makes itself",
  async (release) => {
    for (const name of ["libdeflate", "miniz", "go-fastest", "deflate64"]) {
      const { before, after } = readFixture(name);
      for (const old of [before, NO_BYTES]) {
        const patch = await diff(old, after, { jobs: 1, oldestApplier: "1.0" });
        assertBytes(patch, await release.diff(old, after, { jobs: 1 }), `the patches of ${name}`);
      }
    }
  },
);
