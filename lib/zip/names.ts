import { viewOf } from "../base/bytes.ts";
import { invalidArgument } from "../base/errors.ts";
import { crc32 } from "../io/checksums.ts";
import {
  CENTRAL_HEADER_BYTES,
  centralExtraOf,
  type CentralRecord,
  extraBlocks,
  FLAG_UTF8,
  MAX_U16,
  UNICODE_PATH_EXTRA_ID,
} from "./records.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
/** Bytes 128 to 255 of code page 437, which a name without the UTF-8 flag is in by the specification. */
const CP437_HIGH = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";
/** A Unicode path block starts with its version and the CRC-32 of the name that it stands for. */
const UNICODE_PATH_HEADER_BYTES = 5;
const NOT_ASCII = /[\u0080-\uffff]/;
/** V8 cannot make a string much longer than 512 MiB, and a copy of a huge directory is not worth its memory. */
const MAX_BULK_BYTES = 2 ** 26;
const encoder = new TextEncoder();

export function nameBytesOf(directory: Uint8Array, record: CentralRecord): Uint8Array {
  const start = record.recordOffset + CENTRAL_HEADER_BYTES;
  return directory.subarray(start, start + record.nameBytes);
}

/** An entry's name. Many tools write UTF-8 without its flag, so bytes that are valid UTF-8 are taken as that. */
export function entryName(directory: Uint8Array, record: CentralRecord): string {
  const bytes = nameBytesOf(directory, record);
  return unicodePath(directory, record) ?? utf8OrUndefined(bytes) ??
    Array.from(bytes, (byte) => byte < 128 ? String.fromCharCode(byte) : CP437_HIGH[byte - 128]).join("");
}

/** `entryName` of every record. ASCII names are cut from one decoding of the directory, which saves a call each. */
export function entryNames(directory: Uint8Array, records: readonly CentralRecord[]): string[] {
  if (directory.length > MAX_BULK_BYTES) return records.map((record) => entryName(directory, record));
  const text = new TextDecoder("latin1").decode(directory);
  return records.map((record) => {
    const start = record.recordOffset + CENTRAL_HEADER_BYTES;
    const name = text.slice(start, start + record.nameBytes);
    return record.extraBytes > UNICODE_PATH_HEADER_BYTES || NOT_ASCII.test(name) ? entryName(directory, record) : name;
  });
}

/** The bytes of a name for a new entry. Refuses one that would unpack outside its folder (4.4.17). */
export function encodeName(name: string): Uint8Array {
  if (typeof name !== "string" || name === "" || name.includes("\0") || !name.isWellFormed()) {
    throw invalidArgument(`${JSON.stringify(name)} is not a name for an entry`);
  }
  if (/^([/\\]|[A-Za-z]:[/\\])|(^|[/\\])\.\.($|[/\\])/.test(name)) {
    throw invalidArgument(`an entry's name must be relative and without "..", unlike ${name}`);
  }
  const bytes = encoder.encode(name);
  if (bytes.length > MAX_U16) throw invalidArgument(`an entry's name takes at most 65,535 bytes, not ${bytes.length}`);
  return bytes;
}

/** Only ASCII takes one byte a character, and needs no flag. */
export function utf8Flag(name: string, nameBytes: Uint8Array): number {
  return nameBytes.length === name.length ? 0 : FLAG_UTF8;
}

/** A block whose CRC does not match was left behind by a tool that renamed the entry. */
function unicodePath(directory: Uint8Array, record: CentralRecord): string | undefined {
  if (record.extraBytes <= UNICODE_PATH_HEADER_BYTES) return undefined;
  for (const { id, data } of extraBlocks(centralExtraOf(directory, record))) {
    if (id !== UNICODE_PATH_EXTRA_ID || data.length <= UNICODE_PATH_HEADER_BYTES || data[0] !== 1) continue;
    if (viewOf(data).getUint32(1, true) !== crc32(nameBytesOf(directory, record))) continue;
    return utf8OrUndefined(data.subarray(UNICODE_PATH_HEADER_BYTES));
  }
  return undefined;
}

function utf8OrUndefined(bytes: Uint8Array): string | undefined {
  try {
    return UTF8.decode(bytes);
  } catch {
    return undefined;
  }
}
