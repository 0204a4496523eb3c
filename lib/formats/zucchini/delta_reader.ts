import { endOf, equalBytes, type Range } from "../../base/bytes.ts";
import { corrupt, unsupported } from "../../base/errors.ts";
import { checkLimit, type Limits } from "../../base/limits.ts";
import type { StreamReader } from "../../io/stream_reader.ts";
import { MAX_NUMBER_BYTES } from "./buffer_reader.ts";
import {
  BUFFER_ORDER,
  type Buffers,
  ELEMENT_HEADER_BYTES,
  type Fingerprint,
  HEADER_BYTES,
  MAGIC,
  makeBuffers,
  RAW_TYPE,
  RAW_VERSION,
} from "./format.ts";

/** Android has version 1 and Chromium 2. They differ only in how they predict the references of executables. */
const MAJOR_VERSIONS = [1, 2];
const EXECUTABLE_TYPES = new Map([
  ["Px86", "PE x86"],
  ["Px64", "PE x64"],
  ["Ex86", "ELF x86"],
  ["Ex64", "ELF x64"],
  ["EA32", "ELF AArch32"],
  ["EA64", "ELF AArch64"],
  ["DEX ", "DEX"],
  ["ZTF ", "ZTF"],
]);

export interface ZucchiniHeader {
  version: string;
  before: Fingerprint;
  after: Fingerprint;
  elementCount: number;
}

export interface Element {
  oldRange: Range;
  newRange: Range;
  /** The kind of executable. Undefined for a raw element. */
  executable?: string;
}

/** Reads an unpacked delta from start to end, and checks each size before anything is kept for it. */
export class DeltaReader {
  readonly #delta: StreamReader;
  readonly #limits: Limits;
  readonly header: ZucchiniHeader;
  #newOffset = 0;
  #recordBytes = 0;

  private constructor(delta: StreamReader, limits: Limits, header: ZucchiniHeader) {
    this.#delta = delta;
    this.#limits = limits;
    this.header = header;
  }

  static async open(delta: StreamReader, limits: Limits): Promise<DeltaReader> {
    const cursor = await delta.cursor(HEADER_BYTES);
    if (!equalBytes(cursor.bytes(MAGIC.length), MAGIC)) throw corrupt("the patch's delta does not start with Zucc");
    const major = cursor.u16();
    const version = `${major}.${cursor.u16()}`;
    if (!MAJOR_VERSIONS.includes(major)) {
      throw unsupported(
        `the Zucchini delta has version ${version}; only ${MAJOR_VERSIONS.join(" and ")} are supported`,
      );
    }
    const before = { size: cursor.u32(), crc32: cursor.u32() };
    const after = { size: cursor.u32(), crc32: cursor.u32() };
    const elementCount = cursor.u32();
    checkLimit(limits, "maxEntries", elementCount, "the number of Zucchini elements");
    return new DeltaReader(delta, limits, { version, before, after, elementCount });
  }

  /** Reads the next element up to its buffers. */
  async readElement(): Promise<Element> {
    const cursor = await this.#delta.cursor(ELEMENT_HEADER_BYTES);
    const oldRange = { offset: cursor.u32(), length: cursor.u32() };
    const newRange = { offset: cursor.u32(), length: cursor.u32() };
    const type = String.fromCharCode(...cursor.bytes(RAW_TYPE.length));
    const version = cursor.u16();
    if (endOf(oldRange) > this.header.before.size || endOf(newRange) > this.header.after.size) {
      throw corrupt("an element of the Zucchini delta lies outside its file");
    }
    if (newRange.offset !== this.#newOffset) throw corrupt("the Zucchini delta's elements overlap or leave a gap");
    this.#newOffset = endOf(newRange);
    const executable = EXECUTABLE_TYPES.get(type);
    if (executable) return { oldRange, newRange, executable };
    if (type !== RAW_TYPE) throw unsupported("the Zucchini delta has an element of an unknown type");
    if (version !== RAW_VERSION) {
      throw unsupported(`a raw Zucchini element has version ${version}; only ${RAW_VERSION} is supported`);
    }
    return { oldRange, newRange };
  }

  /** Reads the rest of a raw element, and hands `keep` the bytes of its buffers in order. Gives their lengths. */
  async readBuffers({ newRange }: Element, keep?: (bytes: Uint8Array) => Promise<void>): Promise<Buffers<number>> {
    const lengths = makeBuffers(() => 0);
    for (const name of BUFFER_ORDER) {
      const length = await this.#readU32();
      // No buffer has more entries than the element has bytes.
      const entryBytes = name === "literals" || name === "differences" ? 1 : MAX_NUMBER_BYTES;
      if (length > entryBytes * newRange.length) throw corrupt("a Zucchini buffer is too long for its element");
      if (name !== "literals") this.#recordBytes += length;
      checkLimit(this.#limits, "maxHeaderBytes", this.#recordBytes, "the size of the Zucchini delta's records");
      const end = this.#delta.offset + length;
      while (this.#delta.offset < end) {
        const bytes = await this.#delta.readSome(end - this.#delta.offset);
        await keep?.(bytes);
      }
      lengths[name] = length;
    }
    const referenceBytes = await this.#readU32();
    const poolCount = await this.#readU32();
    if (referenceBytes > 0 || poolCount > 0) throw corrupt("a raw Zucchini element has references");
    return lengths;
  }

  /** Call after the last element. */
  async finish(): Promise<void> {
    if (this.#newOffset < this.header.after.size) throw corrupt("the Zucchini delta's elements end before its file");
    if (!await this.#delta.atEnd()) throw corrupt("the Zucchini delta has bytes after its last element");
  }

  async #readU32(): Promise<number> {
    return (await this.#delta.cursor(4)).u32();
  }
}
