import { lastAtOrBefore, release } from "../base/bytes.ts";
import { invalidArgument, truncated } from "../base/errors.ts";
import { MIB } from "../base/limits.ts";

/** Bytes that can be read at any offset, wherever they are kept. */
export interface Source {
  readonly size: number;
  /** Fills all of `target` from `offset`, or throws a `truncated` error. */
  readInto(target: Uint8Array, offset: number): void;
}

export function checkInside(source: Source, offset: number, length: number): void {
  if (!(offset >= 0 && length >= 0 && offset + length <= source.size)) throw truncated("the file");
}

/** A copy in a buffer of its own, so that the caller may move it to a worker or release it. */
export function read(source: Source, offset: number, length: number): Uint8Array {
  checkInside(source, offset, length);
  const bytes = new Uint8Array(length);
  source.readInto(bytes, offset);
  return bytes;
}

/** Like `read`, but stops at the end of the source. */
export function readUpTo(source: Source, offset: number, length: number): Uint8Array {
  return read(source, offset, Math.min(length, source.size - offset));
}

/** The source from start to end. Each chunk is overwritten by the next. */
export function* chunksOf(source: Source, chunkBytes = MIB / 4): Generator<Uint8Array> {
  const buffer = new Uint8Array(Math.min(chunkBytes, source.size));
  for (let offset = 0; offset < source.size; offset += buffer.length) {
    const chunk = buffer.subarray(0, Math.min(buffer.length, source.size - offset));
    source.readInto(chunk, offset);
    yield chunk;
  }
  release(buffer);
}

export class MemorySource implements Source {
  readonly #bytes: Uint8Array;
  readonly size: number;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.size = bytes.length;
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    target.set(this.#bytes.subarray(offset, offset + target.length));
  }
}

/** Bytes that a caller of the public API passed as `name`. */
export function bytesSource(name: string, bytes: Uint8Array): Source {
  if (!(bytes instanceof Uint8Array)) throw invalidArgument(`${name} must be a Uint8Array`);
  return new MemorySource(bytes);
}

/** A range of another source. */
export class SliceSource implements Source {
  constructor(readonly parent: Source, readonly offset: number, readonly size: number) {
    checkInside(parent, offset, size);
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    this.parent.readInto(target, this.offset + offset);
  }
}

/** Called with a run of `source`, and the offset in the joined bytes where that run lies. */
export type PieceVisitor = (source: Source, offset: number, length: number, joinedOffset: number) => void;

const NO_PIECES: never[] = [];

/** Ranges of other sources, end to end, without copying them. */
export class JoinedSource implements Source {
  #starts: number[] = NO_PIECES;
  #sources: Source[] = NO_PIECES;
  #offsets: number[] = NO_PIECES;
  size = 0;

  append(source: Source, offset = 0, length: number = source.size - offset): this {
    if (length === 0) return this;
    if (this.size === 0) {
      // Most never get a second piece, and an array that is pushed to starts with room for 17.
      [this.#starts, this.#sources, this.#offsets, this.size] = [[0], [source], [offset], length];
      return this;
    }
    const last = this.#starts.length - 1;
    const continuesLast = this.#sources[last] === source &&
      this.#offsets[last] + this.size - this.#starts[last] === offset;
    if (!continuesLast) {
      this.#starts.push(this.size);
      this.#sources.push(source);
      this.#offsets.push(offset);
    }
    this.size += length;
    return this;
  }

  /** Visits, in order, the pieces that make up a range. */
  visit(offset: number, length: number, visitor: PieceVisitor): void {
    checkInside(this, offset, length);
    const starts = this.#starts;
    const end = offset + length;
    for (let index = lastAtOrBefore(starts.length, offset, (at) => starts[at]); offset < end; index++) {
      const pieceEnd = Math.min(end, index + 1 < starts.length ? starts[index + 1] : this.size);
      visitor(this.#sources[index], this.#offsets[index] + offset - starts[index], pieceEnd - offset, offset);
      offset = pieceEnd;
    }
  }

  readInto(target: Uint8Array, offset: number): void {
    this.visit(offset, target.length, (source, from, length, joinedOffset) => {
      const start = joinedOffset - offset;
      source.readInto(length === target.length ? target : target.subarray(start, start + length), from);
    });
  }
}
