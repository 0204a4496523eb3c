// Small builders of the containers that hold deflate streams. They share no format code with lib.
import { crc32, deflateRawSync, deflateSync } from "node:zlib";
import { ascii, concat, NO_BYTES } from "../../lib/base/bytes.ts";
import { ByteWriter } from "../../lib/io/byte_writer.ts";

export interface FileEntry {
  name: string;
  bytes: Uint8Array;
}

export interface ZipEntry extends FileEntry {
  /** Default 8, deflate. 0 stores. */
  method?: number;
  /** The entry's data, from another encoder or damaged. Default: node:zlib's at `level`. */
  compressed?: Uint8Array;
  level?: number;
  flags?: number;
  /** Puts the CRC and sizes after the data. Overrides the archive's choice. */
  descriptor?: boolean;
  /** The local header's extra field. */
  extra?: Uint8Array;
}

export interface ZipOptions {
  descriptors?: boolean;
  zip64?: boolean;
  /** Bytes before the archive, which its offsets do not count. */
  prefix?: Uint8Array;
  /** Bytes between the last entry and the directory, as an APK's signing block is. */
  beforeDirectory?: Uint8Array;
  comment?: Uint8Array;
}

const WIDE = 0xffffffff;
/** 1 January 1980, 00:00. */
const DOS_TIME = 0x00210000;

export function buildZip(entries: ZipEntry[], options: ZipOptions = {}): Uint8Array {
  const { zip64 = false, prefix = NO_BYTES, beforeDirectory = NO_BYTES, comment = NO_BYTES } = options;
  const zip = new ByteWriter();
  const directory = new ByteWriter();
  const narrow = (value: number) => zip64 ? WIDE : value;
  const wideField = (...values: number[]) =>
    zip64
      ? values.reduce((field, value) => field.u64(value), new ByteWriter().u16(1).u16(8 * values.length)).view()
      : NO_BYTES;
  for (const entry of entries) {
    const { bytes, method = 8, level = 6, descriptor = options.descriptors ?? false } = entry;
    const data = entry.compressed ?? (method === 8 ? deflateRawSync(bytes, { level }) : bytes);
    const name = ascii(entry.name);
    const offset = zip.length;
    const crc = crc32(bytes);
    const sharedFields = (writer: ByteWriter, crc: number, compressedSize: number, size: number) =>
      writer.u16(zip64 ? 45 : 20).u16((entry.flags ?? 0) | (descriptor ? 8 : 0)).u16(method).u32(DOS_TIME)
        .u32(crc).u32(narrow(compressedSize)).u32(narrow(size)).u16(name.length);

    const [localCrc, localCompressedSize, localSize] = descriptor ? [0, 0, 0] : [crc, data.length, bytes.length];
    const extra = concat([wideField(localSize, localCompressedSize), entry.extra ?? NO_BYTES]);
    sharedFields(zip.u32(0x04034b50), localCrc, localCompressedSize, localSize);
    zip.u16(extra.length).bytes(name).bytes(extra).bytes(data);
    if (descriptor && zip64) zip.u32(0x08074b50).u32(crc).u64(data.length).u64(bytes.length);
    else if (descriptor) zip.u32(0x08074b50).u32(crc).u32(data.length).u32(bytes.length);

    const centralExtra = wideField(bytes.length, data.length, offset);
    sharedFields(directory.u32(0x02014b50).u16(45), crc, data.length, bytes.length);
    directory.u16(centralExtra.length).u16(0).u16(0).u16(0).u32(0).u32(narrow(offset)).bytes(name).bytes(centralExtra);
  }
  const directoryOffset = zip.bytes(beforeDirectory).length;
  const endOffset = zip.bytes(directory.view()).length;
  if (zip64) {
    zip.u32(0x06064b50).u64(44).u16(45).u16(45).u32(0).u32(0).u64(entries.length).u64(entries.length);
    zip.u64(directory.length).u64(directoryOffset).u32(0x07064b50).u32(0).u64(endOffset).u32(1);
  }
  const count = zip64 ? 0xffff : entries.length;
  zip.u32(0x06054b50).u32(0).u16(count).u16(count).u32(narrow(directory.length)).u32(narrow(directoryOffset));
  return concat([prefix, zip.u16(comment.length).bytes(comment).view()]);
}

