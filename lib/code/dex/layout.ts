// Frozen: a dex file as its map lists it: "map_list" and "header_item" in the Dalvik executable format.
import { endOf, equalBytes, type Range, viewOf } from "../../base/bytes.ts";
import { corrupt } from "../../base/errors.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { Cursor } from "../../io/cursor.ts";
import { read, type Source } from "../../io/source.ts";
import { Kind, KIND_COUNT, MAX_DEX_BYTES, MAX_ITEMS, MAX_SECTIONS } from "../../kernels/wire/dex.ts";

/** The map's type code for each kind. */
const TYPE_CODES = [
  ...[0x2002, 0x0001, 0x0002, 0x1001, 0x0003, 0x0004, 0x0005, 0x0008, 0x2005],
  ...[0x0007, 0x2004, 0x1003, 0x1002, 0x2006, 0x2003, 0x2001, 0x2000, 0x0006],
];
const HEADER_TYPE = 0x0000;
const MAP_TYPE = 0x1000;
/** The tables whose size and offset the header repeats. */
const HEADER_TABLES = [Kind.String, Kind.Type, Kind.Proto, Kind.Field, Kind.Method, Kind.ClassDef];
export const EXCERPT_KINDS: readonly Kind[] = [Kind.Annotation, Kind.AnnotationSet];
/** Types from here on are in the data section. */
const FIRST_DATA_TYPE = 0x1000;

export const HEADER_BYTES = 0x70;
const FILE_SIZE_OFFSET = 0x20;
const MAP_OFFSET_OFFSET = 0x34;
const ENDIAN_CONSTANT = 0x12345678;
const MAP_ITEM_BYTES = 12;
export const LISTED_SECTION_BYTES = 10;

/** Its range runs up to the next section. */
export interface Section extends Range {
  type: number;
  count: number;
  /** Undefined for the header, the map, and sections that are passed as they stand. */
  kind: Kind | undefined;
}

export interface DexFile {
  /** The whole file, also if the layout is an excerpt's. */
  bytes: Source;
  layout: Layout;
}

/** The sections of a whole file, or of an excerpt: those from its annotations to their sets, and all between. */
export class Layout implements Range {
  /** In the order of the file. */
  readonly sections: Section[] = [];
  readonly length: number = 0;
  readonly itemCount: number = 0;
  readonly isExcerpt: boolean;

  /** Throws unless the sections can be those of a dex file. Only an excerpt has an offset. */
  constructor(listed: { type: number; count: number; length: number }[], readonly offset = 0) {
    this.isExcerpt = offset > 0;
    for (const { type, count, length } of listed) {
      const known = TYPE_CODES.indexOf(type);
      const kind = (this.isExcerpt ? EXCERPT_KINDS.includes(known) : known >= 0) ? known : undefined;
      if (length < 0 || (kind !== undefined && count > length)) throw corrupt("a dex file's sections overlap");
      this.sections.push({ type, count, kind, offset: offset + this.length, length });
      this.length += length;
      if (kind !== undefined) this.itemCount += count;
    }
    if (listed.length > MAX_SECTIONS || endOf(this) > MAX_DEX_BYTES || this.itemCount > MAX_ITEMS) {
      throw corrupt("a dex file is too large");
    }
    const types = new Set(listed.map(({ type }) => type));
    const isComplete = this.isExcerpt ? this.itemCount > 0 : listed[0]?.type === HEADER_TYPE && types.has(MAP_TYPE);
    const hasRoom = this.sections.every((section) => section.length >= this.fixedBytes(section));
    if (types.size < listed.length || !isComplete || !hasRoom) throw corrupt("a dex file's map is invalid");
  }

  /** Throws if the file has no annotations. */
  excerpt(): Layout {
    const isOpened = ({ kind }: Section) => kind !== undefined && EXCERPT_KINDS.includes(kind);
    const sections = this.sections.slice(this.sections.findIndex(isOpened), this.sections.findLastIndex(isOpened) + 1);
    return new Layout(sections, sections[0]?.offset);
  }

