// The entries that readers look for at the start of the file, without the directory.
import type { Listing } from "./catalog.ts";

/** EPUB (OCF) and OpenDocument want it first, stored and without an extra field, so that its text is at offset 38. */
export const MIMETYPE = "mimetype";

// Java's JarInputStream finds the manifest only as the first entry, or as the second after its folder, and checks a
// signature only if that follows directly. It ignores case.
const JAR_FOLDER = /^META-INF\/$/i;
const JAR_MANIFEST = /^META-INF\/MANIFEST\.MF$/i;
const JAR_SIGNATURE = /^META-INF\/[^/]+\.(SF|RSA|DSA|EC)$/i;
const JAR_ORDER = [JAR_FOLDER, JAR_MANIFEST, JAR_SIGNATURE];

export function mayLead(name: string): boolean {
  return name === MIMETYPE || JAR_ORDER.some((pattern) => pattern.test(name));
}

/** Those that must start the file, in their order. Of a mimetype and a manifest, only the one that comes first can. */
export function leadersAmong<Entry extends { name: string }>(entries: Entry[]): Entry[] {
  const first = entries.find(({ name }) => name === MIMETYPE || JAR_MANIFEST.test(name));
  if (!first) return [];
  if (first.name === MIMETYPE) return entries.filter(({ name }) => name === MIMETYPE);
  return JAR_ORDER.flatMap((pattern) => entries.filter(({ name }) => pattern.test(name)));
}

/** The names that may lead and that no ordinary entry precedes, either in the file or in the directory. */
export function namesInFront(listings: Listing[]): string[] {
  const candidates: Listing[] = [];
  let ordinaryIndex = Infinity;
  let ordinaryOffset = Infinity;
  for (const listing of listings) {
    if (mayLead(listing.name)) {
      candidates.push(listing);
      continue;
    }
    ordinaryIndex = Math.min(ordinaryIndex, listing.index);
    ordinaryOffset = Math.min(ordinaryOffset, listing.record.headerOffset);
  }
  const inFront = candidates.filter(({ index, record }) =>
    index < ordinaryIndex || record.headerOffset < ordinaryOffset
  );
  return inFront.map(({ name }) => name);
}
