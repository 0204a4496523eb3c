// The second half of folding a layer: rebuilds each step's segments on the pool, and writes the steps out in order.
import { release } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { checkLimit, KIB } from "../../../base/limits.ts";
import { rebuildSegmentsTask, type RebuiltBatch } from "../../../deflate/prediction/corrections.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import type { Cursor } from "../../../io/cursor.ts";
import { Tape } from "../../../io/tape.ts";
import type { Job } from "../../../pool/job.ts";
import { END_RECORD_BYTES } from "../../../zip/records.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import { writeDescriptor, xorEndRecord, ZipFrames } from "../transforms/zip/frames.ts";
import { EntryMode } from "../transforms/zip/layout.ts";
import { type EntryAction, type FoldInput, FoldPlanner, type FoldStep } from "./fold_planner.ts";

const DIRECTORY_CHUNK_BYTES = 256 * KIB;

/** The layer above, in chunks that are each overwritten by the next. `origins` gets that layer's, if it has a use. */
export async function* fold(input: FoldInput, origins: Origins | undefined, job: Job): AsyncGenerator<Uint8Array> {
  const planner = new FoldPlanner(input);
  const writer = new FoldWriter(origins, job);
  const rebuild = async (step: FoldStep) => ({
    step,
    rebuilt: step.batch && await job.pool.run(rebuildSegmentsTask, step.batch),
  });
  for await (const { step, rebuilt } of job.pool.map(planner.steps(), rebuild, job.pool.oneSpare)) {
    yield* writer.write(step, rebuilt);
    step.bytes.length = 0;
    planner.spareBuffers.push(step.bytes);
    if (rebuilt) release(rebuilt.output);
  }
}

/** The archive whose entries are being written. */
interface OpenArchive {
  frames: ZipFrames;
  /** A position in the layer, less this, is the archive's own offset. */
  shift: number;
  /** Where each entry's central record starts on the tape, and last where they end. */
  recordOffsets: number[];
  nextRecord: number;
}

class FoldWriter {
  readonly #origins: Origins | undefined;
  readonly #job: Job;
  readonly #out = new ByteWriter(KIB, true);
  readonly #records: Tape;
  #flushedBytes = 0;
  /** The last byte of a segment that ends within it. The next segment fills the rest. */
  #sharedByte = 0;
  #archive: OpenArchive | undefined;
  #entry: { descriptor: number; central: Uint8Array } | undefined;

  constructor(origins: Origins | undefined, job: Job) {
    this.#origins = origins;
    this.#job = job;
    this.#records = new Tape(job.scratch);
  }

  *write({ actions, bytes }: FoldStep, rebuilt?: RebuiltBatch): Generator<Uint8Array> {
    const passed = bytes.view();
    let passedAt = 0;
    let segmentIndex = 0;
    let segmentAt = 0;
    for (const action of actions) {
      if (action.kind === "bytes") {
        if (action.origins) this.#origins?.addSlice(action.origins, this.#position);
        this.#out.bytes(passed.subarray(passedAt, passedAt += action.length));
      } else if (action.kind === "segment") {
        const bitCount = rebuilt!.bitCounts[segmentIndex++];
        this.#writeSegment(rebuilt!.output.subarray(segmentAt, segmentAt += Math.ceil(bitCount / 8)), bitCount);
      } else if (action.kind === "entry") {
        this.#startEntry(
          action,
          action.mode === EntryMode.SmallDeflated ? rebuilt!.bitCounts[segmentIndex] / 8 : action.bodyBytes,
        );
      } else if (action.kind === "entry-end") this.#endEntry();
      else if (action.kind === "directory") yield* this.#writeDirectory(action.frame);
      else this.#writeEndRecord(action.frame);
    }
    yield* this.#flush();
  }

  get #position(): number {
    return this.#flushedBytes + this.#out.length;
  }

  *#flush(): Generator<Uint8Array> {
    yield this.#out.view();
    this.#flushedBytes += this.#out.length;
    this.#out.length = 0;
  }

  #writeSegment(bytes: Uint8Array, bitCount: number): void {
    const wholeBytes = Math.floor(bitCount / 8);
    bytes[0] |= this.#sharedByte;
    this.#sharedByte = bytes[wholeBytes] ?? 0;
    this.#out.bytes(bytes.subarray(0, wholeBytes));
  }

  #startEntry({ mode, descriptor, bodyBytes, firstOffset, crc32, frame }: EntryAction, compressedBytes: number): void {
    if (firstOffset !== undefined) {
      this.#archive = {
        frames: new ZipFrames(),
        shift: this.#position - firstOffset,
        recordOffsets: [this.#records.size],
        nextRecord: 0,
      };
    }
    const { frames, shift, recordOffsets } = this.#openArchive();
    const { local, central } = frames.unmask(frame, {
      mode,
      bodyBytes,
      crc32,
      compressedBytes,
      offset: this.#position - shift,
    });
    this.#out.bytes(local);
    this.#records.write(central);
    checkLimit(this.#job.limits, "maxEntries", recordOffsets.length, "the number of zip entries");
    recordOffsets.push(this.#records.size);
    this.#entry = { descriptor, central };
  }

  #endEntry(): void {
    const { descriptor, central } = this.#entry!;
    if (descriptor !== 0) writeDescriptor(descriptor, central, this.#out);
  }

  *#writeDirectory(frame: Cursor): Generator<Uint8Array> {
    const archive = this.#openArchive();
    const { recordOffsets } = archive;
    const first = archive.nextRecord + frame.signedVarint();
    const count = frame.varint();
    const end = count === 0 ? recordOffsets.length - 1 : first + count;
    if (!(first >= 0 && first < end && end < recordOffsets.length)) {
      throw corrupt("the patch lists zip entries that it does not have");
    }
    archive.nextRecord = end;
    for (let at = recordOffsets[first]; at < recordOffsets[end]; at += DIRECTORY_CHUNK_BYTES) {
      this.#records.readInto(this.#out.reserve(Math.min(DIRECTORY_CHUNK_BYTES, recordOffsets[end] - at)), at);
      if (this.#out.length >= DIRECTORY_CHUNK_BYTES) yield* this.#flush();
    }
  }

  #writeEndRecord(frame: Cursor): void {
    const { recordOffsets, shift } = this.#openArchive();
    const record = frame.bytes(END_RECORD_BYTES);
    const directoryBytes = recordOffsets.at(-1)! - recordOffsets[0];
    xorEndRecord(
      record,
      recordOffsets.length - 1,
      directoryBytes,
      Math.max(0, this.#position - directoryBytes - shift),
    );
    this.#out.bytes(record);
  }

  #openArchive(): OpenArchive {
    if (!this.#archive) throw corrupt("the patch has part of a zip file without its start");
    return this.#archive;
  }
}
