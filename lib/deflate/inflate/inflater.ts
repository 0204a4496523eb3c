import { NO_BYTES, release } from "../../base/bytes.ts";
import { readUpTo, type Source } from "../../io/source.ts";
import type { Pool } from "../../pool/pool.ts";
import {
  type Dialect,
  type InflatedPiece,
  inflatePiece,
  inflatePieceTask,
  PIECE_INPUT_BYTES,
  type PieceRequest,
  type Resume,
  slideWindow,
  windowBytesOf,
} from "./inflate.ts";

/** Inflates a raw deflate stream of any size a piece at a time. Bytes after the stream's end are ignored. */
export class Inflater {
  readonly #source: Source;
  readonly #dialect: Dialect;
  #history = NO_BYTES;
  #openBlock: Uint8Array | undefined;
  /** The bits of the source consumed so far. */
  bitOffset = 0;
  isDone = false;

  constructor(source: Source, { isDeflate64 }: Dialect = {}) {
    this.#source = source;
    this.#dialect = { isDeflate64 };
  }

  /** The bytes of the source that the stream has touched so far. */
  get byteLength(): number {
    return Math.ceil(this.bitOffset / 8);
  }

  /** Where the next piece starts, for parsing it again later. */
  get resume(): Resume {
    return { firstBit: this.bitOffset % 8, openBlock: this.#openBlock?.slice() };
  }

  /** The next piece, on this thread. The caller owns its arrays. */
  next(inputBytes: number = PIECE_INPUT_BYTES): InflatedPiece {
    const request = this.#request(inputBytes);
    try {
      return this.#accept(inflatePiece(request));
    } finally {
      [request.input, request.history].forEach(release);
    }
  }

  async nextOn(pool: Pool): Promise<InflatedPiece> {
    return this.#accept(await pool.run(inflatePieceTask, this.#request(PIECE_INPUT_BYTES)));
  }

  #request(inputBytes: number): PieceRequest {
    const input = readUpTo(this.#source, Math.floor(this.bitOffset / 8), inputBytes);
    return { ...this.resume, ...this.#dialect, input, history: this.#history.slice() };
  }

  #accept(piece: InflatedPiece): InflatedPiece {
    this.bitOffset += piece.endBit - this.bitOffset % 8;
    this.#openBlock = piece.openBlock;
    this.isDone = piece.isLast;
    const history = this.#history;
    this.#history = piece.isLast ? NO_BYTES : slideWindow(history, piece.plain, windowBytesOf(this.#dialect));
    release(history);
    return piece;
  }
}
