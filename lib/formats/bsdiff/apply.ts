import { corrupt } from "../../errors.ts";
import type { Source } from "../../io/source.ts";
import { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../job.ts";
import { checkLimit, MIB } from "../../limits.ts";
import type { ApplyRequest } from "../format.ts";
import { applyDelta } from "./apply_delta.ts";
import { CONTROL_BYTES } from "./control.ts";
import { interleaved } from "./endsley.ts";
import { type BsdiffHeader, type Codec, readBsdiffHeader } from "./header.ts";
import type { Sections } from "./write_delta.ts";

const UNPACKERS: Record<Codec, () => Promise<(packed: Source) => AsyncIterable<Uint8Array>>> = {
  bzip2: async () => (await import("./bzip2_decoder.ts")).unpackBzip2,
  brotli: async () => (await import("./brotli.ts")).unpackBrotli,
};

export async function applyPatch(request: ApplyRequest): Promise<void> {
  const header = await readBsdiffHeader(request.patch);
  checkLimit(request.job.limits, "maxOutputBytes", header.newBytes, "the size of the result");
  await applyBody(header, request);
}

/** Applies all that follows a header which the caller has read and checked. */
export async function applyBody(header: BsdiffHeader, { oldFile, patch, sink, job }: ApplyRequest): Promise<void> {
  const sections = await openSections(header, patch, job), readers = new Set(Object.values(sections));
  try {
    await applyDelta(oldFile, sections, header.newBytes, sink, job);
    // Reading on to the end also makes each decoder check its own.
    for (const reader of readers) if (!await reader.atEnd()) throw corrupt("the patch has bytes after its end");
  } finally {
    for (const reader of readers) if (reader !== patch) reader.cancel();
  }
}

async function openSections(header: BsdiffHeader, patch: StreamReader, job: Job): Promise<Sections<StreamReader>> {
  // Even at a control for each byte, with as many that only seek, and a codec that gains nothing.
  const maxPackedBytes = 3 * CONTROL_BYTES * header.newBytes + 2 * MIB;
  const checkSize = (bytes: number): void => {
    if (bytes > maxPackedBytes) throw corrupt("a section of the patch is too long for the size of its result");
  };
  /** The sections are read side by side, so each is first put aside. Without a length it takes the rest. */
  const open = async (codec: Codec, length?: number): Promise<StreamReader> => {
    const packed = job.scratch.spool();
    while (length === undefined ? !await patch.atEnd() : packed.size < length) {
      await packed.write(await patch.readSome((length ?? Infinity) - packed.size));
      checkSize(packed.size);
      await job.pool.breathe();
    }
    return new StreamReader((await UNPACKERS[codec]())(packed), "the patch");
  };
  if (header.layout === "ENDSLEY/BSDIFF43") return interleaved(header.codec ? await open(header.codec) : patch);
  checkSize(Math.max(header.controlBytes, header.differenceBytes));
  return {
    controls: await open(header.codecs.controls, header.controlBytes),
    differences: await open(header.codecs.differences, header.differenceBytes),
    extras: await open(header.codecs.extras),
  };
}
