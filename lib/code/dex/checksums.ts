// The header's checksum and signature. Each covers all of the file that follows it.
import { viewOf } from "../../base/bytes.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Source } from "../../io/source.ts";
import { STRIP_BYTES, type Workspace } from "./workspace.ts";

export const CHECKSUM_OFFSET = 8;
export const SIGNED_OFFSET = 32;

const ADLER_MODULUS = 65521;
// FIPS 180-4, 5.3.1 and 5.1.1.
const SHA1_START = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0];
const SHA1_BLOCK_BYTES = 64;
const SHA1_LENGTH_BYTES = 8;

/** What the bytes from CHECKSUM_OFFSET to SIGNED_OFFSET should be: an Adler-32, and the SHA-1 that it starts with. */
export function expectedSums(dex: Source, workspace: Workspace): Uint8Array {
  const { kernels, top } = workspace;
  const state = workspace.allocate(4 * SHA1_START.length);
  const strip = workspace.allocate(STRIP_BYTES + 2 * SHA1_BLOCK_BYTES);
  workspace.top = top;
  workspace.words(state, SHA1_START.length).set(SHA1_START);
  const signedBytes = dex.size - SIGNED_OFFSET;
  let signedSum = 1;
  for (let doneBytes = 0; doneBytes <= signedBytes; doneBytes += STRIP_BYTES) {
    const end = strip + Math.min(STRIP_BYTES, signedBytes - doneBytes);
    dex.readInto(workspace.view(strip, end), SIGNED_OFFSET + doneBytes);
    signedSum = kernels.adler32(signedSum, strip, end);
    const padding = end - strip < STRIP_BYTES ? sha1Padding(signedBytes) : [];
    workspace.view(end, end + padding.length).set(padding);
    kernels.sha1Blocks(state, strip, end + padding.length);
  }
  const signature = new ByteWriter();
  for (const word of workspace.words(state, SHA1_START.length)) signature.u32be(word);
  workspace.view(strip, strip + signature.length).set(signature.view());
  const signatureSum = kernels.adler32(1, strip, strip + signature.length);
  return new ByteWriter().u32(joinAdler32(signatureSum, signedSum, signedBytes)).bytes(signature.view()).view();
}

function sha1Padding(messageBytes: number): Uint8Array {
  const blockCount = Math.ceil((messageBytes + 1 + SHA1_LENGTH_BYTES) / SHA1_BLOCK_BYTES);
  const padding = new Uint8Array(blockCount * SHA1_BLOCK_BYTES - messageBytes);
  padding[0] = 0x80;
  viewOf(padding).setBigUint64(padding.length - SHA1_LENGTH_BYTES, 8n * BigInt(messageBytes));
  return padding;
}

/** The Adler-32 of two runs of bytes end to end (RFC 1950, 8.2). It spares a second pass over the file. */
function joinAdler32(first: number, second: number, secondBytes: number): number {
  const carried = (first & 0xffff) + ADLER_MODULUS - 1;
  const low = (carried + (second & 0xffff)) % ADLER_MODULUS;
  const high = ((first >>> 16) + (second >>> 16) + carried * secondBytes) % ADLER_MODULUS;
  return high * 2 ** 16 + low;
}
