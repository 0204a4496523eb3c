// Frozen: the fixed start of a native patch. docs/native-format.md specifies the format that this folder implements.
import { corrupt, unsupported } from "../../../base/errors.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import { crc32, SHA256_BYTES } from "../../../io/checksums.ts";
import { Cursor, MAX_VARINT_BYTES } from "../../../io/cursor.ts";
import type { StreamReader } from "../../../io/stream_reader.ts";
import { MAGICS } from "../../common/format.ts";
import { LATEST_REVISION } from "./revision.ts";

const MAX_HEADER_BYTES = MAGICS.native.length + 1 + 2 * (MAX_VARINT_BYTES + SHA256_BYTES) + 1 + 4;

export interface FileIdentity {
  size: number;
  sha256: Uint8Array;
}

export interface Header {
  revision: number;
  old: FileIdentity;
  new: FileIdentity;
  /** How many times the delta's output is folded to give the new file. */
  layerCount: number;
}

export function needsNewerRelease(what: string): Error {
  return unsupported(`the patch uses ${what}, and needs a newer deltapuff`);
}

export function encodeHeader(header: Header): Uint8Array {
  const out = new ByteWriter().bytes(MAGICS.native).u8(header.revision);
  for (const { size, sha256 } of [header.old, header.new]) out.varint(size).bytes(sha256);
  out.u8(header.layerCount);
  // With a check of its own, a damaged header is not taken for a wrong old file.
  return out.u32(crc32(out.view())).view();
}

export async function readHeader(patch: StreamReader): Promise<Header> {
  const bytes = await patch.peek(MAX_HEADER_BYTES);
  const cursor = new Cursor(bytes, "the patch");
  cursor.skip(MAGICS.native.length);
  const revision = cursor.u8();
  const identity = () => ({ size: cursor.varint(), sha256: cursor.bytes(SHA256_BYTES) });
  const header = { revision, old: identity(), new: identity(), layerCount: cursor.u8() };
  if (crc32(bytes.subarray(0, cursor.offset)) !== cursor.u32()) throw corrupt("the patch's header is damaged");
  // Every revision has this header, so that a damaged number is not taken for a later one.
  if (revision === 0) throw corrupt("the patch's header is invalid");
  if (revision > LATEST_REVISION) throw needsNewerRelease(`version ${revision} of the native format`);
  patch.consume(cursor.offset);
  return header;
}
