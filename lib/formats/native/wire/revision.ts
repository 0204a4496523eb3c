// Frozen: the revisions of the format. A patch's header states the lowest one that has all the ids that the patch uses.
import { DeltapuffError, invalidArgument } from "../../../base/errors.ts";

/** By revision from 1, the first release that applies it. */
const FIRST_RELEASES = ["1.0", "1.1"];
export const LATEST_REVISION: number = FIRST_RELEASES.length;

export function oldestApplierOf(revision: number): string {
  return FIRST_RELEASES[revision - 1];
}

/** The latest revision that a release such as "1.0" or "1.1.2" applies. */
export function revisionFor(release: string | undefined): number {
  if (release === undefined) return LATEST_REVISION;
  const rank = typeof release === "string" ? rankOf(release) : NaN;
  const revision = FIRST_RELEASES.filter((first) => rankOf(first) <= rank).length;
  if (revision === 0) throw invalidArgument(`the oldest applier must be a release such as "1.0", not ${release}`);
  return revision;
}

function rankOf(release: string): number {
  const [, major, minor = 0] = /^v?(\d{1,6})(?:\.(\d{1,6})(?:\.\d+)?)?$/i.exec(release.trim()) ?? [];
  return Number(major) * 1e6 + Number(minor);
}

/** Which ids one diff may use, and which it has used. */
export class Revision {
  used = 1;

  constructor(readonly allowed: number = LATEST_REVISION) {}

  allows(revision: number): boolean {
    return revision <= this.allowed;
  }

  use(revision: number): void {
    if (!this.allows(revision)) throw new DeltapuffError("internal", `revision ${revision} was used, but not allowed`);
    this.used = Math.max(this.used, revision);
  }
}
