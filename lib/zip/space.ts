// Which bytes of an archive are free. Only local headers tell where entries end, and each is read on first need.
import { endOf, lastAtOrBefore, type Range, viewOf } from "../base/bytes.ts";
import { unlessBadData, unsupported } from "../base/errors.ts";
import { KIB } from "../base/limits.ts";
import { read, type Source } from "../io/source.ts";
import { type Allocation, FreeStore, MIN_HOLE_BYTES, type Request } from "./free_store.ts";
import { locateData, type ZipDirectory } from "./reader.ts";
import { type CentralRecord, DESCRIPTOR_SIGNATURE, FLAG_DESCRIPTOR, LOCAL_HEADER_BYTES, MAX_U32 } from "./records.ts";
import { signingBlockOffset } from "./signing_block.ts";
import { endOfVirtualRun, startOfVirtualRun } from "./virtual_entries.ts";

/** A CRC-32 and two sizes, of 4 or of 8 bytes. A signature may come first (4.3.9). */
const DESCRIPTOR_BYTES = { narrow: 12, wide: 20, signature: 4 };
/** apksigner puts zeros before its block, up to the next page. */
const MAX_SIGNING_PADDING_BYTES = 64 * KIB;

/**
 * Free are the virtual entries, the signing block, and the entries that are deleted. Other bytes that the directory
 * does not account for, such as a self-extractor's, are kept.
 */
export class Space {
  readonly store: FreeStore;
  readonly hasSigningBlock: boolean;
  /** Where the first entry belongs: after any prefix. */
  readonly start: number;
  readonly #file: Source;
  /** The entries that were there at the start, in file order. */
  readonly #records: CentralRecord[];
  readonly #payloadEnd: number;
  /** Of added entries, and of old ones whose local header has been read. */
  readonly #extents = new Map<CentralRecord, Range>();
  /** Old entries that a hole may follow, the largest possible hole last. */
  readonly #suspects: { index: number; slackBytes: number }[] = [];

  constructor(file: Source, directory: Pick<ZipDirectory, "records" | "offset" | "shift">) {
    this.#file = file;
    const records = directory.records.toSorted((left, right) => left.headerOffset - right.headerOffset);
    this.#records = records;
    const last = records.at(-1);
    const blockOffset = signingBlockOffset(file, directory.offset);
    const lastExtentEnd = last && this.#dataEnd(last);
    // The last entry's own data may end in such a block.
    this.hasSigningBlock = blockOffset < directory.offset && blockOffset >= (lastExtentEnd ?? 0);
    this.#payloadEnd = this.hasSigningBlock ? blockOffset : directory.offset;
    this.store = new FreeStore(this.#payloadEnd);
    this.#findSuspects();
    this.start = this.#surveyPrefix(Math.max(directory.shift, 0));
    if (last) this.#survey(records.length - 1);
  }

  allocate(request: Request): Allocation {
    const suspects = this.#suspects;
    const bytes = request.headerBytes + request.payloadBytes;
    while (suspects.length > 0 && suspects.at(-1)!.slackBytes >= bytes) {
      const { index } = suspects.pop()!;
      this.#survey(index);
    }
    return this.store.allocate(request);
  }

  /** Notes where an added entry lies, in case it is deleted again. */
  assign(record: CentralRecord, extent: Range): void {
    this.#extents.set(record, extent);
  }

  free(record: CentralRecord): void {
    const index = this.#indexOf(record);
    if (index > 0) this.#survey(index - 1);
    this.store.free(this.extentOf(record));
  }

  /** From the local header to the end of any descriptor. A hole that follows is known to the store from now on. */
  extentOf(record: CentralRecord): Range {
    const index = this.#indexOf(record);
    if (index >= 0) this.#survey(index);
    return this.#extents.get(record)!;
  }

  /** -1 for an entry that this edit wrote. */
  #indexOf(record: CentralRecord): number {
    const records = this.#records;
    const index = lastAtOrBefore(records.length, record.headerOffset, (at) => records[at].headerOffset);
    return records[index] === record ? index : -1;
  }