  /** The order of the opened form: by kind, and then the rest as in the file. */
  get openedOrder(): Section[] {
    return this.sections.toSorted((left, right) => (left.kind ?? KIND_COUNT) - (right.kind ?? KIND_COUNT));
  }

  sectionOf(kind: Kind): Section | undefined {
    return this.sections.find((section) => section.kind === kind);
  }

  get header(): Section {
    return this.sections[0];
  }

  get map(): Section {
    return this.sections.find(({ type }) => type === MAP_TYPE)!;
  }

  /** How much of a section is the header or the map. */
  fixedBytes({ type }: Section): number {
    if (this.isExcerpt) return 0;
    if (type === HEADER_TYPE) return HEADER_BYTES;
    return type === MAP_TYPE ? 4 + MAP_ITEM_BYTES * this.sections.length : 0;
  }

  mapBytes(): Uint8Array {
    const out = new ByteWriter().u32(this.sections.length);
    for (const { type, count, offset } of this.sections) out.u32(type).u32(count).u32(offset);
    return out.view();
  }

  /** XORs into a header all that follows from the layout. */
  maskHeader(header: Uint8Array): void {
    const expected = new ByteWriter().u32(this.length).u32(HEADER_BYTES).u32(ENDIAN_CONSTANT);
    expected.u32(0).u32(0).u32(this.map.offset); // link_size, link_off, map_off
    for (const kind of HEADER_TABLES) {
      const table = this.sectionOf(kind);
      expected.u32(table?.count ?? 0).u32(table?.offset ?? 0);
    }
    const dataOffset = this.sections.find(({ type }) => type >= FIRST_DATA_TYPE)!.offset;
    expected.u32(this.length - dataOffset).u32(dataOffset);
    xorInto(header.subarray(FILE_SIZE_OFFSET), expected.view());
  }

  /** The list of sections that starts the opened form. */
  listBytes(): Uint8Array {
    const out = new ByteWriter().u8(this.sections.length);
    for (const { type, count, length } of this.sections) out.u16(type).u32(count).u32(length);
    return out.view();
  }
}

export function xorInto(target: Uint8Array, mask: Uint8Array): void {
  for (let at = 0; at < mask.length; at++) target[at] ^= mask[at];
}

/** Reads what follows the first byte of `listBytes`. */
export function readListedSections(bytes: Uint8Array, offset: number): Layout {
  const cursor = new Cursor(bytes, "a dex file's list of sections");
  const length = bytes.length / LISTED_SECTION_BYTES;
  const listed = Array.from({ length }, () => ({ type: cursor.u16(), count: cursor.u32(), length: cursor.u32() }));
  return new Layout(listed, offset);
}

/** Throws if the file has no valid map. */
export function readLayout(dex: Source): Layout {
  const mapOffset = viewOf(read(dex, 0, HEADER_BYTES)).getUint32(MAP_OFFSET_OFFSET, true);
  const count = viewOf(read(dex, mapOffset, 4)).getUint32(0, true);
  if (count > MAX_SECTIONS) throw corrupt("a dex file has too many sections");
  const mapBytes = read(dex, mapOffset, 4 + MAP_ITEM_BYTES * count);
  const cursor = new Cursor(mapBytes.subarray(4), "a dex file's map");
  const items = Array.from({ length: count }, () => ({
    type: cursor.u32() & 0xffff,
    count: cursor.u32(),
    offset: cursor.u32(),
  }));
  const layout = new Layout(
    items.map((item, index) => ({ ...item, length: (items[index + 1]?.offset ?? dex.size) - item.offset })),
  );
  if (layout.map.offset !== mapOffset || !equalBytes(layout.mapBytes(), mapBytes)) {
    throw corrupt("a dex file's map is invalid");
  }
  return layout;
}
