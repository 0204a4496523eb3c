// PUF1, the header's length, and a proto3 message that lists the extents of both files.
import { loadProtobuf, type ProtobufReader, type ProtobufWriter } from "../../../deps.ts";
import { type Range, startsWith } from "../../base/bytes.ts";
import { corrupt, DeltapuffError, unsupported } from "../../base/errors.ts";
import { checkLimit, type Limits } from "../../base/limits.ts";
import { checkLayout, pairExtents, type PuffLayout } from "../../deflate/puff/layout.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { MAGICS } from "../common/format.ts";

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

const varintTag = (field: number): number => field << 3;
const messageTag = (field: number): number => field << 3 | 2;
const HEADER = { version: varintTag(1), source: messageTag(2), target: messageTag(3), type: varintTag(4) };
const STREAM = { deflate: messageTag(1), puff: messageTag(2), puffedBytes: varintTag(3) };
const EXTENT = { offset: varintTag(1), length: varintTag(2) };

interface StreamInfo {
  deflates: Range[];
  puffs: Range[];
  puffedBytes: number;
}

export async function puffinHeader(
  oldLayout: PuffLayout,
  newLayout: PuffLayout,
  type: number = TYPE_BSDIFF,
): Promise<Uint8Array> {
  const writer = new (await loadProtobuf()).Writer().uint32(HEADER.version).uint32(VERSION);
  writeStreamInfo(writer.uint32(HEADER.source), oldLayout);
  writeStreamInfo(writer.uint32(HEADER.target), newLayout);
  // proto3 leaves out a field that is 0.
  if (type !== TYPE_BSDIFF) writer.uint32(HEADER.type).uint32(type);
  const message = writer.finish();
  return new ByteWriter().bytes(MAGICS.puffin).u32be(message.length).bytes(message).view();
}

/** Reads the header and checks all that it says against itself. */
export async function readPuffinHeader(patch: StreamReader, limits: Limits): Promise<PuffinHeader> {
  const start = await patch.cursor(MAGICS.puffin.length + 4);
  if (!startsWith(start.bytes(MAGICS.puffin.length), MAGICS.puffin)) throw corrupt("the patch is not a Puffin patch");
  const length = start.u32be();
  checkLimit(limits, "maxHeaderBytes", length, "the size of the patch's header");
  const message = await patch.read(length);
  const reader = new (await loadProtobuf()).Reader(message);

  const [source, target] = [0, 1].map((): StreamInfo => ({ deflates: [], puffs: [], puffedBytes: 0 }));
  let version = 0;
  let type = TYPE_BSDIFF;
  try {
    for (const tag of tagsOf(reader, length)) {
      if (tag === HEADER.version) version = readNumber(reader);
      else if (tag === HEADER.type) type = readNumber(reader);
      else if (tag === HEADER.source) readStreamInfo(reader, source, limits);
      else if (tag === HEADER.target) readStreamInfo(reader, target, limits);
      else skipField(reader, tag);
    }
  } catch (error) {
    throw error instanceof DeltapuffError ? error : corrupt("the patch's header is damaged");
  }
  if (version > VERSION) throw unsupported(`the Puffin patch has version ${version}; only ${VERSION} is supported`);
  const [oldLayout, newLayout] = [source, target].map(({ deflates, puffs, puffedBytes }) =>
    checkLayout(pairExtents(deflates, puffs), puffedBytes, limits)
  );
  return { version, type, oldLayout, newLayout };
}

function writeStreamInfo(writer: ProtobufWriter, { extents, puffedBytes }: PuffLayout): void {
  const writeExtent = (tag: number, offset: number, length: number) =>
    writer.uint32(tag).fork().uint32(EXTENT.offset).uint64(offset).uint32(EXTENT.length).uint64(length).ldelim();
  writer.fork();
  for (const { bitOffset, bitLength } of extents) writeExtent(STREAM.deflate, bitOffset, bitLength);
  // The puffs are given in bits too.
  for (const { puffOffset, puffLength } of extents) writeExtent(STREAM.puff, 8 * puffOffset, 8 * puffLength);
  writer.uint32(STREAM.puffedBytes).uint64(puffedBytes).ldelim();
}

function readStreamInfo(reader: ProtobufReader, info: StreamInfo, limits: Limits): void {
  for (const tag of tagsOf(reader, reader.uint32())) {
    if (tag === STREAM.deflate) info.deflates.push(readExtent(reader, 1));
    else if (tag === STREAM.puff) info.puffs.push(readExtent(reader, 8));
    else if (tag === STREAM.puffedBytes) info.puffedBytes = readNumber(reader);
    else skipField(reader, tag);
    checkLimit(limits, "maxEntries", Math.max(info.deflates.length, info.puffs.length), "the number of extents");
  }
}

function readExtent(reader: ProtobufReader, unitBits: number): Range {
  let offset = 0;
  let length = 0;
  for (const tag of tagsOf(reader, reader.uint32())) {
    if (tag === EXTENT.offset) offset = readNumber(reader);
    else if (tag === EXTENT.length) length = readNumber(reader);
    else skipField(reader, tag);
  }
  if (length === 0) throw corrupt("the patch's header has an empty extent");
  return { offset: offset / unitBits, length: length / unitBits };
}

/** The tags of a message of `length` bytes. The caller reads or skips each one's value. */
function* tagsOf(reader: ProtobufReader, length: number): Generator<number> {
  const end = reader.pos + length;
  while (reader.pos < end) yield reader.uint32();
  if (reader.pos > end) throw corrupt("a field of the patch's header runs past its message");
}

function skipField(reader: ProtobufReader, tag: number): void {
  if (tag >>> 3 === 0) throw corrupt("the patch's header has a field without a number");
  reader.skipType(tag & 7);
}

function readNumber(reader: ProtobufReader): number {
  const integer = reader.uint64();
  const value = typeof integer === "number" ? integer : (integer.high >>> 0) * 2 ** 32 + (integer.low >>> 0);
  if (!Number.isSafeInteger(value)) throw corrupt("the patch's header holds an impossibly large number");
  return value;
}
