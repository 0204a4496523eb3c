// PUF1, the header's length, and a proto3 message that lists the extents of both files.
import { type Range, startsWith } from "../../base/bytes.ts";
import { corrupt, unsupported } from "../../base/errors.ts";
import { checkLimit, type Limits } from "../../base/limits.ts";
import { checkLayout, pairExtents, type PuffLayout } from "../../deflate/puff/layout.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { MAGICS } from "../common/format.ts";
import { MessageReader, messageTag, MessageWriter, varintTag } from "./protobuf.ts";

export interface PuffinHeader {
  version: number;
  /** The kind of delta that follows. */
  type: number;
  oldLayout: PuffLayout;
  newLayout: PuffLayout;
}

export const TYPE_BSDIFF = 0;
export const TYPE_ZUCCHINI = 1;
const VERSION = 1;

const HEADER = { version: varintTag(1), source: messageTag(2), target: messageTag(3), type: varintTag(4) };
const STREAM = { deflate: messageTag(1), puff: messageTag(2), puffedBytes: varintTag(3) };
const EXTENT = { offset: varintTag(1), length: varintTag(2) };

interface StreamInfo {
  deflates: Range[];
  puffs: Range[];
  puffedBytes: number;
}

export function puffinHeader(oldLayout: PuffLayout, newLayout: PuffLayout, type: number = TYPE_BSDIFF): Uint8Array {
  const writer = new MessageWriter()
    .number(HEADER.version, VERSION)
    .message(HEADER.source, streamInfoOf(oldLayout))
    .message(HEADER.target, streamInfoOf(newLayout));
  // proto3 leaves out a field that is 0.
  if (type !== TYPE_BSDIFF) writer.number(HEADER.type, type);
  const message = writer.view();
  return new ByteWriter().bytes(MAGICS.puffin).u32be(message.length).bytes(message).view();
}

/** Reads the header and checks all that it says against itself. */
export async function readPuffinHeader(patch: StreamReader, limits: Limits): Promise<PuffinHeader> {
  const start = await patch.cursor(MAGICS.puffin.length + 4);
  if (!startsWith(start.bytes(MAGICS.puffin.length), MAGICS.puffin)) throw corrupt("the patch is not a Puffin patch");
  const length = start.u32be();
  checkLimit(limits, "maxHeaderBytes", length, "the size of the patch's header");
  const reader = new MessageReader(await patch.read(length));

  const [source, target] = [0, 1].map((): StreamInfo => ({ deflates: [], puffs: [], puffedBytes: 0 }));
  let version = 0;
  let type = TYPE_BSDIFF;
  while (!reader.atEnd) {
    const tag = reader.number();
    if (tag === HEADER.version) version = reader.number();
    else if (tag === HEADER.type) type = reader.number();
    else if (tag === HEADER.source) readStreamInfo(reader.message(), source, limits);
    else if (tag === HEADER.target) readStreamInfo(reader.message(), target, limits);
    else reader.skipValue(tag);
  }
  if (version > VERSION) throw unsupported(`the Puffin patch has version ${version}; only ${VERSION} is supported`);
  const [oldLayout, newLayout] = [source, target].map(({ deflates, puffs, puffedBytes }) =>
    checkLayout(pairExtents(deflates, puffs), puffedBytes, limits)
  );
  return { version, type, oldLayout, newLayout };
}

function streamInfoOf({ extents, puffedBytes }: PuffLayout): MessageWriter {
  const info = new MessageWriter();
  for (const { bitOffset, bitLength } of extents) info.message(STREAM.deflate, extentOf(bitOffset, bitLength));
  // The puffs are given in bits too.
  for (const { puffOffset, puffLength } of extents) info.message(STREAM.puff, extentOf(8 * puffOffset, 8 * puffLength));
  return info.number(STREAM.puffedBytes, puffedBytes);
}

function extentOf(offset: number, length: number): MessageWriter {
  return new MessageWriter().number(EXTENT.offset, offset).number(EXTENT.length, length);
}

function readStreamInfo(reader: MessageReader, info: StreamInfo, limits: Limits): void {
  while (!reader.atEnd) {
    const tag = reader.number();
    if (tag === STREAM.deflate) info.deflates.push(readExtent(reader.message(), 1));
    else if (tag === STREAM.puff) info.puffs.push(readExtent(reader.message(), 8));
    else if (tag === STREAM.puffedBytes) info.puffedBytes = reader.number();
    else reader.skipValue(tag);
    checkLimit(limits, "maxEntries", Math.max(info.deflates.length, info.puffs.length), "the number of extents");
  }
}

function readExtent(reader: MessageReader, unitBits: number): Range {
  let offset = 0;
  let length = 0;
  while (!reader.atEnd) {
    const tag = reader.number();
    if (tag === EXTENT.offset) offset = reader.number();
    else if (tag === EXTENT.length) length = reader.number();
    else reader.skipValue(tag);
  }
  if (length === 0) throw corrupt("the patch's header has an empty extent");
  return { offset: offset / unitBits, length: length / unitBits };
}
