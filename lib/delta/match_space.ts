import type { Range } from "../base/bytes.ts";
import { KIB, MIB } from "../base/limits.ts";
import type { Source } from "../io/source.ts";
import { SEARCH_STRUCT, SUFFIX_INDEX_STRUCT } from "../kernels/generated/matcher.ts";
import { type MatcherKernels, matcherKernels, newMatcherMemory } from "../kernels/matcher.ts";
import { type Address, type Struct, WASM_PAGE_BYTES, writeStruct } from "../kernels/modules.ts";
import type { Effort, Job } from "../pool/job.ts";
import type { DeltaCosts, Match } from "./match.ts";
import { coverChunkTask, indexPartTask, type IndexPass } from "./matcher_tasks.ts";

/** New bytes are covered in chunks of this size, whatever the number of workers. */
export const CHUNK_BYTES = 256 * KIB;
/** The kernels count in fractions of a bit. */
const COST_UNITS_PER_BIT = 64;
/** Keeps every address under 2^31. */
const MAX_OLD_BYTES = 512 * MIB;
const PADDING_BYTES = 64;
const MAX_INDEX_PARTS = 2;
/** What an index entry takes: four bytes, and its share of a bucket's cursors. */
const ENTRY_BYTES = 5.33;
/** Sorting misses the cache twice an entry. To bound that time, no index has more than this many times `entries`. */
const MAX_ENTRIES_FACTOR = 6;
const LONG_KEY_BYTES = 32;
const LONG_STRIDE_BITS = 4;
/** The kernel writes each match as this many 32-bit words, and at most one match for each new byte. */
const MATCH_WORDS = 4;

/** The last four are fields of `Search` in kernels/assembly/matching/cover.ts. */
interface SearchSettings {
  keyBytes: number;
  /**
   * The index of short keys gets the smallest stride that keeps it under `entries`. The stride passes 2^`maxStrideBits`
   * only for lack of memory, or to keep to `MAX_ENTRIES_FACTOR`.
   */
  entries: number;
  maxStrideBits: number;
  candidates: number;
  toleratedMismatches: number;
  impatience: number;
  nearReach: number;
}

const SEARCH_BY_EFFORT: Record<Effort, SearchSettings> = {
  fast: {
    keyBytes: 8,
    entries: 1e6,
    maxStrideBits: 4,
    candidates: 4,
    toleratedMismatches: 6,
    impatience: 32,
    nearReach: 16,
  },
  default: {
    keyBytes: 6,
    entries: 2e6,
    maxStrideBits: 2,
    candidates: 8,
    toleratedMismatches: 5,
    impatience: 4,
    nearReach: 192,
  },
  max: {
    keyBytes: 6,
    entries: 64e6,
    maxStrideBits: 2,
    candidates: 64,
    toleratedMismatches: 2,
    impatience: 0,
    nearReach: 1024,
  },
};

/** The most old bytes that can be matched against at once. Their indexes get at least as much again. */
export function oldCapacity(job: Job): number {
  return Math.min(MAX_OLD_BYTES, Math.floor(job.memoryBytes / 4));
}

interface Index {
  address: Address;
  entryCount: number;
}

interface Slot {
  text: Address;
  work: Address;
  out: Address;
}

/** Memory that all workers share, holding some old bytes, their indexes, and a slot for each chunk being covered. */
export class MatchSpace {
  readonly #job: Job;
  readonly #costs: DeltaCosts;
  readonly #memory = newMatcherMemory();
  readonly #kernels: MatcherKernels = matcherKernels(this.#memory);
  readonly #freeSlots: Slot[] = [];
  #top = 0;
  #search: Address = 0;

  constructor(job: Job, costs: DeltaCosts) {
    this.#job = job;
    this.#costs = costs;
  }