export interface GzipOptions {
  /** The raw deflate stream. Default: node:zlib's at `level`. */
  compressed?: Uint8Array;
  level?: number;
  time?: number;
  extra?: Uint8Array;
  name?: string;
  comment?: string;
  headerCrc?: boolean;
}

/** One member. Join several for a file of many. */
export function buildGzip(bytes: Uint8Array, options: GzipOptions = {}): Uint8Array {
  const { level = 6, time = 0, extra, name, comment, headerCrc } = options;
  const flags = (headerCrc ? 2 : 0) | (extra ? 4 : 0) | (name === undefined ? 0 : 8) | (comment === undefined ? 0 : 16);
  const gzip = new ByteWriter().u16(0x8b1f).u8(8).u8(flags).u32(time).u8(0).u8(3);
  if (extra) gzip.u16(extra.length).bytes(extra);
  for (const text of [name, comment]) if (text !== undefined) gzip.bytes(ascii(text)).u8(0);
  if (headerCrc) gzip.u16(crc32(gzip.view()) & 0xffff);
  return gzip.bytes(options.compressed ?? deflateRawSync(bytes, { level })).u32(crc32(bytes)).u32(bytes.length).view()
    .slice();
}

const TAR_BLOCK_BYTES = 512;

/** A ustar archive of plain files whose names take at most 100 bytes. */
export function buildTar(entries: FileEntry[]): Uint8Array {
  const octal = (value: number, digits: number) => value.toString(8).padStart(digits, "0");
  const parts = entries.flatMap(({ name, bytes }) => {
    const header = new Uint8Array(TAR_BLOCK_BYTES);
    const put = (offset: number, text: string) => header.set(ascii(text), offset);
    put(0, name);
    put(
      100,
      [octal(0o644, 7), octal(0, 7), octal(0, 7), octal(bytes.length, 11), octal(0, 11), "        0"].join("\0"),
    );
    put(257, "ustar\x0000");
    put(148, `${octal(header.reduce((sum, byte) => sum + byte, 0), 6)}\0`);
    return [header, bytes, new Uint8Array(-bytes.length & (TAR_BLOCK_BYTES - 1))];
  });
  return concat([...parts, new Uint8Array(2 * TAR_BLOCK_BYTES)]);
}

export interface PngOptions {
  /** Default 64. The last row is filled with zeros. */
  width?: number;
  level?: number;
  /** The most bytes of the stream in one IDAT chunk. Default: all. */
  chunkBytes?: number;
}

/** An 8-bit grey image with unfiltered rows. */
export function buildPng(pixels: Uint8Array, options: PngOptions = {}): Uint8Array {
  const { width = 64, level = 6, chunkBytes = Infinity } = options;
  const height = Math.max(1, Math.ceil(pixels.length / width));
  const rows = new Uint8Array(height * (width + 1));
  for (let row = 0; row < height; row++) {
    rows.set(pixels.subarray(row * width, (row + 1) * width), row * (width + 1) + 1);
  }
  const png = new ByteWriter().u8(0x89).bytes(ascii("PNG\r\n\x1a\n"));
  const stream = deflateSync(rows, { level });
  const chunk = (type: string, data: Uint8Array) => {
    const body = concat([ascii(type), data]);
    png.u32be(data.length).bytes(body).u32be(crc32(body));
  };
  chunk("IHDR", new ByteWriter().u32be(width).u32be(height).u8(8).u32(0).view());
  for (let offset = 0; offset < stream.length; offset += chunkBytes) {
    chunk("IDAT", stream.subarray(offset, offset + chunkBytes));
  }
  chunk("IEND", NO_BYTES);
  return png.view().slice();
}
