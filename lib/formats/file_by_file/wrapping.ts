// The format leaves a patch uncompressed, so users wrap it in gzip, zlib or raw deflate.
import { equalBytes, NO_BYTES, release, startsWith } from "../../base/bytes.ts";
import { corrupt, truncated, unlessBadData } from "../../base/errors.ts";
import { inflatePiece, PIECE_INPUT_BYTES, type Resume, slideWindow } from "../../deflate/inflate/inflate.ts";
import { gzipHeaderBytes } from "../../deflate/wrappers/gzip.ts";
import { TRAILER_BYTES, TrailerSum, type Wrapper } from "../../deflate/wrappers/trailer.ts";
import { zlibHeaderBytes } from "../../deflate/wrappers/zlib.ts";
import { MemorySource } from "../../io/source.ts";
import { StreamReader } from "../../io/stream_reader.ts";
import { MAGICS } from "../common/format.ts";

export type Wrapping = "none" | "gzip" | "zlib" | "raw deflate";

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
  const { wrapping } = wrapper;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield* wrapping === "gzip" ? gzipMembers(outer) : checked(outer, wrapping === "zlib" ? "zlib" : "none");
    if (!await outer.atEnd()) throw corrupt("the patch is followed by other bytes");
  }
  return { patch: new StreamReader(chunks(), "the patch"), wrapping };
}

async function findWrapper(
  outer: StreamReader,
): Promise<{ wrapping: Exclude<Wrapping, "none">; headerBytes: number } | undefined> {
  const head = await outer.peek(PIECE_INPUT_BYTES);
  const source = new MemorySource(head);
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
  for (let headerBytes: number | undefined = 0; headerBytes !== undefined;) {
    outer.consume(headerBytes);
    yield* checked(outer, "gzip");
    headerBytes = gzipHeaderBytes(new MemorySource(await outer.peek(PIECE_INPUT_BYTES)), 0);
  }
}

/** The text of the stream ahead, and then a check of its trailer. */
async function* checked(outer: StreamReader, wrapper: Wrapper): AsyncGenerator<Uint8Array> {
  const sum = new TrailerSum(wrapper);
  for await (const text of inflated(outer)) {
    sum.update(text);
    yield text;
  }
  const trailer = await outer.read(TRAILER_BYTES[wrapper]);
  if (!equalBytes(trailer, sum.trailer())) throw corrupt(`the patch fails its ${wrapper} checksum`);
}

/** The text of the raw deflate stream ahead, in pieces that are not empty. Leaves `outer` just after the stream. */
async function* inflated(outer: StreamReader): AsyncGenerator<Uint8Array> {
  let history = NO_BYTES;
  let resume: Resume = { firstBit: 0 };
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
