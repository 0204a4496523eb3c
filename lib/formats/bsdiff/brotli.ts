import { KIB } from "../../base/limits.ts";
import { host } from "../../host/host.ts";
import type { BrotliSettings } from "../../host/types.ts";
import { readUpTo, type Source } from "../../io/source.ts";
import { task } from "../../pool/task.ts";

const CHUNK_BYTES = 64 * KIB;
const MIN_WINDOW_BITS = 16;
/** The largest that every decoder takes. */
const MAX_WINDOW_BITS = 24;
/** A window holds this many bytes fewer than its power of two. */
const WINDOW_GAP_BYTES = 16;

/** Told of each chunk that the codec has taken. Rejecting stops the codec. */
type OnRead = (bytes: number) => Promise<void>;

export function packBrotli({ bytes, quality }: { bytes: Uint8Array; quality: number }): Uint8Array {
  return host.brotli.pack(bytes, settingsFor(bytes.length, quality));
}

/** Whether `packBrotliStream` surely gives the bytes of `packBrotli`. It cannot tell that a full block is the last. */
export function packsAlike(size: number): boolean {
  return size % CHUNK_BYTES !== 0;
}

/** For a source too large to hold, or a thread that must stay responsive. */
export function packBrotliStream(source: Source, quality: number, onRead: OnRead): AsyncGenerator<Uint8Array> {
  async function* reported(): AsyncGenerator<Uint8Array> {
    for (const piece of piecesOf(source)) {
      yield piece;
      await onRead(piece.length);
    }
  }
  return host.brotli.encoder(settingsFor(source.size, quality)).run(reported());
}

function* piecesOf(source: Source): Generator<Uint8Array> {
  for (let offset = 0; offset < source.size; offset += CHUNK_BYTES) yield readUpTo(source, offset, CHUNK_BYTES);
}

function settingsFor(size: number, quality: number): BrotliSettings {
  const windowBits = Math.min(
    Math.max(Math.ceil(Math.log2(size + WINDOW_GAP_BYTES)), MIN_WINDOW_BITS),
    MAX_WINDOW_BITS,
  );
  return { quality, windowBits, totalBytes: size };
}

export const packBrotliTask = task("packBrotli", packBrotli);
