// The transforms, as applying needs them. `openers.ts` has their other halves.
import { needsNewerRelease } from "../wire/header.ts";
import { Tag } from "../wire/items.ts";
import { UnitKind } from "../wire/plans.ts";
import type { Transform } from "./common/transform.ts";
import { STREAM_TRANSFORM } from "./stream/transform.ts";

export interface Listing {
  readonly kinds: readonly UnitKind[];
  readonly tags: readonly Tag[];
  load(): Promise<Transform>;
}

/** Most patches need one or two, so all but the commonest load on demand. */
const LISTINGS: readonly Listing[] = [
  {
    kinds: [UnitKind.BareStream, UnitKind.GzipStream, UnitKind.ZlibStream],
    tags: [Tag.Stream],
    load: () => Promise.resolve(STREAM_TRANSFORM),
  },
  {
    kinds: [UnitKind.Zip, UnitKind.ZipWithDeflate64],
    tags: [Tag.ZipEntry, Tag.ZipDirectory, Tag.ZipEnd],
    load: async () => (await import("./zip/transform.ts")).ZIP_TRANSFORM,
  },
  {
    kinds: [UnitKind.Png],
    tags: [Tag.PngChunks],
    load: async () => (await import("./png/transform.ts")).PNG_TRANSFORM,
  },
  {
    kinds: [UnitKind.Dex, UnitKind.DexExcerpt],
    tags: [Tag.Dex],
    load: async () => (await import("./dex/transform.ts")).DEX_TRANSFORM,
  },
];

export function listingOfKind(kind: UnitKind): Listing {
  const listing = LISTINGS.find(({ kinds }) => kinds.includes(kind));
  if (!listing) throw needsNewerRelease(`a container of kind ${kind}`);
  return listing;
}

export function listingOfTag(tag: Tag): Listing {
  const listing = LISTINGS.find(({ tags }) => tags.includes(tag));
  if (!listing) throw needsNewerRelease(`an item of kind ${tag}`);
  return listing;
}
