// The mark that a file bears while it is edited in place. docs/zip-editing.md specifies it.
import { ascii, startsWith } from "../base/bytes.ts";
import { DeltapuffError } from "../base/errors.ts";
import { read, type Source } from "./source.ts";

export const JOURNAL_SUFFIX = ".deltapuff-journal";
/** The size of the smallest zip file, so that a stamp never makes one longer. */
export const STAMP_BYTES = 22;
export const STAMP_MAGIC: Uint8Array = ascii("DPEDIT");

/** A stamp ends in its journal's 64-bit length, whose top bytes are zero. A text with the same start has no zeros. */
export function isStamped(file: Source): boolean {
  if (file.size < STAMP_BYTES) return false;
  const stamp = read(file, 0, STAMP_BYTES);
  return startsWith(stamp, STAMP_MAGIC) && stamp[STAMP_BYTES - 2] === 0 && stamp[STAMP_BYTES - 1] === 0;
}

/** Its message says how to restore the file, so the command line adds no advice of its own. */
export class HalfEditedError extends DeltapuffError {}

export function refuseHalfEdited(file: Source, label: string): void {
  if (!isStamped(file)) return;
  throw new HalfEditedError(
    "corrupt",
    `${label} is half edited: an edit of it was killed or is under way; to restore it, ` +
      `run "deltapuff zip list" on it where its ${JOURNAL_SUFFIX} file lies beside it`,
  );
}
