import { corrupt, truncated } from "../../base/errors.ts";
import { checkLimit, MIB } from "../../base/limits.ts";
import { chunksOf, type Source } from "../../io/source.ts";
import { type Chunks, StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../pool/job.ts";
import type { ApplyRequest } from "../common/format.ts";
import { applyDelta } from "./apply_delta.ts";
import { CONTROL_BYTES, type Sections } from "./control.ts";
import { interleaved } from "./endsley.ts";
import { type BsdiffHeader, type Codec, readBsdiffHeader } from "./header.ts";
import { putAside, putRestAside, sectionTooLong, unpackAhead } from "./put_aside.ts";
import type { SectionDecoder } from "./unpack.ts";

/**
 * A decoder holds up to 16 MiB of what it made, and the differences and extras together are as long as the result. For
 * a longer one than this, the other sections are unpacked first, and their decoder then serves the differences.
 */
const MAX_SIDE_BY_SIDE_BYTES = 16 * MIB;

const DECODERS: Record<Codec, () => Promise<SectionDecoder>> = {
  bzip2: async () => (await import("./bzip2_decoder.ts")).bzip2Decoder,
  brotli: async () => (await import("./brotli_decoder.ts")).brotliDecoder,
};

export async function applyPatch(request: ApplyRequest): Promise<void> {
  const header = await readBsdiffHeader(request.patch);
  checkLimit(request.job.limits, "maxOutputBytes", header.newBytes, "the size of the result");
  await applyBody(header, request);
}

/**
 * Applies all that follows a header which the caller has read and checked. With `mayHaveTail`, any bytes may follow the
 * stream of the extras.
 */
export async function applyBody(
  header: BsdiffHeader,
  { oldFile, patch, sink, job }: ApplyRequest,
  { mayHaveTail = false } = {},
): Promise<void> {
  const sections = await openSections(header, patch, job, mayHaveTail);
  const readers = new Set(Object.values(sections));
  try {
    await applyDelta(oldFile, sections, header.newBytes, sink, job);
    // Reading on to the end also makes each decoder check its own.
    for (const reader of readers) if (!await reader.atEnd()) throw corrupt("the patch has bytes after its end");
  } finally {
    for (const reader of readers) if (reader !== patch) reader.cancel();
  }
}

/** The sections are read side by side, so each is first put aside. */
async function openSections(
  header: BsdiffHeader,
  patch: StreamReader,
  job: Job,
  mayHaveTail: boolean,
): Promise<Sections<StreamReader>> {
  // Even at a control for each byte, with as many that only seek, and a codec that gains nothing.
  const maxPackedBytes = 3 * CONTROL_BYTES * header.newBytes + 2 * MIB;
  if (header.layout === "ENDSLEY/BSDIFF43") {
    if (!header.codec) return interleaved(patch);
    return interleaved(readerOf(await unpacking(header.codec, await putRestAside(patch, maxPackedBytes, job))));
  }
  const { codecs, controlBytes, differenceBytes } = header;
  if (Math.max(controlBytes, differenceBytes) > maxPackedBytes) throw sectionTooLong();
  const controls = await putAside(patch, controlBytes, job);
  const differences = await putAside(patch, differenceBytes, job);
  if (controls.size < controlBytes || differences.size < differenceBytes) throw truncated("the patch");
  const extras = await (mayHaveTail ? putAside : putRestAside)(patch, maxPackedBytes, job);
  // What is left can only be tail, which may be far longer than the patch itself.
  for await (const _ of patch.rest()) await job.pool.breathe();
  const inTurn = (chunks: AsyncGenerator<Uint8Array>) =>
    header.newBytes > MAX_SIDE_BY_SIDE_BYTES && job.scratch.canSpill ? unpackAhead(chunks, job) : chunks;
  return {
    controls: readerOf(await inTurn(await unpacking(codecs.controls, controls))),
    extras: readerOf(await inTurn(await unpacking(codecs.extras, extras, mayHaveTail))),
    differences: readerOf(await unpacking(codecs.differences, differences)),
  };
}

async function unpacking(codec: Codec, packed: Source, mayHaveTail = false): Promise<AsyncGenerator<Uint8Array>> {
  const decoder = await DECODERS[codec]();
  return decoder.unpack(chunksOf(packed), mayHaveTail);
}

function readerOf(chunks: Chunks): StreamReader {
  return new StreamReader(chunks, "the patch");
}
