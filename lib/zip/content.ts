// Reads an entry's content, checked against its size and CRC-32.
import { NO_BYTES } from "../base/bytes.ts";
import { corrupt, DeltapuffError, isBadData, unsupported } from "../base/errors.ts";
import { checkLimit, type Limits, MIB } from "../base/limits.ts";
import { crc32 } from "../io/checksums.ts";
import { readUpTo, SliceSource, type Source } from "../io/source.ts";
import type { Listing } from "./catalog.ts";
import { locateData } from "./reader.ts";
import { type CentralRecord, FLAG_ENCRYPTED, isDeflate64, isDeflated, isStored, methodName } from "./records.ts";

/** Loaded on first use: most edits inflate nothing. */
let inflaterModule: typeof import("../deflate/inflate/inflater.ts") | undefined;

/** Puts the name of the file or entry before an error that blames its bytes. */
export function blame(name: string, error: unknown): unknown {
  return isBadData(error) ? new DeltapuffError(error.code, `${name}: ${error.message}`, { cause: error }) : error;
}

export function checkReadable({ name, record }: Listing, limits: Limits): void {
  if (record.flags & FLAG_ENCRYPTED) throw unsupported(`${name} is encrypted, so it can only be copied as it is`);
  if (!isStored(record) && !isDeflated(record) && !isDeflate64(record)) {
    throw unsupported(`${name} is compressed with ${methodName(record.method)}, so it can only be copied as it is`);
  }
  checkLimit(limits, "maxOutputBytes", record.size, `the size of ${name}`);
}

/** Pieces that the caller owns. The last comes only after the check, so a damaged entry never arrives whole. */
export async function* contentOf(archive: Source, { name, record }: Listing): AsyncGenerator<Uint8Array> {
  try {
    const { offset, length } = locateData(archive, record);
    const data = new SliceSource(archive, offset, length);
    let size = 0;
    let crc = 0;
    let held = NO_BYTES;
    // Some writers mark an empty entry as deflated and give it no stream.
    for await (const piece of isStored(record) || length === 0 ? storedPieces(data) : inflatedPieces(data, record)) {
      if (piece.length === 0) continue;
      size += piece.length;
      if (size > record.size) throw corrupt(`it is longer than its stated ${record.size} bytes`);
      crc = crc32(piece, crc);
      if (held.length > 0) yield held;
      held = piece;
    }
    if (size !== record.size) throw corrupt(`it has ${size} bytes instead of its stated ${record.size}`);
    if (crc !== record.crc32) throw corrupt("it fails its CRC-32 check");
    if (held.length > 0) yield held;
  } catch (error) {
    throw blame(name, error);
  }
}

/** Joins the pieces of `contentOf`. An entry of one piece is not copied. */
export async function gather({ name, record }: Listing, pieces: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  let bytes: Uint8Array = new Uint8Array(0);
  let size = 0;
  for await (const piece of pieces) {
    if (size === 0) bytes = piece.length === record.size ? piece : allocate(name, record.size);
    if (bytes !== piece) bytes.set(piece, size);
    size += piece.length;
  }
  return bytes;
}

function allocate(name: string, size: number): Uint8Array {
  try {
    return new Uint8Array(size);
  } catch {
    throw unsupported(`${name} is too large for memory at ${size} bytes; read it as a stream`);
  }
}

function* storedPieces(data: Source): Generator<Uint8Array> {
  for (let offset = 0; offset < data.size; offset += MIB) yield readUpTo(data, offset, MIB);
}

async function* inflatedPieces(data: Source, record: CentralRecord): AsyncGenerator<Uint8Array> {
  inflaterModule ??= await import("../deflate/inflate/inflater.ts");
  const inflater = new inflaterModule.Inflater(data, { isDeflate64: isDeflate64(record) });
  while (!inflater.isDone) yield inflater.next().plain;
}
