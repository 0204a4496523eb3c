import { expansionAllowance } from "../../../base/limits.ts";
import type { PieceSize } from "../../../deflate/inflate/parsed_stream.ts";
import type { Job } from "../../../pool/job.ts";

/** Without a temporary file, a file's texts may take this many times its size, or else half the memory budget. */
const IN_MEMORY_RATIO = 8;

/** How much more of one file may be inflated. */
export class Allowance {
  readonly #limitName: string;
  bytesLeft: number;
  /** Runs of one byte take next to none of this. */
  memoryLeft: number;
  /** The limit that last refused, in words. */
  refusal = "";

  constructor(fileBytes: number, { limits, scratch, memoryBytes }: Job) {
    this.bytesLeft = expansionAllowance(limits, fileBytes);
    this.#limitName = this.bytesLeft === limits.maxExpandedBytes ? "maxExpandedBytes" : "maxExpansionRatio";
    this.memoryLeft = scratch.canSpill ? Infinity : Math.max(memoryBytes / 2, IN_MEMORY_RATIO * fileBytes);
  }

  /** Takes nothing if it refuses. */
  spend({ bytes, heldBytes }: PieceSize): boolean {
    if (bytes > this.bytesLeft || heldBytes > this.memoryLeft) {
      this.refusal = `the ${bytes > this.bytesLeft ? this.#limitName : "memory"} limit`;
      return false;
    }
    this.bytesLeft -= bytes;
    this.memoryLeft -= heldBytes;
    return true;
  }
}
