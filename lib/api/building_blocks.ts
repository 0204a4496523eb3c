// The parts of the patch tool that are of use on their own. Each loads its code on first use.
import { corrupt, invalidArgument } from "../base/errors.ts";
import type { DeflateStream } from "../containers/locate.ts";
import type { PuffExtent } from "../deflate/puff/layout.ts";
import { MemorySink } from "../io/sink.ts";
import { bytesSource, type Source } from "../io/source.ts";
import { StreamReader } from "../io/stream_reader.ts";
import { type Job, openJob, openScratch, type RunOptions } from "../pool/job.ts";
import { requireFormat } from "./appliers.ts";
import { apply } from "./apply.ts";
import { diff } from "./diff.ts";
import { type ApplyOptions, DEFAULT_DIFF_MEMORY_BYTES, diffJobs, type DiffOptions } from "./options.ts";

export type { DeflateStream, PuffExtent };

/** A file with its Huffman coding undone, and what `huff` needs to redo it. */
export interface Puffed {
  /** The file, with each extent replaced by its puff, in the spelling of Android's Puffin. */
  bytes: Uint8Array;
  /** In file order. They are plain numbers, so they can be stored as JSON. */
  extents: PuffExtent[];
}

/** Options of `bsdiff`. */
export type BsdiffOptions = Omit<DiffOptions, "format" | "compress" | "patchAlgorithm">;

/**
 * Finds the deflate streams of a zip, gzip, zlib or raw deflate file, and of zip and gzip files stored in a zip, in
 * file order. The kind of file is told by its content. Damaged and encrypted streams are left out, and any other file
 * has none. Needs no permissions.
 *
 * @example
 * ```ts
 * import { gzipSync } from "node:zlib";
 * import { locateDeflates } from "../../mod.ts";
 *
 * const [stream] = await locateDeflates(gzipSync("some text"));
 * console.log(stream.container, stream.offset); // gzip 10
 * ```
 */
export async function locateDeflates(bytes: Uint8Array, options: RunOptions = {}): Promise<DeflateStream[]> {
  const { locateStreams } = await import("../containers/locate.ts");
  const streams = await inMemory(bytes, options, locateStreams);
  return streams.map(({ offset, length, container }) => ({ offset, length, container }));
}

/**
 * Undoes the Huffman coding of the streams that `locateDeflates` finds, so that a small change in their text is a
 * small change in the result. Takes any bytes: whatever could not be huffed back exactly stays as it is. Needs no
 * permissions, and does not change its input.
 *
 * @example
 * ```ts
 * import { gzipSync } from "node:zlib";
 * import { huff, puff } from "../../mod.ts";
 *
 * const file = gzipSync("some text"), puffed = await puff(file);
 * console.log(new TextDecoder().decode(puffed.bytes).includes("some text")); // true
 * console.log(file.equals(await huff(puffed))); // true
 * ```
 */
export async function puff(bytes: Uint8Array, options: RunOptions = {}): Promise<Puffed> {
  const { puffWhole } = await import("../formats/puffin/puff_whole.ts");
  const sink = new MemorySink();
  const { extents } = await inMemory(bytes, options, (file, job) => puffWhole(file, sink, job));
  return { bytes: sink.bytes(), extents };
}

/**
 * Gives back, bit for bit, the file that `puff` was given. Rejects with a `corrupt` error if the bytes and the extents
 * do not fit each other. Needs no permissions, and does not change its input.
 */
export async function huff(puffed: Puffed, options: RunOptions = {}): Promise<Uint8Array> {
  if (!Array.isArray(puffed?.extents) || !puffed.extents.every((extent) => typeof extent?.bitOffset === "number")) {
    throw invalidArgument("huff needs the bytes and extents that puff gave");
  }
  const { huffWhole } = await import("../formats/puffin/puff_whole.ts");
  const sink = new MemorySink();
  await inMemory(puffed.bytes, options, (source, job) => huffWhole(source, puffed.extents, sink, job));
  return sink.bytes();
}

/**
 * Makes a bsdiff patch, which takes both inputs as plain bytes. It is `diff` with the format "bsdiff".
 *
 * @example
 * ```ts
 * import { bsdiff, bspatch } from "../../mod.ts";
 *
 * const before = new TextEncoder().encode("version one"), after = new TextEncoder().encode("version two");
 * console.log(new TextDecoder().decode(await bspatch(before, await bsdiff(before, after)))); // version two
 * ```
 */
export function bsdiff(oldBytes: Uint8Array, newBytes: Uint8Array, options: BsdiffOptions = {}): Promise<Uint8Array> {
  return diff(oldBytes, newBytes, { ...options, format: "bsdiff" });
}

/**
 * Applies a BSDIFF40, BSDF2 or ENDSLEY/BSDIFF43 patch, and refuses any other format. These patches carry no checksum,
 * so pass `expectSha256` unless the result is checked elsewhere.
 */
export async function bspatch(
  oldBytes: Uint8Array,
  patch: Uint8Array,
  options: ApplyOptions = {},
): Promise<Uint8Array> {
  const format = await requireFormat(StreamReader.of(bytesSource("patch", patch), "the patch"));
  if (format !== "bsdiff") throw corrupt(`the patch is a ${format} patch, not a bsdiff one; use apply`);
  return await apply(oldBytes, patch, options);
}

async function inMemory<T>(
  bytes: Uint8Array,
  options: RunOptions,
  work: (source: Source, job: Job) => Promise<T>,
): Promise<T> {
  const source = bytesSource("bytes", bytes);
  const memoryBytes = DEFAULT_DIFF_MEMORY_BYTES;
  using scratch = openScratch(memoryBytes);
  using job = openJob(options, { scratch, memoryBytes, jobs: diffJobs(options), inputBytes: source.size });
  return await work(source, job);
}
