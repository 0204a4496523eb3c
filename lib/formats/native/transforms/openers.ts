import type { Find } from "../../../containers/scan.ts";
import type { Opener, Site } from "./common/opener.ts";
import { setDexAside } from "./dex/open.ts";
import { openPng } from "./png/open.ts";
import { openStream } from "./stream/open.ts";
import { openZip } from "./zip/open.ts";

/** By the kind of a find, the half of its transform that opens it. */
const OPENERS: { [Kind in Find["kind"]]: Opener<Find & { kind: Kind }> } = {
  stream: openStream,
  zip: openZip,
  png: openPng,
  dex: setDexAside,
};

export function openFind(find: Find, site: Site): ReturnType<Opener<Find>> {
  return (OPENERS[find.kind] as Opener<Find>)(find, site);
}
