// A WebAssembly module's code and data sections (Core Specification, 5.5).
import type { Range } from "../../../base/bytes.ts";
import { unsupported } from "../../../base/errors.ts";
import { KIB } from "../../../base/limits.ts";
import type { Cursor } from "../../../io/cursor.ts";
import type { Source } from "../../../io/source.ts";
import { RegionKind } from "../../../kernels/wire/machine.ts";
import { type Loaded, makeRegion, type Region } from "../common/region.ts";
import { checkSectionCount, cursorAt, hullOf } from "./layout.ts";
import { targetsIn } from "./regions.ts";

export const WASM_MAGIC = 0x6d736100;
const PREAMBLE_BYTES = 8;
const CODE_SECTION = 10;
const DATA_SECTION = 11;
/** Enough for the head of a section or a segment. */
const HEAD_BYTES = 32;
const ACTIVE_SEGMENT = 0;
const I32_CONST = 0x41;
/** Go writes more, and its modules gain under 2%: they call through a table, by numbers that look like any other. */
const MAX_SEGMENTS = 4096;
/** Variables that start as zeros follow the last segment, and nothing says how many there are. */
const UNINITIALIZED_BYTES = 64 * KIB;
/** Functions are given addresses from here on, above all static data. */
const FUNCTION_BASE = 0x80000000;

export function readWasm(file: Source): Region[] {
  const sections = new Map<number, Range>();
  let offset = PREAMBLE_BYTES;
  for (let count = 0; offset < file.size; count++) {
    checkSectionCount(count);
    const head = headAt(file, offset);
    const id = head.u8();
    const length = head.varint();
    sections.set(id, { offset: offset + head.offset, length });
    offset += head.offset + length;
  }
  const code = sections.get(CODE_SECTION);
  const data = sections.get(DATA_SECTION);
  if (!code) return [];
  const segments = data ? readSegments(file, data.offset) : [];
  const statics = hullOf(
    segments.map(({ address, length }) => ({ offset: address, length: length + UNINITIALIZED_BYTES })),
  );
  const { targetStart, targetBytes } = targetsIn(statics);
  const count = headAt(file, code.offset);
  count.varint();
  const bodies = { offset: code.offset + count.offset, length: code.length - count.offset, address: 0 };
  return [
    makeRegion(RegionKind.Wasm, bodies, { targetStart, targetBytes, base: FUNCTION_BASE }),
    // A pointer has 32 bits, which makes it an offset from 0.
    ...segments.map((segment) =>
      makeRegion(RegionKind.Data, segment, { offsetStart: targetStart, offsetBytes: targetBytes })
    ),
  ];
}

/** The first segments, as far as they are loaded at constant addresses. */
function readSegments(file: Source, sectionOffset: number): Loaded[] {
  const section = headAt(file, sectionOffset);
  const count = section.varint();
  if (count > MAX_SEGMENTS) throw unsupported(`a module has ${count} data segments`);
  const segments: Loaded[] = [];
  for (let offset = sectionOffset + section.offset; segments.length < count;) {
    const head = headAt(file, offset);
    if (head.u8() !== ACTIVE_SEGMENT || head.u8() !== I32_CONST) break;
    const address = head.varint() >>> 0;
    head.skip(1); // end
    const length = head.varint();
    const padding = -address & 3;
    segments.push({
      offset: offset + head.offset + padding,
      length: length - padding,
      address: (address + padding) >>> 0,
    });
    offset += head.offset + length;
  }
  return segments;
}

function headAt(file: Source, offset: number): Cursor {
  return cursorAt(file, offset, Math.min(HEAD_BYTES, file.size - offset));
}
