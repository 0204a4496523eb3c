import { corrupt, truncated } from "../../base/errors.ts";
import { type Chunks, StreamReader } from "../../io/stream_reader.ts";
import type { Unpacker } from "../../kernels/unpacker.ts";
import { Step, STEP_OUTPUT_BYTES } from "../../kernels/wire/unpacking.ts";

/** A patch has three sections. */
const MAX_IDLE_UNPACKERS = 3;

/** Decodes the sections of one codec. It keeps its instances for later ones, since their memory cannot be freed by hand. */
export class SectionDecoder {
  readonly #codec: string;
  readonly #newUnpacker: () => Unpacker;
  readonly #idle: Unpacker[] = [];

  constructor(codec: string, newUnpacker: () => Unpacker) {
    this.#codec = codec;
    this.#newUnpacker = newUnpacker;
  }

  /**
   * Decodes chunks that are one stream, and nothing more unless it `mayHaveTail`. Each is copied before the next is asked
   * for. Two buffers take turns as the output, so a `StreamReader` may look up to STEP_OUTPUT_BYTES ahead in it, and
   * what it gives is valid until it next waits for a chunk.
   */
  async *unpack(packed: Chunks, mayHaveTail: boolean): AsyncGenerator<Uint8Array> {
    let chunk = new Uint8Array(STEP_OUTPUT_BYTES);
    let spare = new Uint8Array(STEP_OUTPUT_BYTES);
    let filled = 0;
    for await (const output of this.#outputs(new StreamReader(packed, "the patch"), mayHaveTail)) {
      const fitting = output.subarray(0, chunk.length - filled);
      chunk.set(fitting, filled);
      filled += fitting.length;
      if (filled < chunk.length) continue;
      yield chunk;
      [chunk, spare] = [spare, chunk];
      chunk.set(output.subarray(fitting.length));
      filled = output.length - fitting.length;
    }
    if (filled > 0) yield chunk.subarray(0, filled);
  }

  async *#outputs(packed: StreamReader, mayHaveTail: boolean): AsyncGenerator<Uint8Array> {
    const unpacker = this.#idle.pop() ?? this.#newUnpacker();
    try {
      while (true) {
        while (unpacker.needsInput && !await packed.atEnd()) packed.consume(unpacker.addInput(packed.buffered));
        const { status, output } = unpacker.step();
        if (unpacker.unreadBytes < 0) throw truncated("the patch");
        if (status === Step.Damaged) throw corrupt(`a ${this.#codec} section of the patch is damaged`);
        if (output.length > 0) yield output;
        if (status === Step.Ended) break;
      }
      if (!mayHaveTail && (unpacker.unreadBytes > 0 || !await packed.atEnd())) {
        throw corrupt(`the patch has bytes after the end of a ${this.#codec} section`);
      }
    } finally {
      unpacker.reset();
      if (this.#idle.length < MAX_IDLE_UNPACKERS) this.#idle.push(unpacker);
    }
  }
}
