// The format leaves a patch uncompressed, so users wrap it in gzip, zlib or raw deflate.
import { GZIP_SIGNATURE, GZIP_TRAILER_BYTES, gzipHeaderBytes } from "../../containers/gzip.ts";
import { ZLIB_TRAILER_BYTES, zlibHeaderBytes } from "../../containers/zlib.ts";
import { deflateStream } from "../../deflate/deflate_stream.ts";
import { inflatePiece, PIECE_INPUT_BYTES, type Resume, slideWindow } from "../../deflate/inflate.ts";
import { corrupt, truncated, unlessBadData } from "../../errors.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { NO_BYTES, release, startsWith } from "../../io/bytes.ts";
import type { Sink } from "../../io/sink.ts";
import { chunksOf, MemorySource, type Source } from "../../io/source.ts";
import { StreamReader } from "../../io/stream_reader.ts";
import type { Effort, Job } from "../../job.ts";
import { openArena } from "../../kernels/codecs.ts";
import { MAGICS } from "../formats.ts";

export type Wrapping = "none" | "gzip" | "zlib" | "raw deflate";

/** Level 9 crawls along a patch's runs of zeros, for a few percent. */
const LEVEL_BY_EFFORT: Record<Effort, number> = { fast: 4, default: 7, max: 9 };
const UNKNOWN_SYSTEM = 255;

/** Whether the bytes ahead inflate to the start of a patch. Consumes nothing. */
export async function isWrappedPatch(patch: StreamReader): Promise<boolean> {
  return await findWrapper(patch) !== undefined;
}

/** A reader of the patch itself. By the time it ends, it has checked the wrapper's checksum and that nothing follows. */
export async function unwrap(outer: StreamReader): Promise<{ patch: StreamReader; wrapping: Wrapping }> {
  const isBare = startsWith(await outer.peek(MAGICS.fileByFile.length), MAGICS.fileByFile);
  const wrapper = isBare ? undefined : await findWrapper(outer);
  if (!wrapper) return { patch: outer, wrapping: "none" };
  outer.consume(wrapper.headerBytes);
  const read = { "gzip": gzipMembers, "zlib": zlibStream, "raw deflate": inflated }[wrapper.wrapping];
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield* read(outer);
    if (!await outer.atEnd()) throw corrupt("the patch is followed by other bytes");
  }
  return { patch: new StreamReader(chunks(), "the patch"), wrapping: wrapper.wrapping };
}

/** Uses our own deflater, whose bytes are the same on every runtime. */
export async function writeGzip(patch: Source, sink: Sink, job: Job): Promise<void> {
  const { crc32 } = await import("../../io/checksums.ts");
  let checksum = 0, done = 0;
  const chunks = chunksOf(patch).map((chunk) => {
    checksum = crc32(chunk, checksum);
    job.progress("compress", done += chunk.length, patch.size);
    return chunk;
  });
  // No flags, time or level hint.
  await sink.write(new ByteWriter().bytes(GZIP_SIGNATURE).u8(0).u32(0).u8(0).u8(UNKNOWN_SYSTEM).view());
  const settings = { level: LEVEL_BY_EFFORT[job.effort], strategy: 0, wrapped: false };
  for await (const output of deflateStream(job.pool, chunks, settings)) await sink.write(output);
  await sink.write(new ByteWriter().u32(checksum).u32(patch.size % 2 ** 32).view());
}

async function findWrapper(
  outer: StreamReader,
): Promise<{ wrapping: Exclude<Wrapping, "none">; headerBytes: number } | undefined> {
  const head = await outer.peek(PIECE_INPUT_BYTES), source = new MemorySource(head);
  const headers = [["gzip", gzipHeaderBytes(source, 0)], ["zlib", zlibHeaderBytes(source, 0)], [
    "raw deflate",
    0,
  ]] as const;
  for (const [wrapping, headerBytes] of headers) {
    if (headerBytes === undefined) continue;
    const piece = unlessBadData(() =>
      inflatePiece({ input: head.subarray(headerBytes), history: NO_BYTES, firstBit: 0 })
    );
    if (piece && startsWith(piece.plain, MAGICS.fileByFile)) return { wrapping, headerBytes };
  }
  return undefined;
}

async function* gzipMembers(outer: StreamReader): AsyncGenerator<Uint8Array> {
  const { crc32 } = await import("../../io/checksums.ts");
  for (let headerBytes: number | undefined = 0; headerBytes !== undefined;) {
    outer.consume(headerBytes);
    let checksum = 0, size = 0;
    for await (const text of inflated(outer)) {
      checksum = crc32(text, checksum);
      size += text.length;
      yield text;
    }
    const trailer = await outer.cursor(GZIP_TRAILER_BYTES);
    if (trailer.u32() !== checksum || trailer.u32() !== size % 2 ** 32) {
      throw corrupt("the patch fails its gzip checksum");
    }
    headerBytes = gzipHeaderBytes(new MemorySource(await outer.peek(PIECE_INPUT_BYTES)), 0);
  }
}

async function* zlibStream(outer: StreamReader): AsyncGenerator<Uint8Array> {
  let checksum = 1;
  for await (const text of inflated(outer)) {
    const arena = openArena(), start = arena.put(text);
    checksum = arena.kernels.adler32(checksum, start, start + text.length) >>> 0;
    yield text;
  }
  if ((await outer.cursor(ZLIB_TRAILER_BYTES)).u32be() !== checksum) throw corrupt("the patch fails its zlib checksum");
}

/** The text of the raw deflate stream ahead, in pieces that are not empty. Leaves `outer` just after the stream. */
async function* inflated(outer: StreamReader): AsyncGenerator<Uint8Array> {
  let history = NO_BYTES, resume: Resume = { firstBit: 0 };
  for (let isLast = false; !isLast;) {
    // Topping up only when half is used keeps a well-compressed patch from being joined anew for every piece.
    if (outer.buffered.length < PIECE_INPUT_BYTES / 2) await outer.peek(PIECE_INPUT_BYTES);
    const input = outer.buffered.subarray(0, PIECE_INPUT_BYTES);
    if (input.length === 0) throw truncated("the patch");
    const { plain, sequences, endBit, openBlock, ...piece } = inflatePiece({ input, history, ...resume });
    release(sequences);
    isLast = piece.isLast;
    outer.consume(isLast ? Math.ceil(endBit / 8) : Math.floor(endBit / 8));
    resume = { firstBit: endBit % 8, openBlock };
    history = slideWindow(history, plain);
    if (plain.length > 0) yield plain;
  }
}
