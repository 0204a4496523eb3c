// Pairs of any size, written an entry at a time from fixed seeds. node:zlib compresses them.
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createWriteStream } from "node:fs";
import { crc32, createGzip, deflateRawSync } from "node:zlib";
import { ascii, viewOf } from "../lib/base/bytes.ts";
import { KIB, MIB } from "../lib/base/limits.ts";
import { ByteWriter } from "../lib/io/byte_writer.ts";
import { buildTar, type FileEntry } from "../tests/support/archives.ts";
import { Random } from "../tests/support/random.ts";
import type { Pair } from "./corpus.ts";
import * as Zip from "../lib/zip/records.ts";

export interface Shape {
  isZip: boolean;
  entryCount: number;
  /** On average. Sizes run from half of this to one and a half times it. */
  entryBytes: number;
  level: number;
  /** For a zip: only one entry in so many is deflated, and the rest are stored. */
  deflateEvery?: number;
}

export const SHAPES: Record<string, Shape> = {
  "zip-30m": { isZip: true, entryCount: 1400, entryBytes: 48 * KIB, level: 6 },
  "zip-300m": { isZip: true, entryCount: 14_000, entryBytes: 48 * KIB, level: 6 },
  "tgz-30m": { isZip: false, entryCount: 1500, entryBytes: 48 * KIB, level: 6 },
  "tgz-300m": { isZip: false, entryCount: 15_000, entryBytes: 48 * KIB, level: 6 },
  "zip64-4g": { isZip: true, entryCount: 4600, entryBytes: MIB, level: 6, deflateEvery: 16 },
  "gzip-4g": { isZip: false, entryCount: 4300, entryBytes: MIB, level: 2 },
  "zip-200k-entries": { isZip: true, entryCount: 200_000, entryBytes: 400, level: 6 },
};

/** In the new file one entry in so many is edited, and one in so many is written anew. */
const EDIT_EVERY = 10;
const REWRITE_EVERY = 101;
const WORD_COUNT = 4096;
const WORD_BYTES = 8;
const TAR_END_BYTES = 1024;
const ZIP_VERSION = 45;
/** 1 January 1980. */
const DOS_TIME = 0x00210000;

/** Words padded with spaces to eight bytes, so that one costs two stores. */
const WORD_LENGTHS = new Uint8Array(WORD_COUNT);
const WORDS = (() => {
  const random = new Random(1);
  const words = new Uint8Array(WORD_COUNT * WORD_BYTES).fill(32);
  for (let index = 0; index < WORD_COUNT; index++) {
    const letters = random.bytes(2 + random.below(6)).map((byte) => 97 + byte % 26);
    words.set(letters, index * WORD_BYTES);
    WORD_LENGTHS[index] = letters.length + 1;
  }
  return viewOf(words);
})();

/** Text that repeats no other entry's, and deflates to about a third. */
function textOf(random: Random, length: number): Uint8Array {
  const text = new Uint8Array(length + WORD_BYTES);
  const view = viewOf(text);
  let state = 1 + random.below(2 ** 31);
  for (let at = 0; at < length;) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    const word = (state & (WORD_COUNT - 1)) >> (state >>> 29);
    view.setUint32(at, WORDS.getUint32(word * WORD_BYTES));
    view.setUint32(at + 4, WORDS.getUint32(word * WORD_BYTES + 4));
    at += WORD_LENGTHS[word];
  }
  return text.subarray(0, length);
}

function* entriesOf({ entryCount, entryBytes }: Shape, isNew: boolean): Generator<FileEntry> {
  for (let index = 0; index < entryCount; index++) {
    const isRewritten = isNew && index % REWRITE_EVERY === REWRITE_EVERY - 1;
    const random = new Random(2 * index + Number(isRewritten));
    const text = textOf(random, (entryBytes >> 1) + random.below(entryBytes));
    const bytes = isNew && index % EDIT_EVERY === 0 ? random.edit(text, 3) : text;
    yield { name: `folder-${index >> 7}/file-${index}.txt`, bytes };
  }
}

function* tarOf(entries: Iterable<FileEntry>): Generator<Uint8Array> {
  for (const entry of entries) yield buildTar([entry]).subarray(0, -TAR_END_BYTES);
  yield new Uint8Array(TAR_END_BYTES);
}

/** Uses zip64 records only where a count or an offset needs them. */
function* zipOf(entries: Iterable<FileEntry>, { level, deflateEvery = 1 }: Shape): Generator<Uint8Array> {
  const directory = new ByteWriter();
  let offset = 0;
  let count = 0;
  for (const entry of entries) {
    const { bytes } = entry;
    const name = ascii(entry.name);
    const isDeflated = count++ % deflateEvery === 0;
    const data = isDeflated ? deflateRawSync(bytes, { level }) : bytes;
    const fields = new ByteWriter().u16(ZIP_VERSION).u16(0).u16(isDeflated ? Zip.METHOD_DEFLATED : Zip.METHOD_STORED)
      .u32(DOS_TIME).u32(crc32(bytes)).u32(data.length).u32(bytes.length).u16(name.length).view();
    const extra = offset < Zip.MAX_U32 ? new ByteWriter() : new ByteWriter().u16(Zip.ZIP64_EXTRA_ID).u16(8).u64(offset);
    directory.u32(Zip.CENTRAL_SIGNATURE).u16(ZIP_VERSION).bytes(fields).u16(extra.length).u16(0).u16(0).u16(0).u32(0)
      .u32(Math.min(offset, Zip.MAX_U32)).bytes(name).bytes(extra.view());
    const local = new ByteWriter().u32(Zip.LOCAL_SIGNATURE).bytes(fields).u16(0).bytes(name).bytes(data).view();
    offset += local.length;
    yield local;
  }
  const directoryBytes = directory.length;
  const shortCount = Math.min(count, Zip.MAX_U16);
  if (count >= Zip.MAX_U16 || offset >= Zip.MAX_U32) {
    directory.u32(Zip.ZIP64_END_SIGNATURE).u64(Zip.ZIP64_END_RECORD_BYTES - 12).u16(ZIP_VERSION).u16(ZIP_VERSION)
      .u32(0).u32(0).u64(count).u64(count).u64(directoryBytes).u64(offset);
    directory.u32(Zip.ZIP64_LOCATOR_SIGNATURE).u32(0).u64(offset + directoryBytes).u32(1);
  }
  yield directory.u32(Zip.END_SIGNATURE).u32(0).u16(shortCount).u16(shortCount).u32(directoryBytes)
    .u32(Math.min(offset, Zip.MAX_U32)).u16(0).view();
}

/** Writes both files into `folder`. `plainBytes` is the size of the new file's entries. */
export async function generatePair(name: string, shape: Shape, folder: string): Promise<Pair & { plainBytes: number }> {
  const [oldPath, newPath] = ["old", "new"].map((side) => join(folder, `${side}.${shape.isZip ? "zip" : "tgz"}`));
  let plainBytes = 0;
  function* counted(entries: Iterable<FileEntry>): Generator<FileEntry> {
    for (const entry of entries) {
      plainBytes += entry.bytes.length;
      yield entry;
    }
  }
  const write = (entries: Iterable<FileEntry>, path: string) =>
    shape.isZip
      ? pipeline(zipOf(entries, shape), createWriteStream(path))
      : pipeline(tarOf(entries), createGzip({ level: shape.level, chunkSize: MIB }), createWriteStream(path));
  await Promise.all([write(entriesOf(shape, false), oldPath), write(counted(entriesOf(shape, true)), newPath)]);
  return { name, kind: shape.isZip ? "zip" : "gzip", oldPath, newPath, plainBytes };
}
