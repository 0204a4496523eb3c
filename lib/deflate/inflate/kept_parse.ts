import { bytesOf, lastAtOrBefore } from "../../base/bytes.ts";
import type { ByteWriter } from "../../io/byte_writer.ts";
import type { Scratch } from "../../io/scratch.ts";
import type { Source } from "../../io/source.ts";
import { type ParsedText, SEQUENCES_PER_INDEX } from "./inflate.ts";

const SEQUENCE_BYTES = 4;
/** The index is a hundredth of the text, too much to hold for gigabytes. Only the first entry of each page is held. */
const ENTRIES_PER_PAGE = 128;

const page = new Int32Array(ENTRIES_PER_PAGE);
const pageBytes = bytesOf(page);
/** Whose page that is. A number, so that it keeps no parse alive. */
const loaded = { parseId: -1, number: 0 };
let nextParseId = 0;

/** The parse of a piece of text, in scratch space. */
export class KeptParse {
  readonly #id = nextParseId++;
  readonly #sequences: Source;
  readonly #index: Source;
  readonly #pageStarts: Int32Array;

  /** Takes over both arrays. */
  constructor({ sequences, index }: ParsedText, scratch: Scratch) {
    this.#pageStarts = new Int32Array(Math.ceil(index.length / ENTRIES_PER_PAGE))
      .map((_, number) => index[number * ENTRIES_PER_PAGE]);
    this.#index = scratch.adopt(bytesOf(index));
    this.#sequences = scratch.adopt(bytesOf(sequences));
  }

  /** Appends sequences that cover a range of the text, and gives the offset at which the first one starts. */
  copySequences(offset: number, length: number, out: ByteWriter): number {
    const entryBytes = SEQUENCE_BYTES * SEQUENCES_PER_INDEX;
    const end = Math.min(this.#sequences.size, (this.#entryAt(offset + length - 1) + 1) * entryBytes);
    const first = this.#entryAt(offset);
    this.#sequences.readInto(out.reserve(end - first * entryBytes), first * entryBytes);
    return page[first % ENTRIES_PER_PAGE];
  }

  /** The last entry of the index that starts at or before `offset`. Leaves its page in `page`. */
  #entryAt(offset: number): number {
    const number = lastAtOrBefore(this.#pageStarts.length, offset, (at) => this.#pageStarts[at]);
    const start = number * page.byteLength;
    const byteCount = Math.min(page.byteLength, this.#index.size - start);
    if (loaded.parseId !== this.#id || loaded.number !== number) {
      loaded.parseId = -1;
      this.#index.readInto(pageBytes.subarray(0, byteCount), start);
      loaded.parseId = this.#id;
      loaded.number = number;
    }
    return number * ENTRIES_PER_PAGE + lastAtOrBefore(byteCount / page.BYTES_PER_ELEMENT, offset, (at) => page[at]);
  }
}
