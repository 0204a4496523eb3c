import { deflateRawSync } from "node:zlib";
import { concat } from "../../lib/base/bytes.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { runCli, temporaryFolder } from "../support/environment.ts";
import { INTEROP, interop } from "../support/interop.ts";
import { Random } from "../support/random.ts";

function puffin(operation: string, flags: Record<string, string | number>) {
  const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
  return runCli(["-operation", operation, "--verbose", ...args]);
}

/** Gives the lists that `--verbose` prints. */
async function succeeds(operation: string, flags: Record<string, string | number>): Promise<Record<string, string>> {
  const { code, stderr } = await puffin(operation, flags);
  assert.equal(code, 0, stderr);
  return Object.fromEntries(stderr.split("\n").map((line) => line.split(": ")));
}

Deno.test("puff prints the extents that huff takes, and puffhuff does both", async () => {
  using folder = temporaryFolder();
  const src_file = `${INTEROP}blocks/new.gz`;
  const puffed = `${folder.path}/puffed`;
  const dst_file = `${folder.path}/out`;
  const { src_deflates_bit, dst_puffs } = await succeeds("puff", { src_file, dst_file: puffed, src_file_type: "gzip" });
  assert.deepEqual([src_deflates_bit, dst_puffs], ["160:245273,245433:96469,", "20:42190,42210:16330,"]);
  assertBytes(Deno.readFileSync(puffed), interop("blocks/new.puff"));
  await succeeds("huff", { src_file: puffed, dst_file, dst_deflates_bit: src_deflates_bit, src_puffs: dst_puffs });
  assertBytes(Deno.readFileSync(dst_file), interop("blocks/new.gz"));
  await succeeds("puffhuff", { src_file, dst_file: puffed });
  assertBytes(Deno.readFileSync(puffed), interop("blocks/new.gz"));
  assert.equal((await succeeds("puff", { src_file, dst_file, src_file_type: "raw" })).dst_puffs, "");
});

Deno.test("puffpatch applies Puffin's patch without a cache", async () => {
  using folder = temporaryFolder();
  const dst_file = `${folder.path}/out`;
  const patch_file = `${INTEROP}cases/puffin.patch`;
  await succeeds("puffpatch", { src_file: `${INTEROP}cases/old.zip`, patch_file, dst_file, cache_size: 0 });
  assertBytes(Deno.readFileSync(dst_file), interop("cases/new.zip"));
});

Deno.test("--patch_algorithm=1 and diff's --patch-algorithm make the same Zucchini patch, which applies", async () => {
  using folder = temporaryFolder();
  const src_file = `${INTEROP}cases/old.zip`;
  const newPath = `${INTEROP}cases/new.zip`;
  const patch_file = `${folder.path}/patch`;
  await succeeds("puffdiff", { src_file, dst_file: newPath, patch_file, patch_algorithm: 1 });
  assert.match((await runCli(["inspect", patch_file])).text, /delta +Zucchini/);
  const { stdout } = await runCli(["diff", src_file, newPath, "-", "--format=puffin", "--patch-algorithm=zucchini"]);
  assertBytes(stdout, Deno.readFileSync(patch_file));
  await succeeds("puffpatch", { src_file, patch_file, dst_file: `${folder.path}/out`, cache_size: 0 });
  assertBytes(Deno.readFileSync(`${folder.path}/out`), interop("cases/new.zip"));
});

Deno.test("files inside an image are diffed and patched by their extents", async () => {
  using folder = temporaryFolder();
  const random = new Random(1);
  const text = random.text(20_000);
  const filler = random.bytes(50);
  const [before, after] = [text, concat([text, filler])].map((plain) => concat([filler, deflateRawSync(plain)]));
  const image = (file: Uint8Array) => concat([file.subarray(100), filler, file.subarray(0, 100)]);
  const extents = ({ length }: Uint8Array) => `${length - 50}:100,0:${length - 100}`;
  const patch_file = `${folder.path}/patch`;
  const shared = {
    src_file: folder.write("old", image(before)),
    src_extents: extents(before),
    dst_extents: extents(after),
    patch_file,
  };
  const { dst_deflates_bit } = await succeeds("puffdiff", {
    ...shared,
    dst_file: folder.write("new", image(after)),
    src_deflates_bit: `400:${8 * (before.length - 50)}`,
    dst_deflates_byte: `50:${after.length - 50}`,
  });
  assert.match(dst_deflates_bit, /^400:/);
  assert.ok(Deno.statSync(patch_file).size < 1000);
  const dst_file = folder.write("target", image(new Uint8Array(after.length)));
  await succeeds("puffpatch", { ...shared, dst_file });
  assertBytes(Deno.readFileSync(dst_file), image(after));
});

Deno.test("bad flags and extents are refused, and nothing is written", async () => {
  using folder = temporaryFolder();
  const files = { src_file: `${INTEROP}length-258-as-284.deflate`, dst_file: `${folder.path}/out` };
  const whole = `0:${8 * interop("length-258-as-284.deflate").length}`;
  const cases: [string, Record<string, string | number>, number, RegExp][] = [
    ["puff", { src_deflates_bit: "1-2" }, 2, /--src_deflates_bit needs offset:length/],
    ["puff", { src_deflates_bit: whole }, 1, /no puff gives back/],
    ["puff", { src_deflates_bit: "0:99999999" }, 1, /runs past the file/],
    ["puffpatch", {}, 2, /missing --patch_file/],
    ["puffdiff", { src_file: "-", dst_file: "-", patch_file: files.dst_file }, 2, /only one input/],
    ["puffpatch", { dst_file: "-", patch_file: files.src_file, dst_extents: "0:9" }, 2, /--dst_extents needs a file/],
    ["puffdiff", { patch_algorithm: 2 }, 2, /--patch_algorithm must be one of 0, 1/],
  ];
  for (const [operation, flags, expectedCode, message] of cases) {
    const { code, stderr } = await puffin(operation, { ...files, ...flags });
    assert.match(stderr, message);
    assert.equal(code, expectedCode);
  }
  assert.deepEqual(folder.names(), []);
});
