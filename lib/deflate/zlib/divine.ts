// Divination: finding the settings under which stock zlib gives exactly a stream.
import { batches } from "../../base/batches.ts";
import { type Range, release } from "../../base/bytes.ts";
import { isBadData } from "../../base/errors.ts";
import { KIB } from "../../base/limits.ts";
import { bytesSource, JoinedSource, read, readUpTo, SliceSource, type Source } from "../../io/source.ts";
import { Pool } from "../../pool/pool.ts";
import type { InflatedPiece } from "../inflate/inflate.ts";
import { Inflater } from "../inflate/inflater.ts";
import { ZLIB_HEADER_BYTES, zlibHeaderBytes } from "../wrappers/zlib.ts";
import { startDeflate } from "./deflate.ts";
import { type Divined, divineShortStreamsTask, guessesFor, tryStepTask } from "./divine_guess.ts";
import type { DeflateSettings } from "./parse_model.ts";

export type { Divined };

/** Compressed bytes for one task: tens of milliseconds of work. A longer stream is divined in steps. */
const BATCH_BYTES = 128 * KIB;

/** Exactly one stream. */
export interface StreamRange extends Range {
  /** Whether the range has zlib's header and checksum around the deflate stream. */
  wrapped?: boolean;
  /** A stream with more text than this is given up. */
  maxPlainBytes?: number;
}

/**
 * Finds settings under which stock zlib turns a stream's text into exactly that stream, raw or zlib-wrapped. Where
 * several do, it gives the commonest. Gives undefined for the work of another encoder, and for bytes that are not
 * exactly one stream. Needs no permissions, and does not change `stream`.
 *
 * @example
 * ```ts
 * import { divine } from "../../../mod.ts";
 *
 * const stream = Uint8Array.fromHex("78dacb48cdc9c90700062c0215"); // "hello"
 * console.log(await divine(stream)); // { level: 9, strategy: 0, wrapped: true }
 * ```
 */
export async function divine(stream: Uint8Array): Promise<DeflateSettings | undefined> {
  const source = bytesSource("stream", stream);
  const whole = { offset: 0, length: source.size };
  const ranges = zlibHeaderBytes(source, 0) === ZLIB_HEADER_BYTES ? [whole, { ...whole, wrapped: true }] : [whole];
  using pool = new Pool(1);
  return (await divineRanges(source, ranges, pool)).find(Boolean)?.settings;
}

/**
 * Divines many streams on the pool, and answers in their order. The answers do not depend on the pool's size.
 * `onProgress` gets compressed bytes.
 */
export async function divineRanges(
  source: Source,
  ranges: readonly StreamRange[],
  pool: Pool,
  onProgress?: (done: number, total: number) => void,
): Promise<(Divined | undefined)[]> {
  const answers = new Array<Divined | undefined>(ranges.length).fill(undefined);
  const bytesOf = (indexes: number[]) => indexes.reduce((sum, index) => sum + ranges[index].length, 0);
  // Longest first, so that no worker is left alone with a long stream at the end.
  const work = [...batches(ranges.keys(), (index) => ranges[index].length, BATCH_BYTES)]
    .map((indexes) => ({ indexes, bytes: bytesOf(indexes) })).sort((left, right) => right.bytes - left.bytes).values();
  const total = bytesOf([...ranges.keys()]);
  let done = 0;
  // Not pool.map, which would let the other workers idle behind a long stream in order to answer in order.
  await Promise.all(Array.from({ length: pool.jobs + 1 }, async () => {
    for (const { indexes, bytes } of work) {
      const batch = indexes.map((index) => ranges[index]);
      const found = bytes > BATCH_BYTES ? ["long" as const] : await divineBatch(source, batch, pool);
      for (const [at, answer] of found.entries()) {
        const divined = answer === "long" ? await divineLong(source, batch[at], pool) : answer;
        if (divined && divined.plainBytes <= (batch[at].maxPlainBytes ?? Infinity)) answers[indexes[at]] = divined;
      }
      onProgress?.(done += bytes, total);
    }
  }));
  return answers;
}

function divineBatch(source: Source, batch: StreamRange[], pool: Pool): Promise<(Divined | "long" | undefined)[]> {
  const joined = batch.reduce((all, { offset, length }) => all.append(source, offset, length), new JoinedSource());
  const streams = batch.map(({ length, wrapped = false }) => ({ length, wrapped }));
  return pool.run(divineShortStreamsTask, { input: read(joined, 0, joined.size), streams });
}

async function divineLong(source: Source, range: StreamRange, pool: Pool): Promise<Divined | undefined> {
  const { wrapped = false, maxPlainBytes = Infinity } = range;
  const headerBytes = wrapped ? ZLIB_HEADER_BYTES : 0;
  const stream = new SliceSource(source, range.offset, range.length);
  const body = new SliceSource(stream, headerBytes, stream.size - headerBytes);
  try {
    let inflater = new Inflater(body);
    const first = await inflater.nextOn(pool);
    for (const settings of guessesFor(readUpTo(stream, 0, KIB), first.plain, wrapped)) {
      const guess = new Guess(stream, settings, pool);
      // Nearly every wrong guess ends in the first piece, which leaves the inflater ready for the next guess.
      if (!await guess.follows({ ...first, plain: first.plain.slice() })) continue;
      while (!inflater.isDone && await guess.follows(await inflater.nextOn(pool))) {
        if (guess.plainBytes > maxPlainBytes) return undefined;
      }
      if (guess.isComplete) return { settings, plainBytes: guess.plainBytes };
      await (inflater = new Inflater(body)).nextOn(pool);
    }
  } catch (error) {
    if (!isBadData(error)) throw error;
  }
  return undefined;
}

/** One setting's progress through a long stream. */
class Guess {
  #state;
  #outputBytes = 0;
  plainBytes = 0;
  isComplete = false;

  constructor(private readonly stream: Source, settings: DeflateSettings, private readonly pool: Pool) {
    this.#state = startDeflate(settings);
  }

  /** Whether the output still equals the stream after this text, which is moved. */
  async follows({ plain: chunk, sequences, isLast }: InflatedPiece): Promise<boolean> {
    release(sequences);
    this.plainBytes += chunk.length;
    // Deflate adds far less than this to any text.
    const maxOutputBytes = Math.ceil((this.#state.tail.length + chunk.length) * 1.01) + KIB;
    const expected = readUpTo(this.stream, this.#outputBytes, maxOutputBytes);
    const result = await this.pool.run(tryStepTask, { state: this.#state, chunk, isLast, expected });
    if (!result) return false;
    this.#state = result.state;
    this.#outputBytes += result.output.length;
    this.isComplete = isLast && this.#outputBytes === this.stream.size;
    release(result.output);
    return true;
  }
}
