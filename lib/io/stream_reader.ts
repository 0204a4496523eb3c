import { concat, NO_BYTES, releaseBuffer } from "../base/bytes.ts";
import { truncated } from "../base/errors.ts";
import { MIB } from "../base/limits.ts";
import { Cursor, MAX_VARINT_BYTES } from "./cursor.ts";
import { readUpTo, type Source } from "./source.ts";

/** Chunks that their producer does not touch again. */
export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Reads input that cannot seek. What it returns are views of the chunks, so they must not be changed or moved. */
export class StreamReader {
  readonly #chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  readonly #what: string;
  #buffered = NO_BYTES;
  #ownsChunks = false;
  /** Bytes consumed so far. */
  offset = 0;

  /** `what` names the input in errors, as in "the patch". */
  constructor(chunks: Chunks, what: string) {
    this.#chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
    this.#what = what;
  }

  static of(source: Source, what: string): StreamReader {
    const reader = new StreamReader(freshChunksOf(source), what);
    reader.#ownsChunks = true;
    return reader;
  }

  /** The bytes at hand, which a caller may parse without waiting and then `consume`. */
  get buffered(): Uint8Array {
    return this.#buffered;
  }

  consume(length: number): Uint8Array {
    if (length > this.#buffered.length) throw truncated(this.#what);
    const bytes = this.#buffered.subarray(0, length);
    this.#buffered = this.#buffered.subarray(length);
    this.offset += length;
    return bytes;
  }

  /** The next `length` bytes, or fewer at the end, left unread. Memory follows what arrives, not what is asked for. */
  async peek(length: number): Promise<Uint8Array> {
    const parts = this.#buffered.length > 0 ? [this.#buffered] : [];
    for (let have = this.#buffered.length; have < length;) {
      const next = await this.#chunks.next();
      if (next.done) break;
      parts.push(next.value);
      have += next.value.length;
    }
    this.#buffered = parts.length === 1 ? parts[0] : concat(parts);
    return this.#buffered.subarray(0, length);
  }

  /** Like `peek`, for a caller that holds no view from before: a used-up chunk is freed, not left to the collector. */
  async peekAfresh(length: number): Promise<Uint8Array> {
    const { buffer } = this.#buffered;
    const bytes = await this.peek(length);
    if (this.#ownsChunks && buffer !== this.#buffered.buffer) releaseBuffer(buffer as ArrayBuffer);
    return bytes;
  }

  /** Exactly `length` bytes, or a `truncated` error. */
  async read(length: number): Promise<Uint8Array> {
    if (length > this.#buffered.length) await this.peek(length);
    return this.consume(length);
  }

  /** Between one and `maxLength` bytes without copying, or a `truncated` error. */
  async readSome(maxLength: number): Promise<Uint8Array> {
    if (await this.atEnd()) throw truncated(this.#what);
    return this.consume(Math.min(maxLength, this.#buffered.length));
  }

  async cursor(length: number): Promise<Cursor> {
    return new Cursor(await this.read(length), this.#what);
  }

  async varint(): Promise<number> {
    const cursor = new Cursor(await this.peek(MAX_VARINT_BYTES), this.#what);
    const value = cursor.varint();
    this.consume(cursor.offset);
    return value;
  }

  async atEnd(): Promise<boolean> {
    return this.#buffered.length === 0 && (await this.peek(1)).length === 0;
  }

  /** Everything not yet read. */
  async *rest(): AsyncGenerator<Uint8Array> {
    while (!await this.atEnd()) yield this.consume(this.#buffered.length);
  }

  /** Tells the producer to stop. Does not wait: a stalled download would never answer. */
  cancel(): void {
    Promise.resolve(this.#chunks.return?.()).catch(() => {});
  }
}

function* freshChunksOf(source: Source): Generator<Uint8Array> {
  const chunkBytes = MIB / 8;
  for (let offset = 0; offset < source.size; offset += chunkBytes) yield readUpTo(source, offset, chunkBytes);
}
