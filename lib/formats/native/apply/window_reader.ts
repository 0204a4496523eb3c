// Decodes the windows on the pool, and plays them back as the bytes of the deepest layer.
import { release } from "../../../base/bytes.ts";
import { corrupt } from "../../../base/errors.ts";
import { KIB, MIB } from "../../../base/limits.ts";
import { MemorySource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { Action, CONTROL_FIELDS, decodeControlsTask, MAX_CONTROLS } from "../coders/common/controls.ts";
import { MIN_TABLE_BITS } from "../coders/common/model_run.ts";
import type { Origins } from "../coders/corrections/origins.ts";
import {
  condensedLength,
  condenseOld,
  decodeTextTask,
  MAX_BUCKET_BITS,
  type WindowShape,
} from "../coders/mixed/text.ts";
import { type PatchRecord, RecordId, type RecordReader } from "../wire/records.ts";

const CHUNK_BYTES = 256 * KIB;
/**
 * Clearing a window's tables takes milliseconds, however little it gives. diff fills every window but the last, to
 * about a byte for each bucket or more, so a patch that needs more buckets than this is only wasting time.
 */
const BUCKETS_PER_BYTE = 16;
const SPARE_BUCKETS = 32 << MAX_BUCKET_BITS;
/** The work of a window at max effort. Literals take up to a second for this much, and can come from no input at all. */
const MAX_LITERAL_BYTES = 2 * MIB;

interface DecodedWindow extends WindowShape {
  text: Uint8Array;
}

/**
 * Each chunk is overwritten by the next. `origins` is filled before the bytes that it describes are yielded.
 * `checkSize` hears how large the layer is at least, before the work of decoding that much.
 */
export async function* readWindows(
  records: RecordReader,
  opening: Promise<Source>,
  origins: Origins | undefined,
  checkSize: (bytes: number) => void,
  job: Job,
): AsyncGenerator<Uint8Array> {
  const chunk = new Uint8Array(CHUNK_BYTES);
  let offset = 0;
  let admittedBytes = 0;
  let buckets = 0;
  const admit = ({ controls, bucketBits }: WindowShape): void => {
    let literalBytes = 0;
    for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
      admittedBytes += controls[at + 1];
      if (controls[at] === Action.Literal) literalBytes += controls[at + 1];
    }
    checkSize(admittedBytes);
    if (literalBytes > MAX_LITERAL_BYTES) throw corrupt("a window of the patch is too large");
    buckets += 1 << bucketBits;
    if (buckets > SPARE_BUCKETS + BUCKETS_PER_BYTE * admittedBytes) throw corrupt("the patch is full of tiny windows");
  };
  for await (
    const window of job.pool.map(
      windowRecords(records),
      (record) => decode(record, opening, admit, job),
      job.pool.oneSpare,
    )
  ) {
    const { controls } = window;
    const text = new MemorySource(window.text);
    const oldBytes = await opening;
    origins?.addControls(controls, offset);
    let filled = 0;
    let start = 0;
    for (let at = 0; at < controls.length; at += CONTROL_FIELDS) {
      const length = controls[at + 1];
      const kept = condensedLength(window, at);
      const source = kept === length ? text : oldBytes;
      const from = kept === length ? start : controls[at + 2];
      for (let done = 0; done < length;) {
        const taken = Math.min(length - done, CHUNK_BYTES - filled);
        source.readInto(chunk.subarray(filled, filled += taken), from + done);
        done += taken;
        if (filled < CHUNK_BYTES) continue;
        yield chunk;
        filled = 0;
      }
      start += kept;
      offset += length;
    }
    if (filled > 0) yield chunk.subarray(0, filled);
    release(window.text);
    release(controls);
  }
}

async function* windowRecords(records: RecordReader): AsyncGenerator<PatchRecord> {
  for (let record; (record = await records.next("windows"));) yield record;
}

async function decode(
  { id, payload }: PatchRecord,
  opening: Promise<Source>,
  admit: (shape: WindowShape) => void,
  { pool }: Job,
): Promise<DecodedWindow> {
  const take = (length: number) => new Uint8Array(payload.bytes(length));
  if (id === RecordId.StoredWindow) {
    if (payload.remaining === 0) throw corrupt("a window of the patch is empty");
    const controls = Float64Array.of(Action.Literal, payload.remaining, 0);
    return { controls, contextBytes: 0, learnBytes: 0, bucketBits: 0, text: take(payload.remaining) };
  }
  const count = payload.varint();
  const contextBytes = payload.varint();
  const learnBytes = payload.varint();
  const bucketBits = payload.u8();
  const hasValidTables = bucketBits >= MIN_TABLE_BITS && bucketBits <= MAX_BUCKET_BITS;
  if (count === 0 || count > MAX_CONTROLS || learnBytes > contextBytes || !hasValidTables) {
    throw corrupt("a window of the patch is invalid");
  }
  const controls = await pool.run(decodeControlsTask, { bytes: take(payload.varint()), count });
  const shape = { controls, contextBytes, learnBytes, bucketBits };
  admit(shape);
  const old = condenseOld(shape, await opening);
  const request = { ...shape, controls: controls.slice(), old, bytes: take(payload.remaining) };
  return { ...shape, text: await pool.run(decodeTextTask, request) };
}
