import { KIB } from "../../base/limits.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";

const BUFFER_BYTES = 256 * KIB;
/** A loop copies this many bytes in the time that it takes to make a view of them. */
const MAX_LOOPED_BYTES = 32;

/**
 * Gathers short runs, some of which have old bytes to be added or subtracted, so that the kernel and the sink are
 * called once a buffer and not once a control.
 */
export class CombiningBuffer {
  readonly #sink: Sink;
  readonly #combine: (target: Uint8Array, other: Uint8Array) => void;
  readonly #bytes: Uint8Array;
  /** Zero where a run has no old bytes. */
  readonly #oldBytes: Uint8Array;
  #length = 0;
  #hasOldBytes = false;

  /** `expectedBytes` keeps the buffer of a small delta small. */
  constructor(sink: Sink, combine: (target: Uint8Array, other: Uint8Array) => void, expectedBytes: number) {
    this.#sink = sink;
    this.#combine = combine;
    this.#bytes = new Uint8Array(Math.min(BUFFER_BYTES, expectedBytes + KIB));
    this.#oldBytes = new Uint8Array(this.#bytes.length);
  }

  get room(): number {
    return this.#bytes.length - this.#length;
  }

  /** Appends a run of at most `room` bytes for the caller to fill. */
  reserve(length: number): Uint8Array {
    this.#length += length;
    return this.#bytes.subarray(this.#length - length, this.#length);
  }

  /** Appends a run of at most `room` bytes. */
  append(bytes: Uint8Array, offset: number, length: number): void {
    if (length > MAX_LOOPED_BYTES) this.#bytes.set(bytes.subarray(offset, offset + length), this.#length);
    else for (let done = 0; done < length; done++) this.#bytes[this.#length + done] = bytes[offset + done];
    this.#length += length;
  }

  /** Has the last `length` bytes combined with those of `oldFile` at `oldOffset`. */
  combineWith(oldFile: Source, oldOffset: number, length: number): void {
    oldFile.readInto(this.#oldBytes.subarray(this.#length - length, this.#length), oldOffset);
    this.#hasOldBytes = true;
  }

  async flush(): Promise<void> {
    const bytes = this.#bytes.subarray(0, this.#length);
    if (this.#hasOldBytes) {
      this.#combine(bytes, this.#oldBytes.subarray(0, bytes.length));
      this.#oldBytes.fill(0, 0, bytes.length);
    }
    this.#length = 0;
    this.#hasOldBytes = false;
    if (bytes.length > 0) await this.#sink.write(bytes);
  }
}
