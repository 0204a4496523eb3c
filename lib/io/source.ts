import { copyBytes, release } from "../base/bytes.ts";
import { invalidArgument, truncated } from "../base/errors.ts";
import { MIB } from "../base/limits.ts";
import { NumberTable } from "../base/number_table.ts";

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
    copyBytes(this.#bytes, offset, target.length, target, 0);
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

/** Where a piece starts in the joined bytes and in its source, and that source's place in the list. */
enum Piece {
  Start,
  Offset,
  Source,
}
const PIECE_COLUMNS = 3;
/** Pieces mostly come from a few sources in turn, as do the headers and bodies of an archive. */
const RECENT_SOURCES = 3;

/** Ranges of other sources, end to end, without copying them. */
export class JoinedSource implements Source {
  /** Most never get a second piece, so the last one stands apart, and the table of the others is made on demand. */
  #lastSource: Source | undefined;
  #lastStart = 0;
  #lastOffset = 0;
  #earlier: { pieces: NumberTable<Piece>; sources: Source[] } | undefined;
  size = 0;

  append(source: Source, offset = 0, length: number = source.size - offset): this {
    if (length === 0) return this;
    if (this.#lastSource !== source || this.#lastOffset + this.size - this.#lastStart !== offset) {
      if (this.#lastSource) this.#listLastPiece(this.#lastSource);
      this.#lastSource = source;
      this.#lastStart = this.size;
      this.#lastOffset = offset;
    }
    this.size += length;
    return this;
  }

  /** Visits, in order, the pieces that make up a range. */
  visit(offset: number, length: number, visitor: PieceVisitor): void {
    checkInside(this, offset, length);
    const end = offset + length;
    if (offset < this.#lastStart) {
      const { pieces, sources } = this.#earlier!;
      for (let row = pieces.lastAtOrBefore(Piece.Start, offset); offset < end && row < pieces.rowCount; row++) {
        const pieceEnd = Math.min(end, this.#endOf(row));
        const from = pieces.get(row, Piece.Offset) + offset - pieces.get(row, Piece.Start);
        visitor(sources[pieces.get(row, Piece.Source)], from, pieceEnd - offset, offset);
        offset = pieceEnd;
      }
    }
    if (offset < end) visitor(this.#lastSource!, this.#lastOffset + offset - this.#lastStart, end - offset, offset);
  }

  readInto(target: Uint8Array, offset: number): void {
    checkInside(this, offset, target.length);
    if (target.length === 0) return;
    if (offset >= this.#lastStart) {
      return this.#lastSource!.readInto(target, this.#lastOffset + offset - this.#lastStart);
    }
    const { pieces, sources } = this.#earlier!;
    const row = pieces.lastAtOrBefore(Piece.Start, offset);
    if (offset + target.length > this.#endOf(row)) return this.#readAcross(target, offset);
    const from = pieces.get(row, Piece.Offset) + offset - pieces.get(row, Piece.Start);
    sources[pieces.get(row, Piece.Source)].readInto(target, from);
  }

  #readAcross(target: Uint8Array, offset: number): void {
    this.visit(offset, target.length, (source, from, length, joinedOffset) => {
      source.readInto(target.subarray(joinedOffset - offset, joinedOffset - offset + length), from);
    });
  }

  #endOf(row: number): number {
    const { pieces } = this.#earlier!;
    return row + 1 < pieces.rowCount ? pieces.get(row + 1, Piece.Start) : this.#lastStart;
  }

  #listLastPiece(source: Source): void {
    const { pieces, sources } = this.#earlier ??= { pieces: new NumberTable(PIECE_COLUMNS, 2), sources: [] };
    let index = sources.indexOf(source, -RECENT_SOURCES);
    if (index < 0) index = sources.push(source) - 1;
    const row = pieces.addRow();
    pieces.set(row, Piece.Start, this.#lastStart);
    pieces.set(row, Piece.Offset, this.#lastOffset);
    pieces.set(row, Piece.Source, index);
  }
}
