import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { crc32 as kernelCrc32, KernelSha256 } from "../../lib/kernels/hashes.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { Random } from "../support/random.ts";

const random = new Random(1);
const DATA = random.bytes(300_000);
/** Every length of the padding, and both sides of where the CRC starts to fold and of the kernel's input area. */
const LENGTHS = [...Array(130).keys(), 9599, 9600, 9601, 9616, 131_071, 131_072, 131_073, DATA.length];

function* piecesOf(bytes: Uint8Array): Generator<Uint8Array> {
  while (bytes.length > 0) {
    const length = random.below(bytes.length + 1);
    yield bytes.subarray(0, length);
    bytes = bytes.subarray(length);
  }
}

Deno.test("the kernels' hashes are the runtime's, however the input is cut and though calls alternate", () => {
  for (const bytes of LENGTHS.map((length) => DATA.subarray(0, length))) {
    const inPieces = new KernelSha256();
    const whole = new KernelSha256();
    let crc = 0;
    whole.update(bytes);
    for (const piece of piecesOf(bytes)) {
      inPieces.update(piece);
      crc = kernelCrc32(piece, crc);
    }
    for (const hash of [inPieces, whole]) assertBytes(hash.digest(), createHash("sha256").update(bytes).digest());
    assert.deepEqual([crc, kernelCrc32(bytes, 0)], [crc32(bytes), crc32(bytes)]);
  }
});