  #findSuspects(): void {
    const records = this.#records;
    if (records[0]?.headerOffset < 0) throw unsupported("it cannot be edited: its start is missing");
    for (let index = 0; index < records.length; index++) {
      const { headerOffset, compressedSize, nameBytes } = records[index];
      const roomBytes = this.#limitOf(index) - headerOffset - LOCAL_HEADER_BYTES - compressedSize;
      if (roomBytes < 0) throw overlapError();
      if (roomBytes - nameBytes >= MIN_HOLE_BYTES) this.#suspects.push({ index, slackBytes: roomBytes - nameBytes });
    }
    this.#suspects.sort((left, right) => left.slackBytes - right.slackBytes);
  }

  /** Frees the virtual entries before the first entry, and gives where the prefix ends. */
  #surveyPrefix(archiveOffset: number): number {
    const limit = this.#limitOf(-1);
    if (archiveOffset >= limit) return limit;
    const hasPrefix = endOfVirtualRun(this.#file, archiveOffset, limit) !== limit;
    const offset = hasPrefix ? Math.max(archiveOffset, startOfVirtualRun(this.#file, limit)) : archiveOffset;
    this.store.free({ offset, length: limit - offset }, true);
    return offset;
  }

  /** Finds where an old entry ends, and frees the virtual entries after it. Nothing writes there before this has run. */
  #survey(index: number): void {
    const record = this.#records[index];
    const limit = this.#limitOf(index);
    if (this.#extents.has(record)) return;
    const end = this.#entryEnd(record, limit);
    this.#extents.set(record, { offset: record.headerOffset, length: end - record.headerOffset });
    let freeEnd = endOfVirtualRun(this.#file, end, limit);
    if (limit === this.#payloadEnd && this.#isSigningPadding(freeEnd)) freeEnd = limit;
    this.store.free({ offset: end, length: freeEnd - end }, true);
  }

  #entryEnd(record: CentralRecord, limit: number): number {
    // An entry with a damaged header is taken to reach the next, so that it is either kept or deleted whole.
    const dataEnd = this.#dataEnd(record) ?? limit;
    if (dataEnd > limit) throw overlapError();
    if (!(record.flags & FLAG_DESCRIPTOR)) return dataEnd;
    if (limit - dataEnd < MIN_HOLE_BYTES) return limit;
    const fields = viewOf(read(this.#file, dataEnd, MIN_HOLE_BYTES));
    const start = fields.getUint32(0, true) === DESCRIPTOR_SIGNATURE ? DESCRIPTOR_BYTES.signature : 0;
    // Writers disagree on when the sizes are wide, so the values decide. Zeros after a narrow pair can pass for a
    // wide one only in an empty entry, and are padding then.
    const isWide = Math.max(record.size, record.compressedSize) > MAX_U32 ||
      (fields.getBigUint64(start + 4, true) === BigInt(record.compressedSize) &&
        fields.getBigUint64(start + 12, true) === BigInt(record.size));
    return dataEnd + start + (isWide ? DESCRIPTOR_BYTES.wide : DESCRIPTOR_BYTES.narrow);
  }

  #dataEnd(record: CentralRecord): number | undefined {
    return unlessBadData(() => endOf(locateData(this.#file, record)));
  }

  #isSigningPadding(offset: number): boolean {
    const length = this.#payloadEnd - offset;
    return this.hasSigningBlock && length <= MAX_SIGNING_PADDING_BYTES &&
      read(this.#file, offset, length).every((byte) => byte === 0);
  }

  /** Where the next entry starts. */
  #limitOf(index: number): number {
    return index + 1 < this.#records.length ? this.#records[index + 1].headerOffset : this.#payloadEnd;
  }
}

function overlapError(): Error {
  return unsupported("it cannot be edited: its entries overlap each other or the directory; merge it into a new one");
}
