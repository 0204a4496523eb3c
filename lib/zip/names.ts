import { CENTRAL_HEADER_BYTES, type CentralRecord } from "./records.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
/** Bytes 128 to 255 of code page 437, which a name without the UTF-8 flag is in by the specification. */
const CP437_HIGH = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

export function nameBytesOf(directory: Uint8Array, record: CentralRecord): Uint8Array {
  const start = record.recordOffset + CENTRAL_HEADER_BYTES;
  return directory.subarray(start, start + record.nameBytes);
}

/** An entry's name. Many tools write UTF-8 without its flag, so bytes that are valid UTF-8 are taken as that. */
export function entryName(directory: Uint8Array, record: CentralRecord): string {
  const bytes = nameBytesOf(directory, record);
  try {
    return UTF8.decode(bytes);
  } catch {
    return Array.from(bytes, (byte) => byte < 128 ? String.fromCharCode(byte) : CP437_HIGH[byte - 128]).join("");
  }
}
