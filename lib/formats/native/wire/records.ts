// Frozen: the body of a native patch: records, each an id, a length and a payload, and then a CRC-32 of them all.
import { corrupt } from "../../../base/errors.ts";
import { checkLimit, type Limits } from "../../../base/limits.ts";
import { awaitedLater } from "../../../base/promises.ts";
import { ByteWriter } from "../../../io/byte_writer.ts";
import { crc32, crc32Of } from "../../../io/checksums.ts";
import { Cursor, MAX_VARINT_BYTES } from "../../../io/cursor.ts";
import type { Sink } from "../../../io/sink.ts";
import { JoinedSource, MemorySource, type Source } from "../../../io/source.ts";
import type { StreamReader } from "../../../io/stream_reader.ts";
import { encodeHeader, type Header, needsNewerRelease } from "./header.ts";

/** What a record's payload means never changes. A better method gets a new id. */
export enum RecordId {
  End = 0,
  Recipe = 1,
  CodedWindow = 2,
  StoredWindow = 3,
  Corrections = 4,
  /** These are of revision 2. */
  RepeatingWindow = 5,
  KeptPages = 6,
  Lenders = 7,
  References = 10,
}

const CRC_BYTES = 4;
/** The last id and the CRC-32. */
export const END_BYTES = 1 + CRC_BYTES;
const WRONG_CRC = "the patch is damaged: its CRC-32 is wrong";

export interface PatchRecord {
  id: RecordId;
  payload: Cursor;
}

/** Windows form one sequence, and each layer's corrections another, named by the layer that they rebuild. */
export type Channel = "recipe" | "windows" | number;

/** Corrections name their channel in their first byte. */
const CHANNELS: Partial<Record<RecordId, Channel>> = {
  [RecordId.Recipe]: "recipe",
  [RecordId.CodedWindow]: "windows",
  [RecordId.StoredWindow]: "windows",
  [RecordId.RepeatingWindow]: "windows",
  [RecordId.KeptPages]: "recipe",
  [RecordId.Lenders]: "recipe",
  [RecordId.References]: "recipe",
};

export function recordHead(id: RecordId, payloadBytes: number): Uint8Array {
  return new ByteWriter().u8(id).varint(payloadBytes).view();
}

export async function writeRecord(sink: Sink, id: RecordId, payload: Uint8Array): Promise<void> {
  await sink.write(recordHead(id, payload.length));
  await sink.write(payload);
}

/** A whole patch, without a copy of its records. */
export function sealPatch(header: Header, records: Source): Source {
  const end = Uint8Array.of(RecordId.End);
  const tail = new ByteWriter().bytes(end).u32(crc32(end, crc32Of(records))).view();
  return new JoinedSource().append(new MemorySource(encodeHeader(header))).append(records).append(
    new MemorySource(tail),
  );
}

/** Hands each channel its records in order, from a patch that cannot seek. Others' records wait in queues. */
export class RecordReader {
  readonly #patch: StreamReader;
  readonly #limits: Limits;
  readonly #queues = new Map<Channel, PatchRecord[]>();
  #queuedBytes = 0;
  #crc = 0;
  #hasEnded = false;
  #isAbandoned = false;
  /** The read under way, which every channel that waits shares. A failed one stays, and fails them all. */
  #reading: Promise<void> | undefined;

  constructor(patch: StreamReader, limits: Limits) {
    this.#patch = patch;
    this.#limits = limits;
  }

  /** Undefined once the patch has no more for this channel. */
  async next(channel: Channel): Promise<PatchRecord | undefined> {
    const queue = this.#queueOf(channel);
    while (queue.length === 0 && !this.#hasEnded) await this.#readOne();
    const record = queue.shift();
    if (record) this.#queuedBytes -= weightOf(record);
    return record;
  }

  /** The next record of a channel if it has this id and comes before the first window. It never reads past that. */
  async nextBeforeWindows(channel: Channel, id: RecordId): Promise<PatchRecord | undefined> {
    const queue = this.#queueOf(channel);
    while (queue.length === 0 && this.#queueOf("windows").length === 0 && !this.#hasEnded) await this.#readOne();
    return queue[0]?.id === id ? await this.next(channel) : undefined;
  }

  async *all(channel: Channel): AsyncGenerator<PatchRecord> {
    for (let record = await this.next(channel); record; record = await this.next(channel)) yield record;
  }

  /** Checks that every record was used, and that nothing follows them. */
  async finish(): Promise<void> {
    if (!this.#hasEnded) await this.#readOne();
    if (this.#queuedBytes > 0) throw corrupt("the patch has records that nothing uses");
    if (!await this.#patch.atEnd()) throw corrupt("other bytes follow the end of the patch");
  }

  /**
   * Reads to the end without parsing, and throws if the patch is damaged. `maxBytes` is more than any whole patch has,
   * which ends a stream that never does.
   */
  async checkIntact(maxBytes: number): Promise<void> {
    const underWay = this.#reading;
    // Other channels may still be asking for records. They get none.
    this.#isAbandoned = true;
    await underWay?.catch((error) => error.code === "io" ? Promise.reject(error) : undefined);
    if (this.#hasEnded) return;
    while (this.#patch.offset <= maxBytes && (await this.#patch.peek(CRC_BYTES + 1)).length > CRC_BYTES) {
      this.#crc = crc32(this.#patch.consume(this.#patch.buffered.length - CRC_BYTES), this.#crc);
    }
    const rest = this.#patch.buffered;
    if (rest.length !== CRC_BYTES || new Cursor(rest, "the patch").u32() !== this.#crc) throw corrupt(WRONG_CRC);
  }

  #readOne(): Promise<void> {
    if (this.#isAbandoned) return Promise.reject(corrupt("the patch was given up"));
    return this.#reading ??= awaitedLater(this.#readRecord().then(() => this.#reading = undefined));
  }

  async #readRecord(): Promise<void> {
    const head = new Cursor(await this.#patch.peek(1 + MAX_VARINT_BYTES), "the patch");
    const id: RecordId = head.u8();
    if (!(id in RecordId)) throw needsNewerRelease(`a record of kind ${id}`);
    const length = id === RecordId.End ? 0 : head.varint();
    checkLimit(this.#limits, "maxHeaderBytes", this.#queuedBytes + length, "the part of the patch to hold at once");
    const bytes = await this.#patch.read(head.offset + length);
    this.#crc = crc32(bytes, this.#crc);
    if (id === RecordId.End) {
      if ((await this.#patch.cursor(CRC_BYTES)).u32() !== this.#crc) throw corrupt(WRONG_CRC);
      this.#hasEnded = true;
      return;
    }
    const record = { id, payload: new Cursor(bytes.subarray(head.offset), "a record of the patch") };
    const channel = CHANNELS[id] ?? record.payload.u8();
    this.#queuedBytes += weightOf(record);
    this.#queueOf(channel).push(record);
  }

  #queueOf(channel: Channel): PatchRecord[] {
    if (!this.#queues.has(channel)) this.#queues.set(channel, []);
    return this.#queues.get(channel)!;
  }
}

/** About the memory that a waiting record takes, so that a flood of empty ones counts too. */
function weightOf({ payload }: PatchRecord): number {
  return 512 + payload.remaining;
}
