// How a run's view of the releases stands to the manifest's, and how the two become one.
import { type Manifest, type Patch, releasesIn, type StoredFile } from "./manifest.ts";
import { isNumberedAfter } from "./order.ts";

/**
 * - `level`: the run and the manifest have the same newest release.
 * - `ahead`: the run's list has the manifest's newest release earlier, so it may replace it.
 * - `behind`: the run ends on a release that the manifest has left behind.
 * - `contrary`: both, so one of the two has the order wrong, and nothing says which.
 * - `unrelated`: neither.
 */
export type Standing = "level" | "ahead" | "behind" | "contrary" | "unrelated";

export function standing(releases: readonly string[], manifest: Manifest | undefined, forceOrder: boolean): Standing {
  if (!manifest) return "ahead";
  const last = releases.at(-1)!;
  const published = manifest.newest.name;
  if (published === last) return "level";
  const isLeftBehind = [...releasesIn(manifest).map(({ name }) => name), ...manifest.pending].includes(last);
  if (!releases.includes(published)) return isLeftBehind ? "behind" : "unrelated";
  return !isLeftBehind || forceOrder || isNumberedAfter(last, published) ? "ahead" : "contrary";
}

/** What a run has to say of the manifest. */
export interface Findings extends Manifest {
  /** Patches of the manifest that turned out to be lost or damaged. */
  withdrawn: Patch[];
}

/** Adds what a run has found to a manifest of the same newest release. No sound patch is ever taken out. */
export function merge(stored: Manifest | undefined, found: Findings): Manifest {
  const isWithdrawn = (patch: Patch): boolean =>
    found.withdrawn.some(({ name, sha256 }) => name === patch.name && sha256 === patch.sha256);
  const patches = withChanges(stored?.patches.filter((patch) => !isWithdrawn(patch)) ?? [], found.patches);
  const dropped = withChanges(stored?.dropped ?? [], found.dropped)
    .filter((entry) => !patches.some((patch) => keyOf(patch) === keyOf(entry)));
  const settled = [...patches, ...dropped].map(({ from }) => from.name);
  const pending = [...new Set([...found.pending, ...stored?.pending ?? []])].filter((name) => !settled.includes(name));
  return { newest: found.newest, patches, dropped, pending };
}

/** Where an old release was overwritten, clients may have either content, and each keeps its patch. */
function keyOf({ from }: { from: StoredFile }): string {
  return `${from.sha256} ${from.name}`;
}

function withChanges<Entry extends { from: StoredFile }>(entries: Entry[], changes: Entry[]): Entry[] {
  return [...new Map([...entries, ...changes].map((entry) => [keyOf(entry), entry])).values()];
}
