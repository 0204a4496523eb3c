// Moves entries within an archive: lifts them out into scratch space, and sets them down elsewhere.
import { concat, endOf, type Range, viewOf } from "../base/bytes.ts";
import { unlessBadData, unsupported } from "../base/errors.ts";
import { KIB } from "../base/limits.ts";
import type { EditableFile } from "../io/editable_file.ts";
import type { Scratch } from "../io/scratch.ts";
import { chunksOf, read } from "../io/source.ts";
import type { Pool } from "../pool/pool.ts";
import { apkAlign, MAX_PAGE_BYTES, WORD_BYTES } from "./apk.ts";
import { type Catalog, type Listed, type Listing, recordBytesOf } from "./catalog.ts";
import { blame, contentOf } from "./content.ts";
import { type Copy, copyOf } from "./copies.ts";
import { bare, type EntryWriter, requestFor } from "./entry_writer.ts";
import { type Allocation, paddingIn } from "./free_store.ts";
import { locateData } from "./reader.ts";
import { CENTRAL, LOCAL, MAX_U16, MAX_U32, METHOD_STORED } from "./records.ts";
import type { Space } from "./space.ts";
import { VERSION_STORED } from "./write_records.ts";

const MIN_PAGE_BYTES = 4 * KIB;

/** The parts of an edit in progress. */
export interface Site {
  file: EditableFile;
  catalog: Catalog;
  space: Space;
  writer: EntryWriter;
}

/** An entry that is still listed, but whose place is free. */
export interface Lifted extends Copy {
  listing: Listing;
}

export class Mover {
  readonly #site: Site;
  readonly #scratch: Scratch;
  readonly #pool: Pool;
  readonly #isApk: boolean;
  #byOffset: Map<number, Listing> | undefined;

  constructor(site: Site, scratch: Scratch, pool: Pool, isApk: boolean) {
    this.#site = site;
    this.#scratch = scratch;
    this.#pool = pool;
    this.#isApk = isApk;
  }

  lift(listing: Listing): Promise<Lifted> {
    const copy = this.#copyOf(listing);
    return this.#lift(listing, copy, chunksOf(copy.payload.data));
  }

  /** For an entry that is to be set down stored and without an extra field. */
  liftBare(listing: Listing): Promise<Lifted> {
    const { entry, payload } = this.#copyOf(listing);
    const header = { ...entry.header, method: METHOD_STORED, versionNeeded: VERSION_STORED };
    return this.#lift(listing, { entry: bare({ ...entry, header }), payload }, contentOf(this.#site.file, listing));
  }

  /** Wherever there is room. */
  async setDown(lifted: Lifted[]): Promise<void> {
    for (const one of lifted) await this.#write(one);
  }

  /** At the start of a hole or of the free end. Gives the entries that were in the way, lifted. */
  async setDownAt(offset: number, lifted: Lifted): Promise<Lifted[]> {
    const { store } = this.#site.space;
    const request = requestFor(lifted.entry, lifted.payload);
    const displaced: Lifted[] = [];
    let place = store.allocateAt(offset, request);
    while (!place) {
      const obstacle = this.entryAt(offset + (store.holeAt(offset)?.length ?? 0));
      if (!obstacle) {
        const cause = "which unknown bytes leave no room for; merge the archive into a new one";
        throw unsupported(`${lifted.listing.name} must be at the start, ${cause}`);
      }
      displaced.push(await this.lift(obstacle));
      place = store.allocateAt(offset, request);
    }
    await this.#write(lifted, place);
    return displaced;
  }

  /** Whether an entry could be set down in a hole, once it is lifted. A damaged one cannot. */
  fits(listing: Listing, hole: Range): boolean {
    const request = unlessBadData(() => {
      const { entry, payload } = this.#copyOf(listing);
      return requestFor(entry, payload);
    });
    if (!request) return false;
    const follows = listing.record.headerOffset === endOf(hole);
    const length = hole.length + (follows ? this.#site.space.extentOf(listing.record).length : 0);
    return paddingIn({ offset: hole.offset, length }, request) !== undefined;
  }

  /** Makes the hole before an entry part of its extra field, if there is room in that. Only the header moves. */
  absorb(hole: Range, listing: Listing): boolean {
    const { file, space } = this.#site;
    const { record } = listing;
    const data = unlessBadData(() => locateData(file, record));
    if (!data) return false;
    const header = read(file, record.headerOffset, data.offset - record.headerOffset);
    const extraBytes = viewOf(header).getUint16(LOCAL.extraBytes, true) + hole.length;
    const directory = recordBytesOf(listing).slice();
    const statedOffset = viewOf(directory).getUint32(CENTRAL.headerOffset, true);
    if (extraBytes > MAX_U16 || statedOffset === MAX_U32) return false;

    viewOf(header).setUint16(LOCAL.extraBytes, extraBytes, true);
    viewOf(directory).setUint32(CENTRAL.headerOffset, statedOffset - hole.length, true);
    const moved = { ...record, recordOffset: 0, headerOffset: hole.offset };
    space.assign(moved, { offset: hole.offset, length: hole.length + space.extentOf(record).length });
    space.store.takeHoleAt(hole.offset);
    file.write(hole.offset, concat([header, new Uint8Array(hole.length)]));
    this.#entriesByOffset().delete(record.headerOffset);
    this.#relocate(listing, { record: moved, directory });
    return true;
  }

  entryAt(offset: number): Listing | undefined {
    return this.#entriesByOffset().get(offset);
  }

  /** Leaves out lifted entries. Built on first use, since most edits move nothing. */
  #entriesByOffset(): Map<number, Listing> {
    this.#byOffset ??= new Map(this.#site.catalog.all().map((listing) => [listing.record.headerOffset, listing]));
    return this.#byOffset;
  }

  #relocate(listing: Listing, listed: Listed): void {
    this.#site.catalog.relocate(listing, listed);
    this.#entriesByOffset().set(listed.record.headerOffset, listing);
  }

  async #lift(listing: Listing, copy: Copy, pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<Lifted> {
    const data = this.#scratch.spool();
    for await (const piece of pieces) {
      await data.write(piece);
      await this.#pool.breathe();
    }
    this.#site.space.free(listing.record);
    this.#entriesByOffset().delete(listing.record.headerOffset);
    return { listing, entry: copy.entry, payload: { ...copy.payload, data } };
  }

  async #write({ listing, entry, payload }: Lifted, place?: Allocation): Promise<void> {
    this.#relocate(listing, await this.#site.writer.write(entry, payload, this.#pool, place));
  }

  #copyOf(listing: Listing): Copy {
    const { file } = this.#site;
    const { name, record } = listing;
    try {
      const { entry, payload } = copyOf(file, listing, name);
      const apparent = apparentAlign(locateData(file, record).offset, record.method);
      const align = Math.max(entry.align, apparent, this.#isApk ? apkAlign(name, record.method) : 1);
      return { entry: { ...entry, align }, payload };
    } catch (error) {
      throw blame(`${name}, which must be moved`, error);
    }
  }
}

/** zipalign does not record what it did, so data that lies on a word or a page is taken to need that. */
function apparentAlign(dataOffset: number, method: number): number {
  const isOnPage = method === METHOD_STORED && dataOffset % MIN_PAGE_BYTES === 0;
  let align = isOnPage ? MAX_PAGE_BYTES : WORD_BYTES;
  while (dataOffset % align !== 0) align /= 2;
  return align;
}
