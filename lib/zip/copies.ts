// An entry of an archive as one that can be written again, elsewhere or under another name.
import { NO_BYTES, viewOf } from "../base/bytes.ts";
import { ByteWriter } from "../io/byte_writer.ts";
import { read, SliceSource, type Source } from "../io/source.ts";
import { type Listing, recordBytesOf } from "./catalog.ts";
import type { NewEntry, Payload } from "./entry_writer.ts";
import { encodeName, nameBytesOf, utf8Flag } from "./names.ts";
import { locateData } from "./reader.ts";
import {
  ALIGNMENT_EXTRA_ID,
  CENTRAL,
  CENTRAL_HEADER_BYTES,
  centralExtraOf,
  extraBlocks,
  findExtra,
  FLAG_DESCRIPTOR,
  FLAG_ENCRYPTED,
  LOCAL,
  LOCAL_HEADER_BYTES,
  UNICODE_PATH_EXTRA_ID,
  ZIP64_EXTRA_ID,
} from "./records.ts";
import { ALIGNMENT_VALUE_BYTES, type EntryHeader } from "./write_records.ts";

/** These describe where an entry lay. Id 0 is what zipalign's padding reads as. */
const PLACEMENT_EXTRA_IDS = [0, ZIP64_EXTRA_ID, ALIGNMENT_EXTRA_ID];

export interface Copy {
  entry: NewEntry;
  payload: Payload;
}

/** The copy has the alignment that the entry states, if any. Its data is still that in `source`. */
export function copyOf(source: Source, listing: Listing, name: string): Copy {
  const { record } = listing;
  const { offset, length } = locateData(source, record);
  const local = read(source, record.headerOffset, offset - record.headerOffset);
  const localExtra = local.subarray(LOCAL_HEADER_BYTES + viewOf(local).getUint16(LOCAL.nameBytes, true));
  return {
    entry: { name, header: copiedHeader(listing, localExtra, name), align: statedAlign(localExtra) },
    payload: { data: new SliceSource(source, offset, length), size: record.size, crc32: record.crc32 },
  };
}

function copiedHeader(listing: Listing, localExtra: Uint8Array, name: string): EntryHeader {
  const { record, directory } = listing;
  const bytes = recordBytesOf(listing);
  const fields = viewOf(bytes);
  const isRenamed = name !== listing.name;
  const nameBytes = isRenamed ? encodeName(name) : nameBytesOf(directory, record);
  const droppedIds = isRenamed ? [...PLACEMENT_EXTRA_IDS, UNICODE_PATH_EXTRA_ID] : PLACEMENT_EXTRA_IDS;
  // With the traditional encryption, the descriptor flag also says what the password is checked against.
  const flags = record.flags & FLAG_ENCRYPTED ? record.flags : record.flags & ~FLAG_DESCRIPTOR;
  return {
    nameBytes,
    versionMadeBy: fields.getUint16(CENTRAL.versionMadeBy, true),
    versionNeeded: fields.getUint16(CENTRAL.versionNeeded, true),
    flags: flags | (isRenamed ? utf8Flag(name, nameBytes) : 0),
    method: record.method,
    dosTime: fields.getUint32(CENTRAL.dosTime, true),
    internalAttributes: fields.getUint16(CENTRAL.internalAttributes, true),
    externalAttributes: fields.getUint32(CENTRAL.externalAttributes, true),
    localExtra: extraWithout(localExtra, droppedIds),
    centralExtra: extraWithout(centralExtraOf(directory, record), droppedIds),
    comment: bytes.subarray(CENTRAL_HEADER_BYTES + record.nameBytes + record.extraBytes),
  };
}

function extraWithout(extra: Uint8Array, ids: number[]): Uint8Array {
  if (extra.length === 0) return NO_BYTES;
  const kept = new ByteWriter();
  for (const { id, data } of extraBlocks(extra)) if (!ids.includes(id)) kept.u16(id).u16(data.length).bytes(data);
  return kept.view();
}

function statedAlign(localExtra: Uint8Array): number {
  const block = findExtra(localExtra, ALIGNMENT_EXTRA_ID);
  if (!block || block.length < ALIGNMENT_VALUE_BYTES) return 1;
  const align = viewOf(block).getUint16(0, true);
  return Number.isInteger(Math.log2(align)) ? align : 1;
}
