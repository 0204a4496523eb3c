// The half of a transform that only diff needs: opening what the scanner has found.
import type { Range } from "../../../../base/bytes.ts";
import type { Part } from "../../../../containers/part.ts";
import type { Find } from "../../../../containers/scan.ts";
import type { PieceSize } from "../../../../deflate/inflate/parsed_stream.ts";
import type { Source } from "../../../../io/source.ts";
import type { Job } from "../../../../pool/job.ts";
import type { Revision } from "../../wire/revision.ts";
import type { Unit } from "./layer.ts";

/** Gives undefined if the find is not what it seemed, or a limit forbids opening it. */
export type Opener<Found extends Find> = (
  find: Found,
  site: Site,
) => Opening | undefined | Promise<Opening | undefined>;

/** Where a find lies, and what opening it may take. */
export interface Site {
  readonly layer: Source;
  readonly isNew: boolean;
  readonly revision: Pick<Revision, "allows">;
  readonly job: Job;
  /** Each says whether the limits allow this many more. */
  spendEntries(count: number): boolean;
  spendBytes(inflated: PieceSize): boolean;
}

export interface Opening extends Range {
  /** What can be paired with the other file's, and inflated. */
  readonly parts: Part[];
  /** Called once it is decided which parts are opened. Undefined if that leaves nothing to spell. */
  settle(): Unit | undefined;
}
