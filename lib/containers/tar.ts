// Where a tar file's members lie: ustar, GNU and pax, as POSIX.1-2001 and the GNU tar manual describe them.
import type { Range } from "../base/bytes.ts";
import { MIB } from "../base/limits.ts";
import { read, type Source } from "../io/source.ts";

const BLOCK_BYTES = 512;
const NAME: Range = { offset: 0, length: 100 };
const SIZE: Range = { offset: 124, length: 12 };
const CHECKSUM: Range = { offset: 148, length: 8 };
const TYPE_OFFSET = 156;
const MAGIC: Range = { offset: 257, length: 6 };
const PREFIX: Range = { offset: 345, length: 155 };
/** A regular file, the same in old formats, and a contiguous file. */
const FILE_TYPES = ["0", "\0", "7"];
/** Links, devices, folders and pipes have no data, whatever their size says. */
const DATALESS_TYPES = ["1", "2", "3", "4", "5", "6"];
const GNU_LONG_NAME = "L";
const PAX_HEADER = "x";
const MAX_EXTENDED_HEADER_BYTES = MIB;
const SPACE = 0x20;
const decoder = new TextDecoder();

export interface TarMember extends Range {
  name: string;
}

/** The regular files, and the offset after the last good record, which is 0 if the source is no tar file. */
export function readTar(source: Source): { members: TarMember[]; end: number } {
  const members: TarMember[] = [];
  let end = 0;
  let extended: { name?: string; length?: number } = {};
  while (end + BLOCK_BYTES <= source.size) {
    const header = read(source, end, BLOCK_BYTES);
    const type = String.fromCharCode(header[TYPE_OFFSET]);
    if (!isTarHeader(header)) break;
    const offset = end + BLOCK_BYTES;
    const length = DATALESS_TYPES.includes(type) ? 0 : extended.length ?? numberAt(header, SIZE);
    if (!(length >= 0 && offset + length <= source.size)) break;
    end = Math.min(source.size, offset + Math.ceil(length / BLOCK_BYTES) * BLOCK_BYTES);
    if ((type === GNU_LONG_NAME || type === PAX_HEADER) && length <= MAX_EXTENDED_HEADER_BYTES) {
      const bytes = read(source, offset, length);
      extended = type === PAX_HEADER ? readPax(decoder.decode(bytes)) : { name: textAt(bytes, { offset: 0, length }) };
      continue;
    }
    if (FILE_TYPES.includes(type)) members.push({ name: extended.name ?? nameOf(header), offset, length });
    extended = {};
  }
  return { members, end };
}

/** Old formats have no magic, so the checksum is what tells. It counts its own field as spaces. */
export function isTarHeader(header: Uint8Array): boolean {
  const stated = header.length < BLOCK_BYTES ? NaN : numberAt(header, CHECKSUM);
  if (!(stated > 0)) return false;
  let sum = SPACE * CHECKSUM.length;
  for (let at = 0; at < BLOCK_BYTES; at++) {
    if (at < CHECKSUM.offset || at >= CHECKSUM.offset + CHECKSUM.length) sum += header[at];
  }
  return sum === stated;
}

function nameOf(header: Uint8Array): string {
  // GNU tar, whose magic ends in a space, keeps other fields where the prefix would be.
  const prefix = textAt(header, MAGIC) === "ustar" ? textAt(header, PREFIX) : "";
  return (prefix && `${prefix}/`) + textAt(header, NAME);
}

function readPax(text: string): { name?: string; length?: number } {
  const size = /^\d+ size=(\d+)$/m.exec(text)?.[1];
  return { name: /^\d+ path=(.*)$/m.exec(text)?.[1], length: size === undefined ? undefined : Number(size) };
}

function textAt(bytes: Uint8Array, { offset, length }: Range): string {
  const field = bytes.subarray(offset, offset + length);
  const end = field.indexOf(0);
  return decoder.decode(end < 0 ? field : field.subarray(0, end));
}

/** Octal text, or big-endian binary if the top bit is set. NaN if it is neither. */
function numberAt(header: Uint8Array, { offset, length }: Range): number {
  const field = header.subarray(offset, offset + length);
  if (field[0] === 0x80) return field.subarray(1).reduce((value, byte) => value * 256 + byte, 0);
  return parseInt(String.fromCharCode(...field), 8);
}
