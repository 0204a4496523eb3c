import { NO_BYTES } from "../../base/bytes.ts";
import { corrupt, DeltapuffError, truncated } from "../../base/errors.ts";
import { addBytes } from "../../delta/difference.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import type { Job } from "../../pool/job.ts";
import { CombiningBuffer } from "./combining_buffer.ts";
import { CONTROL_BYTES, lengthAt, NUMBER_BYTES, numberAt, type Sections } from "./control.ts";

/**
 * bsdiff writes a control that only seeks now and then, but never more controls than new bytes. Past this many more
 * such controls than bytes made, a patch is only wasting time.
 */
const SPARE_EMPTY_CONTROLS = 65536;

/** Rebuilds `newBytes` bytes, and leaves each reader just after the last byte that it needed. */
export async function applyDelta(
  oldFile: Source,
  sections: Sections<StreamReader>,
  newBytes: number,
  sink: Sink,
  job: Job,
): Promise<void> {
  const output = new CombiningBuffer(sink, addBytes, newBytes);
  const lookaheads = new Map(Object.values(sections).map((reader) => [reader, new Lookahead(reader)]));
  const applier = new DeltaApplier(oldFile, newBytes, output, {
    controls: lookaheads.get(sections.controls)!,
    differences: lookaheads.get(sections.differences)!,
    extras: lookaheads.get(sections.extras)!,
  });
  for (let isComplete = false; !isComplete;) {
    const shortage = applier.run();
    if (shortage) await shortage.section.refill(shortage.length);
    else {
      await output.flush();
      job.progress("apply", applier.offset, newBytes);
      isComplete = applier.offset === newBytes;
    }
    await job.pool.breathe();
  }
  for (const lookahead of lookaheads.values()) lookahead.settle();
}

/** A place in a reader's buffered bytes. Consuming each field on its own would cost more than applying it. */
class Lookahead {
  readonly #reader: StreamReader;
  bytes = NO_BYTES;
  at = 0;

  constructor(reader: StreamReader) {
    this.#reader = reader;
  }

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  /** Has at least `length` bytes at hand, or throws. */
  async refill(length: number): Promise<void> {
    this.settle();
    if ((await this.#reader.peekAfresh(length)).length < length) throw truncated("the patch");
    this.bytes = this.#reader.buffered;
  }

  /** Moves the reader to this place. */
  settle(): void {
    this.#reader.consume(this.at);
    this.bytes = NO_BYTES;
    this.at = 0;
  }
}

/** The loop over the controls. It never waits, which keeps it small enough to be compiled early and cheaply. */
class DeltaApplier {
  readonly #oldFile: Source;
  readonly #newBytes: number;
  readonly #output: CombiningBuffer;
  readonly #sections: Sections<Lookahead>;
  /** In the new bytes, as are the ends of the control's two runs. */
  offset = 0;
  #addEnd = 0;
  #copyEnd = 0;
  #oldOffset = 0;
  /** Where the next control starts in the old bytes. */
  #nextOldOffset = 0;
  #emptyControls = 0;

  constructor(oldFile: Source, newBytes: number, output: CombiningBuffer, sections: Sections<Lookahead>) {
    this.#oldFile = oldFile;
    this.#newBytes = newBytes;
    this.#output = output;
    this.#sections = sections;
  }

  /** Runs until the output is full or complete, or else gives the bytes that a section lacks. */
  run(): { section: Lookahead; length: number } | undefined {
    const { controls, differences, extras } = this.#sections;
    const output = this.#output;
    while (this.offset < this.#newBytes && output.room > 0) {
      if (this.offset === this.#copyEnd) {
        if (controls.remaining < CONTROL_BYTES) return { section: controls, length: CONTROL_BYTES };
        this.#readControl(controls.bytes, controls.at);
        controls.at += CONTROL_BYTES;
        continue;
      }
      const isAdded = this.offset < this.#addEnd;
      const section = isAdded ? differences : extras;
      if (section.remaining === 0) return { section, length: 1 };
      const length = Math.min(output.room, section.remaining, (isAdded ? this.#addEnd : this.#copyEnd) - this.offset);
      output.append(section.bytes, section.at, length);
      section.at += length;
      this.offset += length;
      if (!isAdded) continue;
      output.combineWith(this.#oldFile, this.#oldOffset, length);
      this.#oldOffset += length;
    }
    return undefined;
  }

  #readControl(bytes: Uint8Array, at: number): void {
    const addLength = lengthAt(bytes, at);
    this.#addEnd = this.offset + addLength;
    this.#copyEnd = this.#addEnd + lengthAt(bytes, at + NUMBER_BYTES);
    if (this.#copyEnd > this.#newBytes) {
      throw corrupt("a control of the patch runs past the size that its header states");
    }
    if (this.#copyEnd === this.offset) this.#emptyControls++;
    if (this.#emptyControls > this.offset + SPARE_EMPTY_CONTROLS) {
      throw corrupt("the patch is full of controls that make no bytes");
    }
    this.#oldOffset = this.#nextOldOffset;
    if (addLength > 0) checkOldRange(this.#oldFile, this.#oldOffset, addLength);
    this.#nextOldOffset = this.#oldOffset + addLength + numberAt(bytes, at + 2 * NUMBER_BYTES);
    if (!Number.isSafeInteger(this.#nextOldOffset)) throw corrupt("the patch seeks impossibly far");
  }
}

/** The original bspatch takes bytes outside the old file as zeros. No writer uses that, and it hides a wrong file. */
function checkOldRange(oldFile: Source, offset: number, length: number): void {
  if (offset < 0) throw corrupt("the patch reads before the start of the old file");
  if (offset + length <= oldFile.size) return;
  throw new DeltapuffError("wrong-old", "the patch reads past the end of the old file: it is for another, or damaged");
}
