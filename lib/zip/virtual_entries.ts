// Free space as top-down readers can skip it: local headers with no name and no data, whose extra field is the space.
import { endOf, type Range, viewOf } from "../base/bytes.ts";
import { read, type Source } from "../io/source.ts";
import { LOCAL, LOCAL_HEADER_BYTES, LOCAL_SIGNATURE, MAX_U16 } from "./records.ts";
import { toDosTime } from "./times.ts";
import { VERSION_STORED } from "./write_records.ts";

const MAX_VIRTUAL_BYTES = LOCAL_HEADER_BYTES + MAX_U16;

/**
 * Cuts a hole of 30 bytes or more into virtual entries. The short ones come first, so that the full-sized ones need no
 * rewriting after the start of the hole has been taken.
 */
export function* virtualRanges(hole: Range): Generator<Range> {
  const end = endOf(hole);
  for (let offset = hole.offset; offset < end;) {
    const odd = (end - offset) % MAX_VIRTUAL_BYTES || MAX_VIRTUAL_BYTES;
    const length = Math.max(odd, LOCAL_HEADER_BYTES);
    yield { offset, length };
    offset += length;
  }
}

/** The extra field is zeros, which also wipes what was deleted. */
export function virtualEntry(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  const view = viewOf(bytes);
  view.setUint32(0, LOCAL_SIGNATURE, true);
  view.setUint16(LOCAL.versionNeeded, VERSION_STORED, true);
  view.setUint32(LOCAL.dosTime, toDosTime(undefined), true);
  view.setUint16(LOCAL.extraBytes, length - LOCAL_HEADER_BYTES, true);
  return bytes;
}

/** Where the run of virtual entries that starts at `offset` ends, at `limit` at the latest. */
export function endOfVirtualRun(source: Source, offset: number, limit: number): number {
  while (offset + LOCAL_HEADER_BYTES <= limit) {
    const length = virtualLengthAt(viewOf(read(source, offset, LOCAL_HEADER_BYTES)), 0);
    if (length === undefined || offset + length > limit) break;
    offset += length;
  }
  return offset;
}

/** Where the run that ends at `end` starts. It takes a search, and is for a prefix whose length nothing states. */
export function startOfVirtualRun(source: Source, end: number): number {
  while (true) {
    const windowBytes = Math.min(end, MAX_VIRTUAL_BYTES);
    const window = viewOf(read(source, end - windowBytes, windowBytes));
    let length = windowBytes;
    while (length >= LOCAL_HEADER_BYTES && virtualLengthAt(window, windowBytes - length) !== length) length--;
    if (length < LOCAL_HEADER_BYTES) return end;
    end -= length;
  }
}

function virtualLengthAt(view: DataView, at: number): number | undefined {
  const isVirtual = view.getUint32(at, true) === LOCAL_SIGNATURE && view.getUint16(at + LOCAL.nameBytes, true) === 0 &&
    view.getUint32(at + LOCAL.compressedSize, true) === 0;
  return isVirtual ? LOCAL_HEADER_BYTES + view.getUint16(at + LOCAL.extraBytes, true) : undefined;
}
