import { endOf } from "../../base/bytes.ts";
import { KIB, MIB } from "../../base/limits.ts";
import type { Match } from "../../delta/match.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Spool } from "../../io/scratch.ts";
import type { Source } from "../../io/source.ts";
import type { Job } from "../../pool/job.ts";
import { BUFFER_ORDER, type Buffers, makeBuffers } from "./format.ts";

const STRIP_BYTES = 64 * KIB;
/** Of the new file. What is pending is at most a few times that. */
const FLUSH_BYTES = MIB;

/** Spells matches as an element's buffers, which move to scratch space as they grow. */
export class BufferWriter {
  readonly #oldFile: Source;
  readonly #newFile: Source;
  readonly #job: Job;
  readonly #pending = makeBuffers(() => new ByteWriter());
  readonly #kept: Buffers<Spool>;
  readonly #oldStrip = new Uint8Array(STRIP_BYTES);
  readonly #newStrip = new Uint8Array(STRIP_BYTES);
  #oldOffset = 0;
  #newOffset = 0;
  #equalCount = 0;
  #unflushedBytes = 0;

  constructor(oldFile: Source, newFile: Source, job: Job) {
    this.#oldFile = oldFile;
    this.#newFile = newFile;
    this.#job = job;
    this.#kept = makeBuffers(() => job.scratch.spool());
  }

  async writeCopy(match: Match): Promise<void> {
    if (match.length === 0) return;
    this.#pending.seeks.signedVarint(match.oldOffset - this.#oldOffset);
    this.#pending.literalCounts.varint(match.offset - this.#newOffset);
    this.#pending.copyLengths.varint(match.length);
    await this.#writeLiteralsUpTo(match.offset);
    this.#oldOffset = match.oldOffset;
    while (this.#newOffset < endOf(match)) {
      const length = Math.min(STRIP_BYTES, endOf(match) - this.#newOffset);
      this.#writeDifferences(length);
      this.#oldOffset += length;
      await this.#advance(length);
    }
  }

  async finish(): Promise<Buffers<Source>> {
    await this.#writeLiteralsUpTo(this.#newFile.size);
    await this.#flush();
    return this.#kept;
  }

  async #writeLiteralsUpTo(end: number): Promise<void> {
    while (this.#newOffset < end) {
      const length = Math.min(STRIP_BYTES, end - this.#newOffset);
      this.#newFile.readInto(this.#pending.literals.reserve(length), this.#newOffset);
      await this.#advance(length);
    }
  }

  #writeDifferences(length: number): void {
    const before = this.#oldStrip.subarray(0, length);
    const after = this.#newStrip.subarray(0, length);
    this.#oldFile.readInto(before, this.#oldOffset);
    this.#newFile.readInto(after, this.#newOffset);
    let equalStart = -this.#equalCount;
    for (let at = 0; at < length; at++) {
      if (after[at] === before[at]) continue;
      this.#pending.equalCounts.varint(at - equalStart);
      this.#pending.differences.u8(after[at] - before[at] & 0xff);
      equalStart = at + 1;
    }
    this.#equalCount = length - equalStart;
  }

  async #advance(length: number): Promise<void> {
    this.#newOffset += length;
    this.#unflushedBytes += length;
    if (this.#unflushedBytes >= FLUSH_BYTES) await this.#flush();
  }

  async #flush(): Promise<void> {
    for (const name of BUFFER_ORDER) {
      await this.#kept[name].write(this.#pending[name].view());
      this.#pending[name].length = 0;
    }
    this.#unflushedBytes = 0;
    await this.#job.pool.breathe();
  }
}
