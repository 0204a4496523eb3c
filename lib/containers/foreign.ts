// Compression that deltapuff does not open. It is only named, so that reports can say why a patch is large.
import { toHex } from "../base/bytes.ts";
import { readUpTo, type Source } from "../io/source.ts";
import { type CentralRecord, FLAG_ENCRYPTED, isDeflated, isStored, methodName } from "../zip/records.ts";

const HEAD_BYTES = 10;
/** Each is matched against the first bytes in hex. */
const SIGNATURES: Record<string, RegExp> = {
  "xz": /^fd377a585a00/,
  "zstd": /^28b52ffd/,
  "bzip2": /^425a683[1-9]314159265359/,
  "lz4": /^04224d18/,
  "lzip": /^4c5a495001/,
  "7z": /^377abcaf271c/,
};

function compressedWith(name: string): string {
  return `it is compressed with ${name}, so it is diffed as it is`;
}

/** Why these bytes are not opened, if they are a compressed file of another kind. */
export function whyForeign(content: Source): string | undefined {
  const head = toHex(readUpTo(content, 0, HEAD_BYTES));
  const name = Object.keys(SIGNATURES).find((name) => SIGNATURES[name].test(head));
  return name && compressedWith(name);
}

/** Why a zip entry is not opened, if its method or its encryption is the cause. */
export function whyUnreadable(record: CentralRecord): string | undefined {
  if (isStored(record) || isDeflated(record)) return undefined;
  if (record.flags & FLAG_ENCRYPTED) return "it is encrypted, so it is diffed as it is";
  return compressedWith(methodName(record.method));
}
