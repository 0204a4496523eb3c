import type { Range } from "../base/bytes.ts";
import type { ParsedStream } from "../deflate/inflate/parsed_stream.ts";
import type { CentralRecord } from "../zip/records.ts";

/** An entry, a member or a stream. Its range is that of its data in its layer. A class, as there may be millions. */
export class Part implements Range {
  readonly offset: number;
  readonly length: number;
  /** Whether it is a Deflate64 entry that may be inflated. It then does not count as deflated, and cannot be a lender. */
  isDeflate64 = false;
  /** A part of the other file with the same bytes. */
  twin: Part | undefined;
  /** For a new part: the old one that it comes from. */
  partner: Part | undefined;
  text: ParsedStream | undefined;
  /** Whether its name says only where it lies, so that it pairs by content alone. */
  isNameless = false;
  /** Why a changed stream stays compressed. */
  keptBecause: "damaged" | "limit" | "cheaper" | undefined;

  /** A zip entry has a `record`. */
  constructor(
    readonly name: string,
    data: Range,
    readonly isDeflated: boolean,
    readonly plainBytes: number,
    readonly record?: CentralRecord,
  ) {
    this.offset = data.offset;
    this.length = data.length;
  }

  /** Whether the next layer has its contents, and not its bytes as they are. */
  get isOpened(): boolean {
    return !this.twin && !this.keptBecause;
  }
}
