// Brotli through node:zlib. DecompressionStream gives all the output of an input chunk at once, which for a few hundred
// bytes of a patch can be a gigabyte.
import type { Transform } from "node:stream";
import zlib from "node:zlib";
import { corrupt, DeltapuffError, truncated } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { JoinedSource, MemorySource, readUpTo, type Source } from "../../io/source.ts";
import type { Chunks } from "../../io/stream_reader.ts";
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
  // A copy, because a small Buffer shares its memory with others.
  return new Uint8Array(zlib.brotliCompressSync(bytes, optionsFor(bytes.length, quality)));
}

/** For a source too large to hold. */
export function packBrotliStream(source: Source, quality: number, onRead: OnRead): AsyncGenerator<Uint8Array> {
  return pump(piecesOf(source), zlib.createBrotliCompress(optionsFor(source.size, quality)), onRead);
}

/** Decodes a source that is one brotli stream, and nothing more unless it `mayHaveTail`. */
export async function* unpackBrotli(packed: Source, mayHaveTail = false): AsyncGenerator<Uint8Array> {
  // The decoder does not say whether its stream was complete. It was if it leaves a byte after the end unread.
  const decoder = zlib.createBrotliDecompress({ chunkSize: CHUNK_BYTES });
  yield* decode(piecesOf(new JoinedSource().append(packed).append(new MemorySource(Uint8Array.of(0)))), decoder);
  if (decoder.bytesWritten > packed.size) throw truncated("the patch");
  if (decoder.bytesWritten < packed.size && !mayHaveTail) {
    throw corrupt("the patch has bytes after the end of a brotli section");
  }
}

/** For a reader of a stream's first bytes, which need not hold the rest. Does not check where the stream ends. */
export function unpackBrotliStart(packed: Chunks): AsyncGenerator<Uint8Array> {
  return decode(packed, zlib.createBrotliDecompress({ chunkSize: CHUNK_BYTES }));
}

async function* decode(packed: Chunks, decoder: Transform): AsyncGenerator<Uint8Array> {
  try {
    yield* pump(packed, decoder);
  } catch (error) {
    throw error instanceof DeltapuffError ? error : corrupt("a brotli section of the patch is damaged or cut short");
  }
}

function* piecesOf(source: Source): Generator<Uint8Array> {
  for (let offset = 0; offset < source.size; offset += CHUNK_BYTES) yield readUpTo(source, offset, CHUNK_BYTES);
}

function optionsFor(size: number, quality: number): zlib.BrotliOptions {
  const windowBits = Math.min(
    Math.max(Math.ceil(Math.log2(size + WINDOW_GAP_BYTES)), MIN_WINDOW_BITS),
    MAX_WINDOW_BITS,
  );
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN } = zlib.constants;
  return { chunkSize: CHUNK_BYTES, params: { [BROTLI_PARAM_QUALITY]: quality, [BROTLI_PARAM_LGWIN]: windowBits } };
}

/** Feeds the codec a chunk at a time, as it asks for them, and yields its output. */
async function* pump(chunks: Chunks, codec: Transform, onRead?: OnRead): AsyncGenerator<Uint8Array> {
  const feed = async (): Promise<void> => {
    for await (const chunk of chunks) {
      if (codec.destroyed) break;
      await new Promise((resolve) => codec.write(chunk, resolve));
      await onRead?.(chunk.length);
    }
    codec.end();
  };
  feed().catch((error) => codec.destroy(error));
  // Views of a Buffer are Buffers, which take several times as long to make.
  for await (const chunk of codec) yield new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
}

export const packBrotliTask = task("packBrotli", packBrotli);
