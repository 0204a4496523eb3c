// How the kind of an archive decides the method, alignment and order of the entries that one call writes.
import { ANDROID_MANIFEST, apkAlign, isMappedInApk, RESOURCE_TABLE } from "./apk.ts";
import type { Catalog } from "./catalog.ts";
import { bare, type NewEntry } from "./entry_writer.ts";
import { leadersAmong, MIMETYPE } from "./leading_entries.ts";
import { isStored } from "./records.ts";

export class Conventions {
  readonly #catalog: Catalog;
  readonly #isApk: boolean;

  /** `names` are all that the call writes, and `donor` is the archive that it copies from. */
  constructor(catalog: Catalog, names: string[], donor?: Catalog) {
    this.#catalog = catalog;
    const manifest = catalog.findEvenIfRemoved(ANDROID_MANIFEST) ?? donor?.find(ANDROID_MANIFEST);
    this.#isApk = manifest !== undefined || names.includes(ANDROID_MANIFEST);
  }

  /** 0 for an entry that is to be stored, or else the level that was given, if any. */
  levelOf(name: string, given: number | undefined): number | undefined {
    if (this.#isMimetype(name)) return 0;
    if (given !== undefined) return given;
    // The resource table is stored in any archive, since the manifest may come in a later call.
    return name === RESOURCE_TABLE || (this.#isApk && isMappedInApk(name, this.#catalog)) ? 0 : undefined;
  }

  /** The entry with the alignment that its place asks for. */
  aligned<Entry extends NewEntry>(entry: Entry): Entry {
    const { name, header, align, isAlignGiven } = entry;
    if (this.#isMimetype(name) && isStored(header)) return bare(entry);
    if (!this.#isApk || isAlignGiven) return entry;
    return { ...entry, align: Math.max(align, apkAlign(name, header.method)) };
  }

  /** Leading entries first, so that a new archive needs nothing moved and gets no hole. */
  ordered<Entry extends NewEntry & { from: { size: number | undefined } }>(entries: Entry[]): Entry[] {
    const leaders = this.#isApk ? [] : leadersAmong(entries);
    // A caller's stream may give nothing until those before it have been read.
    if (leaders.some(({ from }) => from.size === undefined)) return entries;
    return [...new Set([...leaders, ...entries])];
  }

  #isMimetype(name: string): boolean {
    return name === MIMETYPE && !this.#isApk;
  }
}
