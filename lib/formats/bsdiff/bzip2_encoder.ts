// A bzip2 writer. On the scattered differences between two puffs, block sorting can beat brotli by a twelfth.
import { ascii } from "../../base/bytes.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import { task } from "../../pool/task.ts";
import { chooseTables, codesFor, GROUP_SYMBOLS, type Tables } from "./bzip2_tables.ts";
import { sortRotations } from "./rotations.ts";

const STREAM_MAGIC = ascii("BZh9");
const BLOCK_MAGIC = [0x314159, 0x265359];
const END_MAGIC = [0x177245, 0x385090];
/** What the 9 in the magic allows, less room for one more run. */
export const BLOCK_BYTES = 900_000 - 20;
/** This many equal bytes are followed by the count of further ones. */
const RUN_START_BYTES = 4;
const MAX_RUN_BYTES = 255;
const CRC_POLYNOMIAL = 0x04c11db7;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc << 1 ^ (crc < 0 ? CRC_POLYNOMIAL : 0);
  return crc;
});

/** The input of one block, with its runs shortened. */
export interface PlainBlock {
  bytes: Uint8Array;
  crc: number;
  plainBytes: number;
}

/** A block need not end on a byte, so its `bytes` are padded with zeros. */
export interface PackedBlock extends PlainBlock {
  bitLength: number;
}

/** Quick beside the packing, which can then be spread over threads or interrupted. */
export function* cutIntoBlocks(bytes: Uint8Array): Generator<PlainBlock> {
  for (let offset = 0; offset < bytes.length;) {
    const { block, end } = shortenRuns(bytes, offset);
    yield { bytes: block, crc: crcOf(bytes.subarray(offset, end)), plainBytes: end - offset };
    offset = end;
  }
}

export function packBzip2Block({ bytes, crc, plainBytes }: PlainBlock): PackedBlock {
  const writer = new BitWriter();
  writeBlock(writer.putMarker(BLOCK_MAGIC, crc), bytes);
  const { bitLength } = writer;
  return { bytes: writer.pad().takeBytes(), bitLength, crc, plainBytes };
}

/** Makes one stream of blocks that were packed apart. Each call gives the stream's next bytes. */
export class Bzip2Joiner {
  readonly #writer = new BitWriter();
  #streamCrc = 0;

  constructor() {
    for (const byte of STREAM_MAGIC) this.#writer.put(byte, 8);
  }

  append({ bytes, bitLength, crc }: PackedBlock): Uint8Array {
    for (let at = 0; at < bytes.length; at++) {
      const count = Math.min(8, bitLength - 8 * at);
      this.#writer.put(bytes[at] >> 8 - count, count);
    }
    this.#streamCrc = (this.#streamCrc << 1 | this.#streamCrc >>> 31) ^ crc;
    return this.#writer.takeBytes();
  }

  finish(): Uint8Array {
    return this.#writer.putMarker(END_MAGIC, this.#streamCrc).pad().takeBytes();
  }
}

/** Highest bit first. */
class BitWriter {
  #bytes = new ByteWriter();
  #pending = 0;
  #pendingBits = 0;

  /** Of what has not been taken. */
  get bitLength(): number {
    return 8 * this.#bytes.length + this.#pendingBits;
  }

  /** At most 24 bits. */
  put(value: number, count: number): this {
    this.#pending = this.#pending << count | value;
    this.#pendingBits += count;
    while (this.#pendingBits >= 8) {
      this.#pendingBits -= 8;
      this.#bytes.u8(this.#pending >>> this.#pendingBits);
    }
    return this;
  }

  putMarker([high, low]: number[], crc: number): this {
    return this.put(high, 24).put(low, 24).put(crc >>> 16, 16).put(crc & 0xffff, 16);
  }

