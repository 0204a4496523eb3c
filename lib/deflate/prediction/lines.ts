// Frozen: which spans of a segment follow each other as they did in one old stream. Such spans are a line. The text of
// a span's line was in the encoder's window in the old stream too, so only the other text can change its tokens.
import { endOf, type Range } from "../../base/bytes.ts";

/** The most old text that may be left out between two spans, beyond the new text between them. */
const MAX_DRIFT_BYTES = 1024;
/** A short span is often a chance copy, and may not take the line far. */
const DRIFT_PER_BYTE = 4;
/** A new line makes the whole window before it fresh, so a shorter span does not start one. */
const MIN_LINE_START_BYTES = 1024;

export interface Span extends Range {
  stream: unknown;
  oldOffset: number;
  isExact: boolean;
}

/** Takes a segment's spans in order. */
export class Lines {
  #last: Span | undefined;
  /** Where the line of the last span that joined one starts. */
  start = 0;

  /** Gives the offset from which the span is in a line, or its end. */
  join(span: Span): number {
    const last = this.#last;
    if (!span.isExact) return endOf(span);
    if (last && last.stream === span.stream) {
      const oldGap = span.oldOffset - last.oldOffset - last.length;
      const drift = oldGap - (span.offset - endOf(last));
      if (-oldGap < span.length && drift <= Math.min(MAX_DRIFT_BYTES, DRIFT_PER_BYTE * span.length)) {
        this.#last = span;
        return span.offset + Math.max(0, -oldGap);
      }
    }
    if (last && span.length < MIN_LINE_START_BYTES) return endOf(span);
    this.#last = span;
    this.start = span.offset;
    return span.offset;
  }
}
