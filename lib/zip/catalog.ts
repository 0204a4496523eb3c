// The central directory of an open archive, by name.
import { concat, viewOf } from "../base/bytes.ts";
import { DeltapuffError } from "../base/errors.ts";
import { entryNames } from "./names.ts";
import type { ZipDirectory } from "./reader.ts";
import { CENTRAL, centralExtraOf, type CentralRecord, FLAG_ENCRYPTED, HOST_UNIX } from "./records.ts";
import { modifiedTime } from "./times.ts";
import type { ZipEntry } from "./types.ts";

/** A central record. */
export interface Listed {
  record: CentralRecord;
  /** The bytes that `record` points into: the directory that was read, or an added entry's own record. */
  directory: Uint8Array;
}

export interface Listing extends Listed {
  name: string;
  /** Its place in directory order. */
  index: number;
  /** An earlier entry of the same name, which this one hides. */
  hidden: Listing | undefined;
}

export class Catalog {
  /** In directory order, with undefined where one was removed. */
  readonly #listings: (Listing | undefined)[] = [];
  readonly #byName = new Map<string, Listing>();
  readonly #removed = new Map<string, Listing>();
  /** Hidden entries count too. */
  recordCount: number;

  constructor({ bytes, records }: Pick<ZipDirectory, "bytes" | "records">) {
    for (const [index, name] of entryNames(bytes, records).entries()) {
      const listing = { name, record: records[index], directory: bytes, index, hidden: this.#byName.get(name) };
      this.#listings.push(listing);
      this.#byName.set(name, listing);
    }
    this.recordCount = records.length;
  }

  find(name: string): Listing | undefined {
    return this.#byName.get(name);
  }

  /** The entry of this name, or else the last one that had it since the archive was opened. */
  findEvenIfRemoved(name: string): Listing | undefined {
    return this.find(name) ?? this.#removed.get(name);
  }

  /** Hidden entries too, in directory order. */
  all(): Listing[] {
    return this.#listings.filter((listing) => listing !== undefined);
  }

  /** `where` names the archive in the error. */
  get(name: string, where: string): Listing {
    const listing = this.find(name);
    if (!listing) throw new DeltapuffError("not-found", `${where} has no entry ${name}`);
    return listing;
  }

  /** The last entry of each name, in directory order. */
  visible(): Listing[] {
    return this.#listings.filter((listing): listing is Listing => !!listing && this.find(listing.name) === listing);
  }

  /** Removes every entry of this name, since a hidden one would come to light, and gives them, last first. */
  remove(name: string): Listing[] {
    const removed: Listing[] = [];
    for (let listing = this.find(name); listing; listing = listing.hidden) {
      this.#listings[listing.index] = undefined;
      removed.push(listing);
    }
    if (removed.length > 0) this.#removed.set(name, removed[0]);
    this.#byName.delete(name);
    this.recordCount -= removed.length;
    return removed;
  }

  /** Lists a name that is not there, at the end or at the `index` of a removed entry. */
  insert(name: string, { record, directory }: Listed, index: number = this.#listings.length): void {
    const listing = { name, record, directory, index, hidden: undefined };
    this.#listings[index] = listing;
    this.#byName.set(name, listing);
    this.recordCount++;
  }

  /** Gives an entry that was moved its new record. */
  relocate(listing: Listing, { record, directory }: Listed): void {
    listing.record = record;
    listing.directory = directory;
  }

  /** The directory's bytes, with `leaders` first. Records that lie next to each other are copied in one run. */
  encode(leaders: Listing[]): Uint8Array {
    // One that hides another must stay after it.
    const first = new Set(leaders.filter(({ hidden }) => !hidden));
    const runs = [...first].map(recordBytesOf);
    let bytes: Uint8Array | undefined;
    let start = 0;
    let end = 0;
    for (const listing of this.#listings) {
      if (!listing || first.has(listing)) continue;
      if (listing.directory !== bytes || listing.record.recordOffset !== end) {
        if (bytes) runs.push(bytes.subarray(start, end));
        bytes = listing.directory;
        start = listing.record.recordOffset;
        end = start;
      }
      end += listing.record.recordBytes;
    }
    if (bytes) runs.push(bytes.subarray(start, end));
    return concat(runs);
  }
}

export function recordBytesOf({ directory, record }: Listing): Uint8Array {
  return directory.subarray(record.recordOffset, record.recordOffset + record.recordBytes);
}

export function describe(listing: Listing): ZipEntry {
  const { name, record, directory } = listing;
  const fields = viewOf(recordBytesOf(listing));
  const isUnix = fields.getUint16(CENTRAL.versionMadeBy, true) >> 8 === HOST_UNIX;
  const mode = fields.getUint32(CENTRAL.externalAttributes, true) >>> 16;
  return {
    name,
    size: record.size,
    compressedSize: record.compressedSize,
    method: record.method,
    crc32: record.crc32,
    modified: modifiedTime(fields.getUint32(CENTRAL.dosTime, true), centralExtraOf(directory, record)),
    mode: isUnix && mode !== 0 ? mode : undefined,
    isEncrypted: (record.flags & FLAG_ENCRYPTED) !== 0,
  };
}
