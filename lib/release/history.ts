// How a run's view of the releases stands to the manifest's, and how the two become one.
import type { Manifest } from "./manifest.ts";

/**
 * Names have no order of their own, so a run may replace the newest release only if its own list puts that one earlier.
 * A run that is "behind" ends on a release that the manifest has left behind. Of an "unrelated" one nothing is known.
 */
export function standing(releases: readonly string[], manifest: Manifest | undefined) {
  const last = releases.at(-1)!;
  if (manifest?.newest.name === last) return "level";
  if (manifest && [...settledReleases(manifest), ...manifest.pending].includes(last)) return "behind";
  return !manifest || releases.includes(manifest.newest.name) ? "ahead" : "unrelated";
}

function settledReleases({ patches, dropped }: Pick<Manifest, "patches" | "dropped">): string[] {
  return [...patches, ...dropped].map(({ from }) => from.name);
}

/** Adds what a run has found to a manifest of the same newest release. No patch is ever taken out. */
export function merge(stored: Manifest, found: Manifest): Manifest {
  const patches = withChanges(stored.patches, found.patches);
  const dropped = withChanges(stored.dropped, found.dropped)
    .filter(({ from }) => !patches.some((patch) => patch.from.name === from.name));
  const settled = settledReleases({ patches, dropped });
  const pending = [...new Set([...found.pending, ...stored.pending])].filter((name) => !settled.includes(name));
  return { newest: stored.newest, patches, dropped, pending };
}

function withChanges<Entry extends { from: { name: string } }>(entries: Entry[], changes: Entry[]): Entry[] {
  return [...new Map([...entries, ...changes].map((entry) => [entry.from.name, entry])).values()];
}
