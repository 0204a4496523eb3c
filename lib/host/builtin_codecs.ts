// SHA-256 and brotli from Node's modules. DecompressionStream would not do: it gives all the output of an input chunk at
// once, which for a few hundred bytes of a patch can be a gigabyte.
import type { Transform } from "node:stream";
import type { BrotliOptions, Zlib } from "node:zlib";
import { builtin } from "./builtins.ts";
import type { Brotli, BrotliSettings, RunningHash, StreamCodec } from "./types.ts";

const CHUNK_BYTES = 64 * 1024;

export function builtinSha256(): RunningHash {
  return builtin("crypto").createHash("sha256");
}

export const builtinBrotli: Brotli = {
  // A copy, because a small Buffer shares its memory with others.
  pack: (bytes, settings) => new Uint8Array(builtin("zlib").brotliCompressSync(bytes, optionsFor(settings))),
  encoder: (settings) => codecOf(builtin("zlib").createBrotliCompress(optionsFor(settings))),
  decoder: () => codecOf(builtin("zlib").createBrotliDecompress({ chunkSize: CHUNK_BYTES })),
};

function optionsFor({ quality, windowBits, totalBytes }: BrotliSettings): BrotliOptions {
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_PARAM_SIZE_HINT } = builtin("zlib").constants;
  return {
    chunkSize: CHUNK_BYTES,
    params: {
      [BROTLI_PARAM_QUALITY]: quality,
      [BROTLI_PARAM_LGWIN]: windowBits,
      [BROTLI_PARAM_SIZE_HINT]: Math.min(totalBytes, 2 ** 30),
    },
  };
}

function codecOf(transform: Transform & Zlib): StreamCodec {
  return {
    async *run(chunks) {
      feed(chunks, transform).catch((error) => transform.destroy(error));
      // Views of a Buffer are Buffers, which take several times as long to make.
      for await (const chunk of transform) yield new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    },
    get consumedBytes() {
      return transform.bytesWritten;
    },
  };
}

async function feed(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, transform: Transform): Promise<void> {
  for await (const chunk of chunks) {
    if (transform.destroyed) break;
    await new Promise((resolve) => transform.write(chunk, resolve));
  }
  transform.end();
}
