// zlib streams are opened wherever they lie.
import { deflateSync } from "node:zlib";
import { concat } from "../../../lib/base/bytes.ts";
import { KIB, MIB } from "../../../lib/base/limits.ts";
import { findSignatures } from "../../../lib/containers/signatures.ts";
import { MemorySource } from "../../../lib/io/source.ts";
import { diff } from "../../../mod.ts";
import { buildZip } from "../../support/archives.ts";
import { assert, assertBytes } from "../../support/assert.ts";
import { run, temporaryFolder, testWith } from "../../support/environment.ts";
import { roundTrip } from "../../support/native.ts";
import { Random } from "../../support/random.ts";
import { testWithRelease } from "../../support/release.ts";
import { zlibStreams } from "./samples.ts";

Deno.test("every level and window size is found, also across the scanner's strips", () => {
  const random = new Random(1);
  const text = random.text(3000);
  for (const offset of [1, 256 * KIB - 2, 256 * KIB - 1, 256 * KIB]) {
    for (const [level, windowBits] of [[1, 15], [4, 9], [6, 15], [9, 12]]) {
      const file = concat([new Uint8Array(offset), deflateSync(text, { level, windowBits })]);
      assert.deepEqual(findSignatures(new MemorySource(file)).zlibs, [offset], `level ${level} at ${offset}`);
    }
  }
});

Deno.test("noise and machine code give few false starts", () => {
  using program = Deno.openSync(Deno.execPath());
  const code = new Uint8Array(8 * MIB);
  program.seekSync(-32 * MIB, Deno.SeekMode.End);
  program.readSync(code);
  for (const bytes of [new Random(2).bytes(8 * MIB), code]) {
    const { length } = findSignatures(new MemorySource(bytes)).zlibs;
    assert.ok(length < 200, `${length} false starts`);
  }
});

Deno.test("thousands of small streams pair by content, wherever they move", async () => {
  const random = new Random(3);
  const words = random.text(3000 * 900);
  const texts = Array.from({ length: 3000 }, (_, index) => words.subarray(900 * index, 900 * (index + 1)));
  const edited = texts.map((text, index) => index % 100 === 0 ? random.edit(text, 1) : text);
  const moved = [random.text(300), ...edited.slice(1500), ...edited.slice(10, 1500)];
  const patch = await roundTrip(zlibStreams(texts), zlibStreams(moved));
  assert.ok(patch.length < 2500, `${patch.length} bytes`);
});

Deno.test("a stream is opened inside an entry, and one with a wrong checksum still rebuilds", async () => {
  const random = new Random(4);
  const text = random.text(100_000);
  const [before, after] = [text, random.edit(text, 2)].map((page) => {
    const document = zlibStreams([page, page.subarray(500, 9000)]);
    document[document.length - 1] ^= 1;
    return buildZip([{ name: "manual.pdf", bytes: document }]);
  });
  const patch = await roundTrip(before, after);
  assert.ok(patch.length < 1500, `${patch.length} bytes`);
});

testWith(["git"], "an edit to one file of a git pack gives a small patch", async () => {
  using folder = temporaryFolder();
  const random = new Random(5);
  const git = async (args: string[], stdin?: Uint8Array) =>
    (await run(["git", ...args], { cwd: folder.path, stdin })).stdout;
  await git(["init", "-q"]);
  const text = random.text(200_000);
  const packs = [];
  for (const blob of [text, random.edit(text, 2)]) {
    packs.push(await git(["pack-objects", "-q", "--stdout"], await git(["hash-object", "-w", "--stdin"], blob)));
  }
  assert.ok(packs[1].length > 30_000);
  const patch = await roundTrip(packs[0], packs[1]);
  assert.ok(patch.length < 400, `${patch.length} bytes`);
});

testWithRelease("release 1.0 applies a patch of embedded streams", async (release) => {
  const random = new Random(6);
  const text = random.text(50_000);
  const [before, after] = [zlibStreams([text]), zlibStreams([random.edit(text, 2)])];
  const patch = await diff(before, after);
  assert.ok(patch.length < 400, `${patch.length} bytes`);
  assertBytes(await release.apply(before, patch, { jobs: 1 }), after);
});