  pad(): this {
    return this.put(0, -this.#pendingBits & 7);
  }

  /** The whole bytes written since the last call. */
  takeBytes(): Uint8Array {
    const bytes = this.#bytes.view();
    this.#bytes = new ByteWriter();
    return bytes;
  }
}

function crcOf(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = crc << 8 ^ CRC_TABLE[crc >>> 24 ^ bytes[at]];
  return ~crc;
}

/** Fills one block with the bytes from `offset` up to `end`. */
function shortenRuns(bytes: Uint8Array, offset: number): { block: Uint8Array; end: number } {
  const block = new Uint8Array(Math.min(BLOCK_BYTES, 2 * bytes.length) + RUN_START_BYTES + 1);
  let length = 0;
  while (offset < bytes.length && length < BLOCK_BYTES) {
    const byte = bytes[offset];
    const limit = Math.min(MAX_RUN_BYTES, bytes.length - offset);
    let run = 0;
    for (; run < limit && bytes[offset + run] === byte; run++) if (run < RUN_START_BYTES) block[length++] = byte;
    if (run >= RUN_START_BYTES) block[length++] = run - RUN_START_BYTES;
    offset += run;
  }
  return { block: block.subarray(0, length), end: offset };
}

function writeBlock(writer: BitWriter, block: Uint8Array): void {
  const order = sortRotations(block);
  const isUsed = new Uint8Array(256);
  for (let at = 0; at < block.length; at++) isUsed[block[at]] = 1;
  // The first bit stands for an obsolete kind of block.
  writer.put(0, 1).put(order.indexOf(0), 24);
  const rows = Array.from({ length: 16 }, (_, row) => isUsed.subarray(16 * row, 16 * row + 16));
  for (const row of rows) writer.put(Number(row.includes(1)), 1);
  for (const row of rows) if (row.includes(1)) row.forEach((bit) => writer.put(bit, 1));

  const usedBytes = Uint8Array.from(isUsed.keys()).filter((byte) => isUsed[byte] === 1);
  const symbols = symbolsOf(block, order, usedBytes);
  const tables = chooseTables(symbols, usedBytes.length + 2);
  writeTables(writer, tables);
  const codes = tables.lengths.map(codesFor);
  symbols.forEach((symbol, at) => {
    const table = tables.selectors[Math.floor(at / GROUP_SYMBOLS)];
    writer.put(codes[table][symbol], tables.lengths[table][symbol]);
  });
}

/**
 * The last byte of each sorted rotation, as one more than its place among the most recent bytes. Symbols 0 and 1 are the
 * digits 1 and 2 of a count of repeats, lowest first, and the last symbol ends the block.
 */
function symbolsOf(block: Uint8Array, order: Int32Array, recent: Uint8Array): Uint16Array {
  const symbols = new Uint16Array(block.length + 1);
  let count = 0;
  let repeats = 0;
  for (let at = 0; at <= order.length; at++) {
    const place = at < order.length ? moveToFront(recent, block[(order[at] || block.length) - 1]) : recent.length;
    if (place === 0) repeats++;
    else {
      for (; repeats > 0; repeats = repeats - 1 >> 1) symbols[count++] = repeats - 1 & 1;
      symbols[count++] = place + 1;
    }
  }
  return symbols.subarray(0, count);
}

/** Gives the place that the value had. */
function moveToFront(recent: Uint8Array, value: number): number {
  let moved = value;
  for (let place = 0;; place++) {
    const found = recent[place];
    recent[place] = moved;
    if (found === value) return place;
    moved = found;
  }
}

function writeTables(writer: BitWriter, { lengths, selectors }: Tables): void {
  writer.put(lengths.length, 3).put(selectors.length, 15);
  const recent = Uint8Array.from(lengths.keys());
  for (const selector of selectors) {
    const place = moveToFront(recent, selector);
    writer.put((1 << place) - 1, place).put(0, 1);
  }
  for (const table of lengths) {
    let current = table[0];
    writer.put(current, 5);
    for (const length of table) {
      for (; current < length; current++) writer.put(0b10, 2);
      for (; current > length; current--) writer.put(0b11, 2);
      writer.put(0, 1);
    }
  }
}

export const packBzip2BlockTask = task("packBzip2Block", packBzip2Block);
