// Puts leading entries in front, aligns a new APK and closes a hole at the start. This runs once, when the edit ends.
import { endOf, type Range } from "../base/bytes.ts";
import { unlessBadData } from "../base/errors.ts";
import type { Scratch } from "../io/scratch.ts";
import type { Pool } from "../pool/pool.ts";
import { ANDROID_MANIFEST, apkAlign } from "./apk.ts";
import type { Listing } from "./catalog.ts";
import type { NewEntry } from "./entry_writer.ts";
import { leadersAmong, mayLead, MIMETYPE, namesInFront } from "./leading_entries.ts";
import { type Lifted, Mover, type Site } from "./mover.ts";
import { locateData } from "./reader.ts";
import { isDeflated, isStored, METHOD_STORED } from "./records.ts";
import { virtualRanges } from "./virtual_entries.ts";

/** Two names of 127 characters and a slash (RFC 6838, 4.2). A larger entry is no media type, and is not inflated. */
const MAX_MEDIA_TYPE_BYTES = 255;

export class Layout {
  readonly #site: Site;
  readonly #wasApk: boolean;
  /** Of the names that may lead, those that did when the edit began, and those that it wrote. */
  readonly #namesInFront: string[];
  readonly #namesWritten = new Set<string>();
  readonly #namesAlignedByCaller = new Set<string>();

  constructor(site: Site) {
    this.#site = site;
    this.#wasApk = site.catalog.find(ANDROID_MANIFEST) !== undefined;
    this.#namesInFront = namesInFront(site.catalog.visible());
  }

  noteWritten({ name, isAlignGiven }: NewEntry): void {
    if (mayLead(name)) this.#namesWritten.add(name);
    if (isAlignGiven) this.#namesAlignedByCaller.add(name);
    else this.#namesAlignedByCaller.delete(name);
  }

  /** Moves what must be moved, and gives the entries that now lead the file. */
  async settle(scratch: Scratch, pool: Pool): Promise<Listing[]> {
    const isApk = this.#site.catalog.find(ANDROID_MANIFEST) !== undefined;
    const mover = new Mover(this.#site, scratch, pool, isApk);
    if (isApk && !this.#wasApk) await this.#alignAll(mover);
    const leaders = this.#leaders(isApk);
    await this.#bringToFront(leaders, mover);
    await this.#closeHoleAtStart(mover);
    return leaders;
  }

  /** For the entries that were written before the manifest made the archive an APK. */
  async #alignAll(mover: Mover): Promise<void> {
    const { file, catalog } = this.#site;
    const lifted: Lifted[] = [];
    for (const listing of catalog.visible()) {
      const { name, record } = listing;
      if (record.method !== METHOD_STORED || this.#namesAlignedByCaller.has(name)) continue;
      const data = unlessBadData(() => locateData(file, record));
      if (data && data.offset % apkAlign(name, record.method) !== 0) lifted.push(await mover.lift(listing));
    }
    await mover.setDown(lifted);
  }

  /** Android reads by the directory, so in an APK only a jar manifest that was in front stays there. */
  #leaders(isApk: boolean): Listing[] {
    const names = isApk
      ? this.#namesInFront.filter((name) => name !== MIMETYPE)
      : new Set([...this.#namesInFront, ...this.#namesWritten]);
    const listings = [...names].flatMap((name) => this.#site.catalog.find(name) ?? []);
    return leadersAmong(listings.sort((left, right) => left.index - right.index));
  }

  async #bringToFront(leaders: Listing[], mover: Mover): Promise<void> {
    const { space } = this.#site;
    let offset = space.start;
    const lifted: Lifted[] = [];
    for (const leader of leaders) {
      const mustInflate = isDeflatedMimetype(leader);
      if (lifted.length === 0 && leader.record.headerOffset === offset && !mustInflate) {
        offset = endOf(space.extentOf(leader.record));
        continue;
      }
      const isBare = mustInflate || (leader.name === MIMETYPE && isStored(leader.record));
      lifted.push(await (isBare ? mover.liftBare(leader) : mover.lift(leader)));
    }
    const displaced: Lifted[][] = [];
    for (const leader of lifted) {
      displaced.push(await mover.setDownAt(offset, leader));
      offset = endOf(space.extentOf(leader.listing.record));
    }
    await mover.setDown(displaced.flat());
  }

  /** 7-Zip distrusts a directory that lacks the file's first header, and then lists every virtual entry as a file. */
  async #closeHoleAtStart(mover: Mover): Promise<void> {
    const { catalog, space } = this.#site;
    const hole = space.store.holeAt(space.start);
    if (!hole) return;
    const next = mover.entryAt(endOf(hole));
    if (next && mover.absorb(hole, next)) return;
    const filler = [smallestOf(catalog.visible()), next].find((listing) => listing && mover.fits(listing, hole));
    if (filler) await mover.setDownAt(hole.offset, await mover.lift(filler));
    else this.#makePrefixOf(hole);
  }

  /** Fills the hole with zeros. What follows is unknown or damaged, so no top-down reader could get past it anyway. */
  #makePrefixOf(hole: Range): void {
    this.#site.space.store.takeHoleAt(hole.offset);
    for (const { offset, length } of virtualRanges(hole)) this.#site.file.write(offset, new Uint8Array(length));
  }
}

function isDeflatedMimetype({ name, record }: Listing): boolean {
  return name === MIMETYPE && isDeflated(record) && record.size <= MAX_MEDIA_TYPE_BYTES;
}

function smallestOf(listings: Listing[]): Listing | undefined {
  let smallest = listings.at(0);
  for (const listing of listings) {
    if (smallest && listing.record.compressedSize < smallest.record.compressedSize) smallest = listing;
  }
  return smallest;
}