  /** Replaces the old bytes. No chunk may be under way. */
  async load(oldBytes: Source): Promise<void> {
    this.#top = PADDING_BYTES;
    this.#freeSlots.length = 0;
    const text = this.#allocate(oldBytes.size);
    oldBytes.readInto(this.#bytes(text, oldBytes.size), 0);
    this.#bytes(text + oldBytes.size, PADDING_BYTES).fill(0);

    const { keyBytes, entries, maxStrideBits, ...patience } = SEARCH_BY_EFFORT[this.#job.effort];
    const strideFor = (count: number) => Math.max(0, Math.ceil(Math.log2(oldBytes.size / count)));
    const affordable = (2 * oldCapacity(this.#job) - oldBytes.size) / ENTRY_BYTES - (oldBytes.size >> LONG_STRIDE_BITS);
    const strideBits = Math.max(
      strideFor(Math.min(affordable, MAX_ENTRIES_FACTOR * entries)),
      Math.min(maxStrideBits, strideFor(entries)),
    );
    const partCount = Math.min(this.#job.pool.jobs, MAX_INDEX_PARTS);
    const short = this.#layOutIndex(text, oldBytes.size, keyBytes, strideBits, partCount);
    const long = this.#layOutIndex(text, oldBytes.size, LONG_KEY_BYTES, LONG_STRIDE_BITS, partCount);
    await this.#runPass("countSuffixes", [short, long], partCount);
    for (const { address } of [short, long]) this.#kernels.placeBuckets(address);
    await this.#runPass("placeSuffixes", [short, long], partCount);

    const costs = this.#costs;
    const units = (bits: number) => Math.round(bits * COST_UNITS_PER_BIT);
    this.#search = this.#putStruct(SEARCH_STRUCT, {
      oldText: text,
      oldBytes: oldBytes.size,
      shortIndex: short.address,
      longIndex: long.address,
      ...patience,
      literal: units(costs.literal),
      predictedLiteral: units(costs.predictedLiteral),
      equal: units(costs.equal),
      mismatch: units(costs.mismatch),
      repeatedMismatch: units(costs.repeatedMismatch),
      control: units(costs.control),
      seekBit: units(costs.seekBit),
      anchoredSeeks: Number(costs.anchoredSeeks === true),
    });
  }

  /** Covers up to CHUNK_BYTES of `newBytes`, looking first at `oldOffset`. */
  async cover(newBytes: Source, { offset, length }: Range, oldOffset: number): Promise<Match[]> {
    const slot = this.#freeSlots.pop() ?? this.#makeSlot();
    newBytes.readInto(this.#bytes(slot.text, length), offset);
    this.#bytes(slot.text + length, PADDING_BYTES).fill(0);
    const { minEqualRun = 0 } = this.#costs;
    const request = { memory: this.#memory, search: this.#search, ...slot, length, diagonal: oldOffset, minEqualRun };
    const { found } = await this.#job.pool.run(coverChunkTask, request);
    this.#freeSlots.push(slot);
    const matches: Match[] = [];
    for (let at = 0; at < found.length; at += MATCH_WORDS) {
      matches.push({
        offset: offset + found[at],
        oldOffset: found[at + 1],
        length: found[at + 2],
        mismatches: found[at + 3],
      });
    }
    return matches;
  }

  #layOutIndex(text: Address, textBytes: number, keyBytes: number, strideBits: number, partCount: number): Index {
    const entryCount = textBytes < keyBytes ? 0 : ((textBytes - keyBytes) >> strideBits) + 1;
    const entryBits = 32 - Math.clz32(entryCount | 255);
    // Four to eight entries a bucket: one cache line, and the check bits tell them apart.
    const bucketBits = entryBits - 3;
    const cursorBytes = partCount * 4 * 2 ** bucketBits;
    const entries = this.#allocate(4 * entryCount);
    const cursors = this.#allocate(cursorBytes);
    this.#bytes(cursors, cursorBytes).fill(0);
    const fields = { text, keyBytes, strideBits, bucketBits, entryCount, entries, cursors, partCount };
    return { address: this.#putStruct(SUFFIX_INDEX_STRUCT, { ...fields, checkBits: 32 - entryBits }), entryCount };
  }

  async #runPass(pass: IndexPass["pass"], all: Index[], partCount: number): Promise<void> {
    await Promise.all(Array.from({ length: partCount }, (_, part) => {
      const indexes = all.map(({ address, entryCount }) => ({
        address,
        first: Math.floor(entryCount * part / partCount),
        end: Math.floor(entryCount * (part + 1) / partCount),
      }));
      return this.#job.pool.run(indexPartTask, { memory: this.#memory, pass, part, indexes });
    }));
  }

  #makeSlot(): Slot {
    const { FIXED_WORK_BYTES, WORK_BYTES_PER_BYTE } = this.#kernels;
    const text = this.#allocate(PADDING_BYTES + CHUNK_BYTES) + PADDING_BYTES;
    this.#bytes(text - PADDING_BYTES, PADDING_BYTES).fill(0);
    const work = this.#allocate(FIXED_WORK_BYTES.value + WORK_BYTES_PER_BYTE.value * CHUNK_BYTES);
    return { text, work, out: this.#allocate(4 * MATCH_WORDS * CHUNK_BYTES) };
  }

  #putStruct<Fields extends readonly string[]>(fields: Fields, values: Struct<Fields>): Address {
    const address = this.#allocate(4 * fields.length);
    writeStruct(this.#memory, address, fields, values);
    return address;
  }

  #allocate(byteLength: number): Address {
    const address = this.#top;
    this.#top += Math.ceil(byteLength / PADDING_BYTES + 1) * PADDING_BYTES;
    const missing = this.#top - this.#memory.buffer.byteLength;
    if (missing > 0) this.#memory.grow(Math.ceil(missing / WASM_PAGE_BYTES));
    return address;
  }

  #bytes(address: Address, length: number): Uint8Array {
    return new Uint8Array(this.#memory.buffer, address, length);
  }
}
