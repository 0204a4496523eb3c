import { corrupt, DeltapuffError, type ErrorCode, unsupported } from "../../base/errors.ts";
import { MIB } from "../../base/limits.ts";
import { addBytes } from "../../delta/difference.ts";
import { crc32 } from "../../io/checksums.ts";
import type { Sink } from "../../io/sink.ts";
import { chunksOf, SliceSource, type Source } from "../../io/source.ts";
import { StreamReader } from "../../io/stream_reader.ts";
import { Tape } from "../../io/tape.ts";
import type { Job } from "../../pool/job.ts";
import { brotliDecoder } from "../bsdiff/brotli_decoder.ts";
import { CombiningBuffer } from "../bsdiff/combining_buffer.ts";
import { putRestAside } from "../bsdiff/put_aside.ts";
import type { ApplyRequest } from "../common/format.ts";
import { applyElement } from "./apply_element.ts";
import { DeltaReader, type Element } from "./delta_reader.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { BUFFER_ORDER, type Buffers, makeBuffers } from "./format.ts";

/** Even at an element for each byte, and with a codec that gains nothing. */
const MAX_PACKED_BYTES_PER_BYTE = 80;
/** Errors that say that the patch itself is sound. */
const BLAMELESS_CODES: ErrorCode[] = ["unsupported", "wrong-old", "limit"];
/** RFC 7932, section 9.2. */
const MAX_META_BLOCK_BYTES = 16 * MIB;

/**
 * Applies the rest of `patch` as a Zucchini delta. `newBytes` is the size that the enclosing patch states, which the
 * caller has held against its limits, as it has held the size of the old file against that patch.
 */
export async function applyZucchini({ oldFile, patch, sink, job }: ApplyRequest, newBytes: number): Promise<void> {
  const packed = await putRestAside(patch, MAX_PACKED_BYTES_PER_BYTE * newBytes + MIB, job);
  // A stale tail is refused: Puffin's own applier never returns from one.
  const delta = new StreamReader(brotliDecoder.unpack(chunksOf(packed), false), "the patch");
  try {
    const reader = await DeltaReader.open(delta, job.limits);
    const { before, after } = reader.header;
    if (before.size !== oldFile.size || after.size !== newBytes) {
      throw corrupt("the patch's Zucchini delta is for other sizes than its header states");
    }
    if ((await fingerprintOf(oldFile, job)).crc32 !== before.crc32) {
      throw new DeltapuffError(
        "wrong-old",
        "the old file is not the one that the patch was made from: its CRC-32 differs",
      );
    }
    const result = new ResultSink(sink, newBytes, job);
    await applyElements(reader, oldFile, result, job);
    if (result.crc32 !== after.crc32) {
      throw new DeltapuffError("wrong-result", "the result's CRC-32 is not the one that the patch states");
    }
  } catch (error) {
    if (error instanceof DeltapuffError && BLAMELESS_CODES.includes(error.code)) await readOn(delta, job);
    throw error;
  } finally {
    delta.cancel();
  }
}

/** A brotli stream that is damaged gives wrong bytes before it fails. That failure is the true cause. */
async function readOn(delta: StreamReader, job: Job): Promise<void> {
  const end = delta.offset + MAX_META_BLOCK_BYTES;
  for await (const _ of delta.rest()) {
    if (delta.offset > end) return;
    await job.pool.breathe();
  }
}

async function applyElements(reader: DeltaReader, oldFile: Source, sink: Sink, job: Job): Promise<void> {
  const output = new CombiningBuffer(sink, addBytes, reader.header.after.size);
  const tape = new Tape(job.scratch);
  for (let index = 0; index < reader.header.elementCount; index++) {
    const element = await reader.readElement();
    if (element.executable) {
      throw unsupported(
        `the Zucchini delta has an executable element (${element.executable}), which is not supported; ` +
          "make the patch with --patch_algorithm=0, or with deltapuff",
      );
    }
    const buffers = await putBuffersAside(reader, element, tape, job);
    const oldBytes = new SliceSource(oldFile, element.oldRange.offset, element.oldRange.length);
    await applyElement(oldBytes, buffers, element.newRange.length, output);
    await job.pool.breathe();
  }
  await reader.finish();
  await output.flush();
}

/** The buffers come one after the other, but are read side by side. */
async function putBuffersAside(reader: DeltaReader, element: Element, tape: Tape, job: Job): Promise<Buffers<Source>> {
  let offset = tape.size;
  const lengths = await reader.readBuffers(element, (bytes) => {
    tape.write(bytes);
    return job.pool.breathe();
  });
  const buffers = makeBuffers<Source>(() => tape);
  for (const name of BUFFER_ORDER) {
    buffers[name] = new SliceSource(tape, offset, lengths[name]);
    offset += lengths[name];
  }
  return buffers;
}

/** Passes the result on, sums it and reports the progress. */
class ResultSink implements Sink {
  crc32 = 0;
  #doneBytes = 0;

  constructor(readonly sink: Sink, readonly totalBytes: number, readonly job: Job) {}

  async write(bytes: Uint8Array): Promise<void> {
    this.crc32 = crc32(bytes, this.crc32);
    this.#doneBytes += bytes.length;
    await this.sink.write(bytes);
    await this.job.pool.breathe();
    this.job.progress("apply", this.#doneBytes, this.totalBytes);
  }
}
